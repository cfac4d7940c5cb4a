//! Puts a function's declared contract around its body: the precondition is assumed at the entry, and the
//! postcondition checked on each way to return.

use std::ops::Range;

use ambit_contract::{Assigns, Declared, Form, Predicate, Region, Source, Speller, Term};
use ambit_ir::{
    About, Block, Builder, Check, CheckKind, Condition, Exit, Frame, Function, Given, ObjectData,
    Op, Order, Type, Value,
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::calls::{named_objects, returns, shared_object};

const MOST_CARRIED: usize = 32;

pub(crate) struct Framed {
    pub function: Function,
    pub checks: Vec<ClauseCheck>,
    /// The givens of the precondition that keep two stretches apart, each with whether it is about whole objects.
    pub apart: Vec<(Value, bool)>,
    pub restricted: Vec<Value>,
    /// The checks of each part of the precondition that is carried round a loop.
    pub carried: Vec<(Carried, Range<usize>)>,
}

/// A clause has one for each of its parts, on each way to return.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClauseCheck {
    pub check: Check,
    pub kind: CheckKind,
    pub source: Source,
    /// The block that returns, unless it is about the entry or about all writes.
    pub exit: Option<Block>,
    /// Tells apart the ways to one such block.
    pub way: Option<Block>,
}

/// A part of the precondition that is tried as the invariant of a loop, by the loop's head and its index among all parts.
pub(crate) type Carried = (Block, usize);

/// A loop with calls in it may need again what the function was entered with, as where each call keeps a struct whole.
pub(crate) fn carried_candidates(function: &Function, declared: &Declared) -> Vec<Carried> {
    let order = Order::of(function);
    let has_calls = |ranks: Range<usize>| {
        order.blocks[ranks]
            .iter()
            .flat_map(|&it| &function.blocks[it].body)
            .any(|&it| matches!(function.op(it), Op::Call(_)))
    };
    let heads = (0..order.blocks.len())
        .filter(|&it| order.component(it).is_some_and(has_calls))
        .map(|it| order.blocks[it]);
    // The checks of `ensures` move the jumps that lead to a return.
    let heads = heads.filter(|&head| {
        returns::with_results(function).iter().all(
            |it| !matches!(function.blocks[it.0].exit, Exit::Jump(target, _) if target == head),
        )
    });
    let parts = || {
        parts(declared)
            .enumerate()
            .filter(|it| it.1.1.has(&|it| matches!(it, Form::Load(_))))
            .map(|it| it.0)
    };
    heads
        .flat_map(|head| parts().map(move |it| (head, it)))
        .take(MOST_CARRIED)
        .collect()
}

fn parts(declared: &Declared) -> impl Iterator<Item = (&Source, &Predicate)> {
    declared.requires.iter().flat_map(|stated| {
        stated
            .predicate
            .conjuncts()
            .into_iter()
            .map(|it| (&stated.source, it))
    })
}

pub(crate) fn frame(function: &Function, declared: &Declared, carried: &[Carried]) -> Framed {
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
    checks.extend(
        declared
            .assigns
            .iter()
            .flat_map(|it| allow_changes(&mut speller, it)),
    );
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
                &mut declaring(&mut checks, &stated.source, Some((exit, block))),
            );
        }
        let last = speller.builder.current();
        speller.builder.function_mut().blocks[last].exit = own;
    }
    // For each block that jumps to a head, the one that has its jump by now.
    let mut ends: FxHashMap<Block, Block> = [(start, body)].into_iter().collect();
    let carried = carried.iter().map(|&(head, index)| {
        let ((source, part), first) = (
            parts(declared).nth(index).expect("it is a candidate"),
            checks.len(),
        );
        for from in function.blocks.keys().filter(
            |&it| matches!(function.blocks[it].exit, Exit::Jump(target, _) if target == head),
        ) {
            let end = ends.entry(from).or_insert(from);
            let own = std::mem::take(&mut speller.builder.function_mut().blocks[*end].exit);
            speller.builder.switch_to(*end);
            speller.check(part, &mut declaring(&mut checks, source, None));
            *end = speller.builder.current();
            speller.builder.function_mut().blocks[*end].exit = own;
        }
        let later = std::mem::take(&mut speller.builder.function_mut().blocks[head].body);
        speller.builder.switch_to(head);
        speller.assume(part);
        later.into_iter().for_each(|it| speller.builder.keep(it));
        ((head, index), first..checks.len())
    });
    let carried = carried.collect();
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
        carried,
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

fn allow_changes(speller: &mut Speller<'_>, assigns: &Assigns) -> [ClauseCheck; 2] {
    let freed: Vec<Region> = assigns
        .frees
        .iter()
        .map(|it| Region {
            start: it.clone(),
            count: None,
            size: 1,
        })
        .collect();
    [(Frame::Writes, &assigns.regions), (Frame::Frees, &freed)].map(|(frame, regions)| {
        let kind = CheckKind::Assertion;
        let check = speller.builder.declare_check(kind);
        for region in regions {
            let given = Given {
                about: About::Assignable(check),
                extent: speller.extent(region, true),
                unless: Vec::new(),
            };
            speller
                .builder
                .emit(Op::Given(Box::new(given)), Type::Opaque);
        }
        speller.builder.check(check, Condition::Assigns(frame));
        ClauseCheck {
            check,
            kind,
            source: assigns.source.clone(),
            exit: None,
            way: None,
        }
    })
}

fn declaring<'a>(
    all: &'a mut Vec<ClauseCheck>,
    source: &'a Source,
    exit: Option<(Block, Block)>,
) -> impl FnMut(&mut Builder, CheckKind, Option<&Term>) -> Check + 'a {
    move |builder, kind, _| {
        let check = builder.declare_check(kind);
        all.push(ClauseCheck {
            check,
            kind,
            source: source.clone(),
            exit: exit.map(|it| it.0),
            way: exit.map(|it| it.1),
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
