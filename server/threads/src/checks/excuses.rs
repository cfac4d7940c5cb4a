//! Signs that a handler does not get to an access at some place, though no mask keeps it out. They only hold back reports.

use ambit_ir::{BinaryOp, Exit, Op, Value};

use super::conflicts::extent;
use super::judge::Judge;
use crate::flags::{Flag, Reading, Values};
use crate::outline::{Action, Kind, lines};
use crate::primitives::Masking;
use crate::program::Site;
use crate::walk::Use;

/// Whether `other` is unlikely to be made between an instruction and `own`, which are of one function.
pub(super) fn is_excused(judge: &Judge<'_, '_>, from: Value, own: &Use, other: &Use) -> bool {
    let is_handler = judge.schedule.kind(other.thread) != Kind::Task;
    let is_ruled_out = |test: &Reading| {
        is_never_met(judge, test)
            || is_held_off(judge, test, from, own)
            || is_shut_by_openers(judge, test, own, other)
    };
    (is_handler
        && (is_fatal(judge, other)
            || is_before_enabling(judge, own)
            || is_switched_off(judge, from, own)))
        || tests(judge, other.site).iter().any(is_ruled_out)
        || tests(judge, own.site)
            .iter()
            .any(|it| is_never_met(judge, it))
}

/// A handler that ends the program leaves nothing to go wrong.
fn is_fatal(judge: &Judge<'_, '_>, other: &Use) -> bool {
    let returns = |part, from| {
        let shape = &judge.census.outline(part).shape;
        shape.order.blocks.iter().any(|&it| {
            matches!(shape.function.blocks[it].exit, Exit::Return(_))
                && (it == from || shape.reaches(from, it, None))
        })
    };
    !returns(
        other.site.0,
        judge.census.outline(other.site.0).shape.home(other.site.1),
    ) || judge.walked.threads[other.thread]
        .entry
        .is_some_and(|it| !returns(it, ambit_ir::Function::ENTRY))
}

/// Start-up code that goes on to let interrupts in, and has masked none, knows them to be off.
fn is_before_enabling(judge: &Judge<'_, '_>, own: &Use) -> bool {
    let outline = judge.census.outline(own.site.0);
    let first = outline.all_events().find_map(|(_, it)| {
        if let Action::Mask { change, .. } = it.action {
            Some((it.value, change))
        } else {
            None
        }
    });
    judge.schedule.kind(own.thread) == Kind::Main
        && !judge.at(own).1.is_repeated
        && first
            .is_some_and(|it| it.1 == Masking::Enable && outline.shape.dominates(own.site.1, it.0))
}

/// Bits of a device's register that are cleared before and set again after may be those that enable its interrupt.
fn is_switched_off(judge: &Judge<'_, '_>, from: Value, own: &Use) -> bool {
    let outline = judge.census.outline(own.site.0);
    let (shape, function) = (&outline.shape, outline.shape.function);
    let updates = |wanted: BinaryOp| {
        function.values.iter().filter_map(move |(value, it)| match it.op {
        Op::Store(access, held) if matches!(*function.op(shape.source(held)), Op::Binary(op, ..) if op == wanted) => Some((value, judge.census.outlines.terms.absolute(outline.terms[access.address])?)),
        _ => None,
    })
    };
    updates(BinaryOp::And)
        .filter(|it| shape.dominates(it.0, from))
        .any(|(cleared, register)| {
            let sets = || {
                updates(BinaryOp::Or)
                    .filter(|it| it.1 == register && shape.dominates(cleared, it.0))
            };
            sets().any(|it| shape.precedes(own.site.1, it.0))
                && !sets().any(|it| shape.dominates(it.0, own.site.1))
        })
}

/// What the branches on each way to a place have found.
fn tests(judge: &Judge<'_, '_>, (part, value): Site) -> Vec<Reading> {
    let shape = &judge.census.outline(part).shape;
    let on_entry = |block| match shape.graph.predecessors[block][..] {
        [from] => Reading::on_edge(judge.census, part, from, block),
        _ => None,
    };
    shape
        .graph
        .dominators(shape.home(value))
        .filter_map(on_entry)
        .collect()
}

fn writes<'j>(judge: &'j Judge<'_, '_>, flag: Flag) -> impl Iterator<Item = &'j Use> {
    judge.uses[flag.object]
        .iter()
        .map(|&it| &judge.walked.uses[it])
        .filter(move |it| it.access.is_write && extent(it, flag.object).meets(flag.extent()))
}

/// Whether a write may be the first to make a test hold.
fn may_meet(judge: &Judge<'_, '_>, write: &Use, test: &Reading) -> bool {
    let stored = Reading::of_store(judge.census, write.site.0, write.site.1)
        .filter(|it| it.flag == test.flag);
    let is_met_already =
        |it: &Reading| it.flag == test.flag && !it.values.meets(test.values.complement());
    stored.is_none_or(|it| it.values.meets(test.values))
        && !tests(judge, write.site).iter().any(is_met_already)
}

/// Whether nothing in sight gives the flag a value that passes.
fn is_never_met(judge: &Judge<'_, '_>, test: &Reading) -> bool {
    test.flag
        .initial(judge.census)
        .is_some_and(|it| !test.values.meets(Values::only(it)))
        && !writes(judge, test.flag).any(|it| may_meet(judge, it, test))
}

/// Whether a function has found or left another value in the flag at an instruction, which it keeps up to a second.
fn fails_throughout(judge: &Judge<'_, '_>, test: &Reading, from: Value, (part, to): Site) -> bool {
    let shape = &judge.census.outline(part).shape;
    let own = || writes(judge, test.flag).filter(|it| it.site.0 == part);
    let mut known = tests(judge, (part, to))
        .into_iter()
        .chain(own().filter_map(|it| Reading::of_store(judge.census, part, it.site.1)));
    known.any(|it| {
        let is_between =
            |write: &Use| shape.precedes(it.at, write.site.1) && shape.precedes(write.site.1, to);
        it.flag == test.flag
            && !it.values.meets(test.values)
            && (it.at == from || shape.dominates(it.at, from))
            && !own().any(|write| is_between(write) && may_meet(judge, write, test))
    })
}

fn is_met_meanwhile(judge: &Judge<'_, '_>, test: &Reading, own: &Use) -> bool {
    writes(judge, test.flag).any(|it| {
        it.thread != own.thread
            && judge.schedule.seems_to_interrupt(it.thread, judge.at(own))
            && may_meet(judge, it, test)
    })
}

/// As with `busy = 1; count--; busy = 0;` against a handler that tests `busy`.
fn is_held_off(judge: &Judge<'_, '_>, test: &Reading, from: Value, own: &Use) -> bool {
    fails_throughout(judge, test, from, own.site) && !is_met_meanwhile(judge, test, own)
}

/// The handler is masked here, and each other one that lets it in has first made its test fail.
fn is_shut_by_openers(judge: &Judge<'_, '_>, test: &Reading, own: &Use, other: &Use) -> bool {
    let line = judge.schedule.lines(other.thread) & lines::NUMBERED & judge.at(own).1.seems_masked;
    let mut openers = judge.walked.unmaskings.iter().filter(|it| {
        it.2 & line != 0 && it.0 != own.thread && judge.schedule.kind(it.0) == Kind::Interrupt
    });
    line != 0
        && openers.all(|it| fails_throughout(judge, test, it.1.1, it.1))
        && !is_met_meanwhile(judge, test, own)
}
