//! Questions about a declared contract, each answered by analyzing a small function that is made for it.

use std::sync::Arc;

use ambit_contract::{Certainty, Declared, Predicate, Source, Speller, Summary};
use ambit_ir::{
    Builder, Call, Exit, Function, Name, ObjectData, Op, Promises, Storage, Type, Value,
};
use rustc_hash::FxHashMap;

use super::first_pass;
use super::recursion::Assuming;
use crate::transform::{frame, shared_object};
use crate::{Callee, Origin, Program, Subject, Summarized, Verdict};

/// Takes out of the inferred precondition what the declared one implies. A check that rested on that alone is proved.
pub(super) fn discharge(
    function: &Function,
    subject: &Subject,
    program: &dyn Program,
    result: &mut Summarized,
) {
    let Some(declared) = subject
        .declared
        .as_ref()
        .filter(|it| !it.requires.is_empty() && !result.contract.summary.requirements.is_empty())
    else {
        return;
    };
    let is_implied = implied(
        function,
        &result.contract.summary,
        declared,
        subject,
        program,
    );
    let kept = |index: usize| {
        (!is_implied[index]).then(|| is_implied[..index].iter().filter(|it| !**it).count())
    };
    let at_calls = result
        .analysis
        .call_checks
        .iter_mut()
        .map(|it| &mut it.outcome);
    for outcome in result
        .analysis
        .checks
        .values_mut()
        .chain(at_calls)
        .filter(|it| it.requirement.is_some())
    {
        outcome.leave_to_callers(
            outcome
                .requirement
                .iter()
                .chain(&outcome.also_required)
                .filter_map(|&it| kept(it))
                .collect(),
        );
        if outcome.requirement.is_none() {
            (outcome.verdict, outcome.is_by_contract) = (Verdict::Safe, true);
        }
    }
    let (mut each, mut again) = (is_implied.iter(), is_implied.iter());
    Arc::make_mut(&mut result.contract.summary)
        .requirements
        .retain(|_| each.next() == Some(&false));
    result
        .contract
        .origins
        .retain(|_| again.next() == Some(&false));
}

/// The clauses that no call can meet, given those before them. `blank` is an empty function for the target.
pub fn contradictions(
    blank: &Function,
    declared: &Declared,
    subject: &Subject,
    program: &dyn Program,
) -> Vec<Source> {
    let mut found: Vec<Source> = Vec::new();
    // `ensures \false` is how a contract says that its function does not return.
    let ensures = || {
        declared.ensures.iter().filter(|it| {
            it.predicate
                .terms()
                .iter()
                .any(|it| it.constant().is_none())
        })
    };
    loop {
        let (mut builder, mut objects) = (Builder::resume(blank.clone()), FxHashMap::default());
        let arguments = parameters(
            &mut builder,
            declared
                .signature()
                .into_iter()
                .filter_map(|it| Some((it.0?, it.1))),
        );
        let object = &mut |builder: &mut Builder, data: &ObjectData| {
            shared_object(&mut objects, builder, data)
        };
        let mut speller = Speller {
            builder: &mut builder,
            arguments: &arguments,
            result: None,
            named: Vec::new(),
            entry: Function::ENTRY,
            object,
            is_unsteady: false,
        };
        let mut ends = Vec::new();
        for (is_after, clauses) in [
            (false, declared.requires.iter().collect::<Vec<_>>()),
            (true, ensures().collect()),
        ] {
            let clauses: Vec<_> = clauses
                .into_iter()
                .filter(|it| !found.contains(&it.source))
                .collect();
            if is_after {
                speller.builder.emit(Op::Havoc(Vec::new()), Type::Opaque);
                speller.result = declared
                    .signature()
                    .into_iter()
                    .find(|it| it.0.is_none())
                    .map(|it| speller.builder.emit(Op::Unknown, it.1));
            }
            let parts = clauses.iter().flat_map(|it| it.predicate.conjuncts());
            parts
                .filter(|it| matches!(it, Predicate::Memory(..)))
                .for_each(|it| speller.assume(it));
            for stated in clauses {
                speller.stop_unless(&stated.predicate);
                ends.push((speller.builder.current(), &stated.source));
            }
        }
        builder.exit(Exit::Return(None));
        let reached = first_pass(&builder.finish(), None, subject, program)
            .analysis
            .reached;
        match ends.iter().find(|it| !reached.contains(&it.0)) {
            Some(end) => found.push(end.1.clone()),
            None => return found,
        }
    }
}

