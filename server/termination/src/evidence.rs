//! Reasons to report a loop. Each is a run that is followed exactly, from the function's start into a recurrent set.
//!
//! An unknown number is no reason: a step that is read from memory may well never be zero. So the program itself must
//! bring the standstill about, unless all that matters comes from outside.

use ambit_ir::{Comparison, Op, Value};

use crate::cells::{is_steady, is_write, may_change};
use crate::linear::{Linear, Symbol};
use crate::outcome::{Cause, Outcome, Precondition};
use crate::path::{Atom, Path, Source};
use crate::recurrence::{closed_set, fixed_points, is_reached};
use crate::rounds::Round;
use crate::slice::tested;
use crate::system::System;
use crate::terms::Terms;

pub(crate) fn evidence(terms: &Terms<'_>, system: &System) -> Option<Outcome> {
    let solver = terms.solver;
    let all = system.rounds.iter().zip(&system.paths);
    let exact = all.map(|(round, path)| (round, path, tested_values(terms, path)));
    let exact: Vec<_> = exact
        .filter(|it| is_repeatable(terms, it.1, &it.2) && do_reads_agree(terms, it.1))
        .collect();
    let sums = system.entry.guard.iter().chain(&system.entry.next);
    let entry = system.entry.with(terms.type_limits(sums));
    // A round that reads memory or calls may not find there what a later one needs.
    let is_plain = |round: &&Round| {
        round
            .guard
            .iter()
            .chain(&round.next)
            .all(|it| !it.has(|it| it.is_local() && !is_quotient(terms, it)))
    };
    let approach: Vec<Round> = exact
        .iter()
        .filter(|it| !it.1.has_wrapped)
        .map(|it| it.0)
        .filter(is_plain)
        .cloned()
        .collect();
    let reaches = |set: &Round| {
        let set = set.with(terms.type_limits(&set.guard));
        is_reached(&entry, &approach, &set, solver)
    };
    exact.iter().find_map(|&(round, path, ref tested)| {
        let is_open = is_open_to_input(terms, system, round);
        let variables = deciding_variables(terms, system, round, tested);
        let is_rounded = |it: &usize| !is_open && round.next[*it].has(|it| is_quotient(terms, it));
        let rounded: Vec<usize> = variables.iter().copied().filter(is_rounded).collect();
        let is_stuck = (rounded.is_empty() || !has_inequality(terms, tested))
            && (is_open || (!path.has_wrapped && stands_still(terms, system, round, &variables)))
            && !is_wait(terms, system, tested)
            && reaches(&fixed_points(round, &variables).with(signs(system, &rounded)));
        let diverges = || {
            let twice = round.then(round, solver);
            [Some(round), twice.as_ref()]
                .into_iter()
                .flatten()
                .filter_map(|it| closed_set(it, solver))
                .any(|it| reaches(&it))
        };

        let cause = if is_stuck && !rounded.is_empty() {
            Cause::Rounding
        } else if is_stuck {
            Cause::NoProgress
        } else {
            (is_open && diverges()).then_some(Cause::Diverges)?
        };
        Some(Outcome::MayNotEnd(cause, path.blocks.clone()))
    })
}

/// A number that is halved stands still at zero, where no caller need start it.
fn signs(system: &System, rounded: &[usize]) -> Vec<Linear> {
    let given = rounded
        .iter()
        .filter(|&&it| system.entry.next[it].as_number().is_none());
    given.map(|&it| Linear::state(it) - 1).collect()
}

/// Whether a test tells two numbers apart without ordering them. Callers of `if (low == high)` do not pass `low > high`.
fn has_inequality(terms: &Terms<'_>, tested: &[Value]) -> bool {
    let ir = terms.body.ir;
    let is_variable = |it: Value| matches!(ir.op(ir.held(it)), Op::Phi | Op::Parameter(_));
    tested.iter().any(|&it| matches!(*ir.op(it), Op::Compare(Comparison::Equal | Comparison::NotEqual, a, b) if is_variable(a) && is_variable(b)))
}

