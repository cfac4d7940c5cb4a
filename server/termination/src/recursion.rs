//! Functions that call each other, as one loop. Its variables are the parameters by their positions, and which function
//! runs. A round leads from a function's start to a call.

use ambit_ir::{Op, Value};

use crate::body::Body;
use crate::cells::Cells;
use crate::evidence::{evidence, or_precondition};
use crate::linear::{Linear, Symbol};
use crate::loops::{STEPS, WIDE};
use crate::outcome::Outcome;
use crate::path::{Atom, Path};
use crate::preconditions::precondition;
use crate::proof::prove;
use crate::ranking::Allowance;
use crate::rounds::Round;
use crate::slice::{Breadth, Slice};
use crate::solver::Solver;
use crate::system::System;
use crate::terms::Terms;
use crate::walk::{Walker, Wanted, Width};

pub struct Member<'a> {
    pub body: Body<'a>,
    /// Each call that may lead to a member, with that one's index.
    pub calls: Vec<(Value, usize)>,
}

/// The outcome is that of the first member, and in terms of its parameters.
pub fn of_recursion(members: &[Member<'_>]) -> Outcome {
    outcome(members).unwrap_or(Outcome::Unknown)
}

fn outcome(members: &[Member<'_>]) -> Option<Outcome> {
    let (solver, cells) = (Solver::new(STEPS), Cells::default());
    let count = members
        .iter()
        .flat_map(|it| it.body.parameters())
        .map(|it| it.0 as usize + 1)
        .max()
        .unwrap_or(0);
    let mut walkers: Vec<Walker<'_>> = members
        .iter()
        .map(|it| walker(it, &cells, &solver))
        .collect();
    let systems = walkers
        .iter()
        .enumerate()
        .map(|(own, it)| system_of(it, members, own, count));
    let mut systems: Vec<System> = systems.collect::<Option<_>>()?;
    let others = systems.split_off(1);
    let mut whole = systems.pop()?;
    whole
        .rounds
        .extend(others.into_iter().flat_map(|it| it.rounds));

    solver.refill(STEPS);
    if let Some(quantities) = prove(&whole, &[], Allowance::FULL, &solver) {
        return Some(Outcome::Ends(quantities));
    }
    (members.len() == 1).then_some(())?;
    solver.refill(STEPS);
    let walker = walkers.pop()?.sampling(WIDE);
    let found = system_of(&walker, members, 0, count).and_then(|it| evidence(&walker.terms, &it));
    solver.refill(STEPS);
    or_precondition(found, || precondition(&walker.terms, &[whole]))
}

fn walker<'a>(member: &'a Member<'a>, cells: &'a Cells, solver: &'a Solver) -> Walker<'a> {
    let (body, region) = (&member.body, 0..member.body.order.blocks.len());
    let mut slice = Slice::of(body, &region, cells, Breadth::AllBranches);
    member
        .calls
        .iter()
        .for_each(|it| slice.add(body, &region, cells, it.0));
    let is_scan = |it: &Value| {
        matches!(body.ir.op(*it), Op::Load(access) if !access.volatile)
            && body.ir.ty(*it).as_int().is_some()
    };
    let mut tests = Slice::default();
    body.blocks(&region)
        .filter_map(|it| crate::slice::tested(body, it))
        .for_each(|it| tests.add(body, &region, cells, it));
    slice.scans = tests.values.into_iter().filter(is_scan).collect();
    Walker::new(
        Terms::of_calls(body, region, cells, solver),
        slice,
        Width::Merged(WIDE),
    )
}

fn system_of(
    walker: &Walker<'_>,
    members: &[Member<'_>],
    own: usize,
    count: usize,
) -> Option<System> {
    let (terms, body) = (&walker.terms, walker.terms.body);
    let parameter = |member: usize, index: usize| {
        members[member]
            .body
            .parameters()
            .find(|it| it.0 as usize == index)
            .map(|it| it.1)
    };
    // Symbols that stand for nothing else.
    let unused = |index: usize| Symbol::Local((2 * body.ir.values.len() + index) as u32);
    let symbols = (0..count).map(|index| {
        parameter(own, index).map_or(unused(index), |it| terms.symbol(Atom::Value(it)))
    });
    let symbols: Vec<Symbol> = symbols.chain([unused(count)]).collect();
    let first = symbols[..count].iter().map(|&it| match it {
        Symbol::Local(index) => Linear::of(Symbol::Fixed(index)),
        other => Linear::of(other),
    });
    let mut system = System {
        variables: (0..count).map_while(|it| parameter(own, it)).collect(),
        entry: Round {
            guard: Vec::new(),
            next: first.chain([Linear::number(own as i128)]).collect(),
        },
        is_entry_exact: false,
        rounds: Vec::new(),
        paths: Vec::new(),
        exits: Vec::new(),
        shifts: Vec::new(),
    };
    let calls: Vec<Value> = members[own].calls.iter().map(|it| it.0).collect();
    let ends = walker.walk(
        &terms.region,
        Path::default(),
        Wanted {
            calls: &calls,
            ..Wanted::default()
        },
    )?;
    for (path, call) in ends.calls {
        let Op::Call(operands) = body.ir.op(call) else {
            return None;
        };
        for &(_, callee) in members[own].calls.iter().filter(|it| it.0 == call) {
            let mut path = path.clone();
            body.parameters()
                .for_each(|it| _ = terms.of(&mut path, it.1));
            path.assume_all((Linear::of(symbols[count]) - own as i128).is_zero());
            let passed = (0..count).map(|index| {
                let ty = parameter(callee, index).map(|it| members[callee].body.ir.ty(it));
                match operands
                    .arguments
                    .get(index)
                    .filter(|&&it| Some(body.ir.ty(it)) == ty)
                {
                    Some(&argument) => terms.of(&mut path, argument),
                    None => Linear::of(unused(count + 1 + index)),
                }
            });
            let next = passed.chain([Linear::number(callee as i128)]).collect();
            path.until = Some(call);
            system.add(walker, &symbols, path, next)?;
        }
    }
    Some(system)
}