/// Whether a predicate about globals holds of their initializers, if that is known.
pub fn holds_at_start(
    blank: &Function,
    predicate: &Predicate,
    subject: &Subject,
    program: &dyn Program,
) -> Option<bool> {
    let (mut builder, mut objects) = (Builder::resume(blank.clone()), FxHashMap::default());
    let object =
        &mut |builder: &mut Builder, data: &ObjectData| shared_object(&mut objects, builder, data);
    let mut speller = Speller {
        builder: &mut builder,
        arguments: &[],
        result: None,
        named: Vec::new(),
        entry: Function::ENTRY,
        object,
        is_unsteady: false,
    };
    speller.check(predicate, &mut |builder, kind, _| {
        builder.declare_check(kind)
    });
    builder.exit(Exit::Return(None));
    let checks = first_pass(
        &builder.finish(),
        None,
        &Subject {
            is_entry: true,
            ..subject.clone()
        },
        program,
    )
    .analysis
    .checks;
    let worst = checks
        .values()
        .map(|it| it.verdict)
        .max()
        .unwrap_or_default();
    (worst != Verdict::Unknown).then(|| worst.is_proved())
}

/// For each inferred requirement, whether a call that meets the declared ones meets it.
fn implied(
    function: &Function,
    summary: &Summary,
    declared: &Declared,
    subject: &Subject,
    program: &dyn Program,
) -> Vec<bool> {
    let mut builder = Builder::resume(function.blank());
    let named = declared
        .signature()
        .into_iter()
        .filter_map(|it| Some((it.0?, it.1)));
    let arguments = parameters(
        &mut builder,
        summary.parameters.iter().copied().chain(named),
    );
    let (storage, body) = (
        Storage::Function(subject.name.clone(), Promises::default()),
        builder.block(),
    );
    builder.jump(body);
    builder.switch_to(body);
    let callee = builder.object(ObjectData {
        storage,
        ..ObjectData::local(None)
    });
    let callee = builder.emit(Op::Address(callee), Type::Pointer);
    builder.emit(
        Op::Call(Box::new(Call::new(callee, arguments))),
        Type::Opaque,
    );
    let framed = frame(
        &builder.finish(),
        &Declared {
            requires: declared.requires.clone(),
            ..Declared::default()
        },
        &[],
    );

    // None is assumed for the sake of another.
    let mut needs = Summary {
        parameters: summary.parameters.clone(),
        requirements: summary.requirements.clone(),
        ..Summary::never_returns()
    };
    needs
        .requirements
        .iter_mut()
        .for_each(|it| it.certainty = Certainty::Sometimes);
    let own: [(&Name, Callee); 1] = [(&subject.name, Callee::Summarized(Arc::new(needs)))];
    let caller = Subject {
        is_entry: true,
        sites: Arc::default(),
        clauses: Vec::new(),
        declared: Some(Arc::default()),
        ..subject.clone()
    };
    let checks = first_pass(
        &framed.function,
        Some(&framed),
        &caller,
        &Assuming {
            program,
            own: &own,
            has_contracts: false,
        },
    )
    .analysis
    .call_checks;
    let mut is_implied = vec![None; summary.requirements.len()];
    for check in checks {
        if let Some(Origin::Requirement(_, index)) = check.origin {
            *is_implied[index].get_or_insert(true) &= check.outcome.verdict.is_proved();
        }
    }
    is_implied.into_iter().map(|it| it == Some(true)).collect()
}

fn parameters(builder: &mut Builder, types: impl Iterator<Item = (u32, Type)>) -> Vec<Value> {
    let (missing, mut all) = (builder.emit(Op::Unknown, Type::Opaque), Vec::new());
    for (index, ty) in types {
        all.resize(all.len().max(index as usize + 1), missing);
        if all[index as usize] == missing {
            all[index as usize] = builder.emit(Op::Parameter(index), ty);
        }
    }
    all
}