/// Whether a path needs no two reads of one address to differ.
fn do_reads_agree(terms: &Terms<'_>, path: &Path) -> bool {
    let read = |value: Value| Linear::of(terms.symbol(Atom::Value(value)));
    let pairs = path
        .reads
        .iter()
        .enumerate()
        .flat_map(|(index, a)| path.reads[..index].iter().map(move |b| (a, b)));
    let same = pairs.filter(|(a, b)| {
        (&a.1 - &b.1)
            .is_zero()
            .iter()
            .all(|it| terms.solver.entails(&path.facts, it))
    });
    let equalities: Vec<Linear> = same
        .flat_map(|(a, b)| (read(a.0) - &read(b.0)).is_zero())
        .collect();
    equalities.is_empty() || !terms.solver.refutes(&path.facts, &equalities)
}

/// The values inside the loop that the tests of a path depend on.
fn tested_values(terms: &Terms<'_>, path: &Path) -> Vec<Value> {
    let body = terms.body;
    let passed = &path.blocks[..path.blocks.len() - usize::from(path.until.is_some())];
    let (mut pending, mut found): (Vec<Value>, _) = (
        passed.iter().filter_map(|&it| tested(body, it)).collect(),
        Vec::new(),
    );
    while let Some(value) = pending.pop() {
        let value = terms.resolved(path, value);
        if body.is_in(&terms.region, value) && !found.contains(&value) {
            found.push(value);
            pending.extend(body.ir.op(value).operands());
        }
    }
    terms.solver.spend(16 * found.len());
    found
}

/// The variables that the tests read, or all where one of those is computed from another.
fn deciding_variables(
    terms: &Terms<'_>,
    system: &System,
    round: &Round,
    tested: &[Value],
) -> Vec<usize> {
    let known_by = |value: &Value| {
        terms
            .cells
            .of_load
            .get(value)
            .map_or(*value, |&it| terms.cells.all[it].load)
    };
    let read = tested.iter().filter_map(|value| {
        system
            .variables
            .iter()
            .position(|&it| it == known_by(value))
    });
    let read: Vec<usize> = read.collect();
    match read.iter().all(|&it| round.next[it] == Linear::state(it)) {
        true => read,
        false => (0..round.next.len()).collect(),
    }
}

/// Whether the same values of the variables would take a run along a path again.
fn is_repeatable(terms: &Terms<'_>, path: &Path, tested: &[Value]) -> bool {
    let (body, ir) = (terms.body, terms.body.ir);
    let instructions = || {
        path.blocks
            .iter()
            .flat_map(|&it| ir.blocks[it].body.iter().copied())
            .take_while(|&it| Some(it) != path.until)
    };
    let is_call = |value: Value| matches!(ir.op(value), Op::Call(_));
    let is_understood = |instruction: Value| match *ir.op(instruction) {
        Op::Load(access) | Op::Store(access, _) => is_steady(body, access),
        Op::Call(_) => {
            body.program.callee(instruction).is_repeatable
                || has_plain_result(terms, path, instruction)
        }
        Op::Havoc(_) => false,
        _ => true,
    };
    // Two calls may well answer alike, and so may a call and a read.
    let calls = || tested.iter().copied().filter(|&it| is_call(it));
    let reads = tested.iter().any(|&it| matches!(ir.op(it), Op::Load(_)));
    if path.is_blurred
        || calls().count() > 1
        || (reads && calls().any(|it| !has_plain_result(terms, path, it)))
        || !instructions().all(is_understood)
    {
        return false;
    }
    let writes: Vec<Value> = instructions().filter(|&it| is_write(body, it)).collect();
    let is_vague = |value| {
        terms.is_vague(terms.symbol(Atom::Value(value)))
            || terms.is_vague(terms.symbol(Atom::Quotient(value)))
    };
    tested.iter().all(|&value| match *ir.op(value) {
        _ if is_vague(value) => false,
        Op::Load(_) if let Some(source) = path.sources.get(&value) => {
            matches!(source, Source::Atom(Atom::CellAt(..)))
        }
        // A call with a plain result writes only locals.
        Op::Load(access) => !writes.iter().any(|&it| {
            (!is_call(it) || ir.named_object(access.address).is_some())
                && may_change(body, it, value)
        }),
        Op::Call(_) => writes.is_empty() || has_plain_result(terms, path, value),
        Op::Unknown | Op::Between(..) => false,
        Op::Phi => body.number_type(value).is_some(),
        _ => true,
    })
}

