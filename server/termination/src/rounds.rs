//! One way round a loop as a linear relation, and which rounds can follow which.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::linear::{Linear, Symbol};
use crate::solver::Solver;

/// The way into a loop is one too, which has no variables in its guard.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Round {
    pub guard: Vec<Linear>,
    /// For each variable.
    pub next: Vec<Linear>,
}

impl Round {
    /// Adds a constraint, unless the guard has one of the same form that is as strong.
    pub fn assume(&mut self, constraint: Linear) {
        assume(&mut self.guard, constraint);
    }

    pub fn with(&self, constraints: impl IntoIterator<Item = Linear>) -> Round {
        let mut round = self.clone();
        constraints.into_iter().for_each(|it| round.assume(it));
        round
    }

    /// By how much it lowers a sum of variables.
    pub fn decrease(&self, sum: &Linear) -> Linear {
        sum - &sum.at(&self.next)
    }

    /// This round and then another, unless that cannot be.
    pub fn then(&self, other: &Round, solver: &Solver) -> Option<Round> {
        let after = self.after();
        let guard: Vec<Linear> = other.guard.iter().map(&after).collect();
        (!solver.refutes(&self.guard, &guard)).then(|| Round {
            next: other.next.iter().map(&after).collect(),
            ..self.with(guard)
        })
    }

    pub fn can_precede(&self, other: &Round, solver: &Solver) -> bool {
        !solver.refutes(
            &self.guard,
            &other.guard.iter().map(self.after()).collect::<Vec<_>>(),
        )
    }

    /// Restates a sum of the next round in the symbols of this one, and in new local ones.
    fn after(&self) -> impl Fn(&Linear) -> Linear {
        let locals = self
            .guard
            .iter()
            .chain(&self.next)
            .flat_map(Linear::symbols);
        let unused = match locals.max() {
            Some(Symbol::Local(last)) => last + 1,
            _ => 0,
        };
        move |sum| {
            sum.substitute(|symbol| match symbol {
                Symbol::State(index) => Some(self.next[index as usize].clone()),
                Symbol::Local(index) => Some(Linear::of(Symbol::Local(index + unused))),
                Symbol::Fixed(_) => None,
            })
        }
    }
}

pub(crate) fn assume(known: &mut Vec<Linear>, constraint: Linear) {
    let constraint = constraint.tightened();
    if constraint.is_lost || constraint.as_number().is_some_and(|it| it >= 0) {
        return;
    }
    match known.iter_mut().find(|it| it.terms == constraint.terms) {
        Some(same) => same.constant = same.constant.min(constraint.constant),
        None => known.push(constraint),
    }
}

/// The groups of rounds that can follow each other for ever. An endless run stays in one from some point on.
pub(crate) fn cycles(rounds: &[Round], solver: &Solver) -> Vec<Vec<Round>> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = rounds.iter().map(|_| graph.add_node(())).collect();
    for (first, &from) in rounds.iter().zip(&nodes) {
        for (second, &to) in rounds.iter().zip(&nodes) {
            if first.can_precede(second, solver) {
                graph.add_edge(from, to, ());
            }
        }
    }
    let components = kosaraju_scc(&graph).into_iter();
    components
        .filter(|it| it.len() > 1 || graph.contains_edge(it[0], it[0]))
        .map(|it| it.iter().map(|it| rounds[it.index()].clone()).collect())
        .collect()
}

/// The rounds that a run can get to from an entry.
pub(crate) fn reachable(entry: &Round, mut rest: Vec<Round>, solver: &Solver) -> Vec<Round> {
    let (mut found, mut done) = (vec![entry.clone()], 0);
    while let Some(last) = found.get(done) {
        let next: Vec<Round> = rest
            .extract_if(.., |it| last.can_precede(it, solver))
            .collect();
        found.extend(next);
        done += 1;
    }
    found.split_off(1)
}
