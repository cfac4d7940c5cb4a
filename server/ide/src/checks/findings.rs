//! Makes warnings of the checks that fail on a single path.

use std::sync::Arc;

use ambit_analysis::{Origin, Verdict, is_modelled};
use ambit_contract::{Returned, Values};
use ambit_domains::Interval;
use ambit_ir::{CheckKind, Initial, Member, Name, Value};
use ambit_ownership::Family;
use ambit_paths::{Callee, Finding, Findings, Place};
use ambit_preprocess::Symbol;
use ambit_workspace::{
    Db, Function, Program, Stage, Traced, find_function, initializer, lowered, untrusted_members,
    untrusted_parameters,
};

use super::verdicts::{Subject, outcome_of};
use crate::context::Context;
use crate::ownership::ProgramCallees;

#[salsa::tracked]
fn findings<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Traced<Findings> {
    Traced::of(db, || {
        let search = |context: Context<'db>| {
            ambit_paths::findings(
                context.ir,
                &Search(&context, ProgramCallees::new(db, program, function)),
            )
        };
        Context::new(db, program, function, Stage::Settled)
            .map(search)
            .unwrap_or_default()
    })
}

/// There are none before a function has settled, and none where a part of it is not understood.
pub(super) fn findings_of<'a>(context: &Context<'a>) -> Option<&'a Findings> {
    let is_due =
        context.stage() == Stage::Settled && !context.is_doubtful && context.settings().paths;
    is_due.then(|| &**findings(context.db, context.program, context.function))
}

/// The check that a finding is about, unless a call has none for it.
pub(super) fn subject_of(context: &Context<'_>, finding: &Finding) -> Option<Subject> {
    subjects(context, finding.place, finding.kind)
        .into_iter()
        .max_by_key(|&it| outcome_of(context, it).verdict)
}

pub(super) fn origin_of(finding: &Finding) -> Option<Origin> {
    finding.inside.clone().map(|(name, place)| match place {
        Place::Check(check) => Origin::Check(name, check),
        Place::Call(call, _) => Origin::Call(name, call),
    })
}

pub(super) fn subjects(context: &Context<'_>, place: Place, kind: CheckKind) -> Vec<Subject> {
    match place {
        Place::Check(check) => vec![Subject::Own(check)],
        Place::Call(call, argument) => {
            let all = context.analysis.call_checks.iter().enumerate();
            all.filter(|(_, it)| {
                (it.call, it.kind) == (call, kind)
                    && argument.is_none_or(|_| it.argument == argument)
            })
            .map(|it| Subject::Call(it.0))
            .collect()
        }
    }
}

struct Search<'a, 'db>(&'a Context<'db>, ProgramCallees<'db>);

impl<'db> ambit_paths::Program<'db> for Search<'_, 'db> {
    fn callee(&self, name: &Name) -> Callee<'db> {
        let Context {
            db,
            program,
            function,
            ..
        } = *self.0;
        let (Some(own), Some(callee)) = (
            find_function(db, program, function.unit(db), name),
            self.0.of_function(name),
        ) else {
            return Callee {
                is_library: is_modelled(&name.text),
                never_returns: matches!(&*name.text, "abort" | "exit" | "_exit"),
                ..Callee::default()
            };
        };
        let summary = &callee.first.summary;
        let result = match &summary.result {
            _ if summary.is_guess => None,
            Returned::Value(Values::Int(int), _) => Some(int.range()),
            Returned::Value(Values::NotNull, _)
            | Returned::Fresh {
                may_fail: false, ..
            } => Some(Interval::at_least(1)),
            _ => None,
        };
        let body = lowered(db, own)
            .function
            .as_deref()
            .filter(|_| !callee.is_doubtful);
        Callee {
            body,
            is_library: false,
            never_returns: summary.result == Returned::Never && !summary.is_guess,
            result,
        }
    }

    fn is_open(&self, function: Option<&Name>, place: Place, kind: CheckKind) -> bool {
        let callee = function.map(|it| self.0.of_function(it));
        let Some(context) = callee.as_ref().map_or(Some(self.0), Option::as_ref) else {
            return false;
        };
        let verdicts: Vec<Verdict> = subjects(context, place, kind)
            .into_iter()
            .map(|it| outcome_of(context, it).verdict)
            .collect();
        matches!(
            verdicts.into_iter().max(),
            Some(Verdict::Requires | Verdict::Unknown)
        )
    }

    fn range(&self, value: Value) -> Option<Interval> {
        self.0.range(value)
    }

    fn initializer(&self, global: &Name) -> Option<Arc<[Initial]>> {
        initializer(self.0.db, self.0.program, global)
    }

    fn untrusted(&self, function: Option<&Name>) -> Vec<Option<u32>> {
        let (context, name) = (self.0, function.cloned().unwrap_or_else(|| self.0.name()));
        let mut all = untrusted_parameters(
            context.db,
            context.program,
            context.function.unit(context.db),
            &name,
        );
        all.extend((&*name.text == "main").then_some(Some(1)));
        all
    }

    fn is_untrusted(&self, member: Member) -> bool {
        member == Member::of_variable("optarg")
            || untrusted_members(self.0.db, self.0.function.unit(self.0.db)).contains(&member)
    }

    fn is_mostly_tested(&self, call: Value) -> bool {
        self.0
            .callee_name(call)
            .is_some_and(|it| super::allocators::is_mostly_tested(self.0, it))
    }

    fn believed_resource(&self, call: Value) -> Option<Family> {
        let release = ambit_ownership::believed_release(self.0.ir, call, &self.1)?;
        Some(Family(
            Symbol::intern(release.text.trim_start_matches("__builtin_")).as_str(),
        ))
    }

    fn callees(&self) -> &dyn ambit_ownership::Callees {
        &self.1
    }

    fn is_named(&self, variable: ambit_ir::Variable) -> bool {
        self.0
            .map
            .variables
            .values()
            .any(|it| it.variable == Some(variable))
    }

    fn malloc_may_fail(&self) -> bool {
        self.0.settings().malloc_may_fail
    }
}