/// Whether a call can give what a path needs of it again and again: it is handed only locals to write, and has a
/// way to such a result that reads no memory.
fn has_plain_result(terms: &Terms<'_>, path: &Path, call: Value) -> bool {
    let ir = terms.body.ir;
    let Op::Call(operands) = ir.op(call) else {
        return false;
    };
    let is_local = |it: Value| {
        ir.named_object(it)
            .is_some_and(|it| ir.objects[it].name().is_none())
    };
    let result = Linear::of(terms.symbol(Atom::Value(call)));
    operands
        .arguments
        .iter()
        .all(|&it| ir.ty(it).as_int().is_some() || is_local(it))
        && terms
            .body
            .program
            .plain_results(call)
            .iter()
            .any(|&it| !terms.solver.refutes(&path.facts, &(&result - it).is_zero()))
}

fn is_quotient(terms: &Terms<'_>, symbol: Symbol) -> bool {
    symbol.is_local()
        && matches!(
            terms.atom(symbol),
            Some(Atom::Quotient(_) | Atom::UpperBits(_))
        )
}

/// Whether the steps of some variables are zero by the program's own doing: always, or by rounding.
fn stands_still(terms: &Terms<'_>, system: &System, round: &Round, variables: &[usize]) -> bool {
    let known = round.with(system.entry.guard.iter().cloned()).guard;
    let is_quotient = |it: Symbol| is_quotient(terms, it);
    variables
        .iter()
        .map(|&it| round.decrease(&Linear::state(it)))
        .all(|step| {
            let is_rounded =
                step.has(is_quotient) && step.symbols().all(|it| it.is_state() || is_quotient(it));
            is_rounded
                || step
                    .is_zero()
                    .iter()
                    .all(|it| terms.solver.entails(&known, it))
        })
}

/// Whether all numbers that a round and the way to it depend on come from outside, before the loop.
fn is_open_to_input(terms: &Terms<'_>, system: &System, round: &Round) -> bool {
    let sums = [&system.entry, round]
        .into_iter()
        .flat_map(|it| it.guard.iter().chain(&it.next));
    system.is_entry_exact
        && sums
            .flat_map(Linear::symbols)
            .all(|symbol| match terms.atom(symbol) {
                Some(Atom::Value(value)) => symbol.is_fixed() && terms.body.program.is_input(value),
                Some(Atom::Quotient(_)) => !terms.is_vague(symbol),
                _ => symbol.is_state(),
            })
}

/// Whether the loop seems to wait for someone else: it tests a global, or tests memory and does nothing.
fn is_wait(terms: &Terms<'_>, system: &System, tested: &[Value]) -> bool {
    let ir = terms.body.ir;
    let is_idle =
        ir.blocks[terms.body.head(&terms.region)].phis.is_empty() && system.variables.is_empty();
    tested.iter().any(|&value| match *ir.op(value) {
        Op::Load(access) => {
            is_idle
                || (ir
                    .named_object(access.address)
                    .is_some_and(|it| ir.objects[it].name().is_some())
                    && terms
                        .cells
                        .of_load
                        .get(&value)
                        .is_some_and(|&it| !terms.cells.all[it].is_written))
        }
        _ => false,
    })
}

/// A standstill by rounding gives way to a precondition that keeps runs from it, such as `low ≤ high`.
pub(crate) fn or_precondition(
    found: Option<Outcome>,
    precondition: impl FnOnce() -> Option<Vec<Precondition>>,
) -> Option<Outcome> {
    match found {
        None | Some(Outcome::MayNotEnd(Cause::Rounding, _)) => {
            precondition().map(Outcome::Requires).or(found)
        }
        _ => found,
    }
}
