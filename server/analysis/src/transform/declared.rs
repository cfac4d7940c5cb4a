//! Puts a function's declared contract around its body: the precondition is assumed at the entry, and the
//! postcondition checked on each way to return.

use ambit_contract::{Declared, Source, Speller, Term};
use ambit_ir::{
    About, Block, Builder, Check, CheckKind, Condition, Function, Given, ObjectData, Op, Type,
    Value,
};

use super::calls::{named_objects, returns, shared_object};

pub(crate) struct Framed {
    pub function: Function,
    pub checks: Vec<ClauseCheck>,
    /// The givens of the precondition that keep two stretches apart, each with whether it is about whole objects.
    pub apart: Vec<(Value, bool)>,
    pub restricted: Vec<Value>,
}

/// A clause has one for each of its parts, on each way to return.
#[derive(Clone, Debug, PartialEq)]
pub struct ClauseCheck {
    pub check: Check,
    pub kind: CheckKind,
    pub source: Source,
    /// The block that returns, unless it is about the entry or about all writes.
    pub exit: Option<Block>,
}

pub(crate) fn frame(function: &Function, declared: &Declared) -> Framed {
    let (mut builder, mut globals) = (Builder::resume(function.clone()), named_objects(function));
    let (start, parameters) = parameters(function);
    let (entry, exit) = (
        builder.block(),
        std::mem::take(&mut builder.function_mut().blocks[start].exit),
    );
    builder.switch_to(start);
    let missing = builder.emit(Op::Unknown, Type::Opaque);
    let arguments: Vec<Value> = parameters.iter().map(|it| it.unwrap_or(missing)).collect();
    let object =
        &mut |builder: &mut Builder, data: &ObjectData| shared_object(&mut globals, builder, data);
    let mut speller = Speller {
        builder: &mut builder,
        arguments: &arguments,
        result: None,
        named: Vec::new(),
        entry,
        object,
        is_unsteady: function.has_hidden_paths,
    };
    let mut checks = list_precondition(&mut speller, declared);
    speller.builder.jump(entry);
    speller.builder.switch_to(entry);
    declared
        .requires
        .iter()
        .for_each(|it| speller.assume(&it.predicate));
    checks.extend(allow_writes(&mut speller, declared));
    let body = speller.builder.block();
    speller.builder.jump(body);
    speller.builder.function_mut().blocks[body].exit = exit;
    for (block, result, exit) in returns::with_results(function)
        .into_iter()
        .filter(|_| !declared.ensures.is_empty())
    {
        let block = if block == start { body } else { block };
        let own = std::mem::take(&mut speller.builder.function_mut().blocks[block].exit);
        speller.builder.switch_to(block);
        speller.result = result;
        for stated in &declared.ensures {
            speller.check(
                &stated.predicate,
                &mut declaring(&mut checks, &stated.source, Some(exit)),
            );
        }
        let last = speller.builder.current();
        speller.builder.function_mut().blocks[last].exit = own;
    }
    let function = builder.finish();
    let apart = function.blocks[entry]
        .body
        .iter()
        .filter_map(|&it| match function.op(it) {
            Op::Given(given)
                if let (About::Apart(other), []) = (given.about, &given.unless[..]) =>
            {
                Some((it, other.is_whole() || given.extent.is_whole()))
            }
            _ => None,
        });
    let restricted = declared
        .restricted
        .iter()
        .filter_map(|it| *parameters.get(it.0 as usize)?);
    Framed {
        checks,
        apart: apart.collect(),
        restricted: restricted.collect(),
        function,
    }
}

/// Each clause gets a check that says whether callers are left to meet it.
fn list_precondition(speller: &mut Speller<'_>, declared: &Declared) -> Vec<ClauseCheck> {
    let mut checks = Vec::new();
    for stated in &declared.requires {
        let mut declare = declaring(&mut checks, &stated.source, None);
        if stated.predicate.is_plain() {
            speller.check(&stated.predicate, &mut declare);
        } else {
            let check = declare(speller.builder, CheckKind::Assertion, None);
            speller.builder.check(check, Condition::Opaque);
        }
    }
    speller.builder.function_mut().declared_requirements =
        checks.iter().map(|it| it.check).collect();
    checks
}

fn allow_writes(speller: &mut Speller<'_>, declared: &Declared) -> Option<ClauseCheck> {
    let (assigns, kind) = (declared.assigns.as_ref()?, CheckKind::Assertion);
    let check = speller.builder.declare_check(kind);
    for region in &assigns.regions {
        let given = Given {
            about: About::Assignable(check),
            extent: speller.extent(region, true),
            unless: Vec::new(),
        };
        speller
            .builder
            .emit(Op::Given(Box::new(given)), Type::Opaque);
    }
    speller
        .builder
        .check(check, Condition::Assigns { is_of_loop: false });
    Some(ClauseCheck {
        check,
        kind,
        source: assigns.source.clone(),
        exit: None,
    })
}

fn declaring<'a>(
    all: &'a mut Vec<ClauseCheck>,
    source: &'a Source,
    exit: Option<Block>,
) -> impl FnMut(&mut Builder, CheckKind, Option<&Term>) -> Check + 'a {
    move |builder, kind, _| {
        let check = builder.declare_check(kind);
        all.push(ClauseCheck {
            check,
            kind,
            source: source.clone(),
            exit,
        });
        check
    }
}

/// The block after which all of them have arrived, and each by its index.
fn parameters(function: &Function) -> (Block, Vec<Option<Value>>) {
    let (mut last, mut all) = (Function::ENTRY, Vec::new());
    let reached = ambit_ir::reverse_postorder(function);
    for (block, &value) in reached.iter().flat_map(|&block| {
        function.blocks[block]
            .body
            .iter()
            .map(move |it| (block, it))
    }) {
        if let Op::Parameter(index) = *function.op(value) {
            all.resize(all.len().max(index as usize + 1), None);
            (all[index as usize], last) = (Some(value), block);
        }
    }

    (last, all)
}
