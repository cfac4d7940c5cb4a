//! Takes up the premises that bear on a goal, and splits it into cases until each is contradictory.
//!
//! Each constraint knows which choices it rests on. A contradiction that does not rest on the last choice
//! settles that one's other cases too.

use std::collections::VecDeque;
use std::rc::Rc;

use ambit_domains::{Linear, Row, refute};
use ambit_ir::{Exit, Op, Type};

use super::Deducer;
use super::formulas::{Cases, Constraint, Sum, Unknown, equal};
use super::goals::Goal;
use super::premises::{Content, Premise};
use super::regions::Access;

const MOST_UNKNOWNS: usize = 48;
const MOST_CHOICES: u32 = 60;
/// How many blocks before a place are looked at, beside those at the start, where a contract stands.
const MOST_BLOCKS: usize = 120;
const FIRST_BLOCKS: usize = 4;
/// So many of the nearest tests count for an assertion, which is made of them.
const OWN_TESTS: usize = 3;

/// A bit for each choice.
type Reasons = u64;

#[derive(Clone)]
enum Choice {
    Cases(Rc<Cases>),
    Merge { rank: usize, is_own: bool },
}

#[derive(Clone, Default)]
struct State {
    rows: Vec<Row>,
    /// In the order of their numbers. The definitions of the first `defined` have been added.
    unknowns: Vec<(Unknown, Reasons)>,
    defined: usize,
    dormant: Vec<(Rc<Premise>, Reasons)>,
    choices: VecDeque<(Choice, Reasons)>,
    depth: u32,
}

impl Deducer<'_> {
    /// Whether no run gets to a step and fails there.
    pub(super) fn refutes(&mut self, step: usize, goal: &Goal) -> bool {
        let (mut state, rank) = (State::default(), self.fixpoint.plan.steps[step].rank);
        goal.failure
            .iter()
            .for_each(|it| state.add(&Rc::new(it.clone()), 0));
        goal.access
            .iter()
            .flat_map(|it| &it.start.terms)
            .for_each(|it| _ = state.number(it.0, 0));
        let blocks: Vec<usize> = self.fixpoint.dominators(rank).collect();
        let near = blocks
            .iter()
            .enumerate()
            .filter(|it| it.0 < MOST_BLOCKS || it.0 + FIRST_BLOCKS >= blocks.len());
        self.pass(
            &mut state,
            &near.map(|it| *it.1).collect::<Vec<_>>(),
            step,
            goal.failure.is_empty(),
            0,
        );
        self.search(state, goal.access.as_ref(), 0).is_some()
    }

    /// Adds the premises of some blocks up to a step, from the nearest on.
    fn pass(
        &mut self,
        state: &mut State,
        blocks: &[usize],
        end: usize,
        is_own: bool,
        reasons: Reasons,
    ) {
        let mut own = if is_own { OWN_TESTS } else { 0 };
        for &rank in blocks {
            // What stands for a block's entrance has the number of its first step.
            for premise in self.premises(rank).iter().rev().filter(|it| {
                it.step < end || matches!(it.content, Content::Merge(_) | Content::Loop(_))
            }) {
                match &premise.content {
                    Content::Cases(cases) if premise.is_test && own > 0 => {
                        state.add(cases, reasons)
                    }
                    &Content::Merge(rank) if own > 0 => state
                        .choices
                        .push_back((Choice::Merge { rank, is_own: true }, reasons)),
                    _ => {
                        state.dormant.push((Rc::clone(premise), reasons));
                        continue;
                    }
                }
                own -= 1;
            }
        }
    }

    /// The choices that a contradiction rests on. The first `known` rows have none.
    fn search(
        &mut self,
        mut state: State,
        access: Option<&Access>,
        known: usize,
    ) -> Option<Reasons> {
        self.saturate(&mut state, access);
        self.fuel = self.fuel.checked_sub(1 + state.dormant.len() / 8)?;
        if let Some(reasons) = (state.rows.len() > known)
            .then(|| refute(&state.rows, &mut self.fuel))
            .flatten()
        {
            return Some(reasons);
        }
        let (choice, inherited) = state
            .choices
            .pop_front()
            .filter(|_| state.depth < MOST_CHOICES)?;
        let (own, mut all) = (1 << state.depth, inherited);
        state.depth += 1;
        let ways: Vec<usize> = match &choice {
            Choice::Cases(cases) => (0..cases.len()).collect(),
            &Choice::Merge { rank, .. } => self
                .fixpoint
                .plan
                .predecessors(rank)
                .filter(|&it| self.fixpoint.completes(it))
                .collect(),
        };
        for way in ways {
            let mut inner = state.clone();
            match &choice {
                Choice::Cases(cases) => cases[way]
                    .iter()
                    .for_each(|it| inner.constrain(it, own | inherited)),
                &Choice::Merge { rank, is_own } => {
                    self.enter(&mut inner, rank, way, is_own, own | inherited)
                }
            }
            let reasons = self.search(inner, access, state.rows.len())?;
            if reasons & own == 0 {
                return Some(reasons);
            }
            all |= reasons & !own;
        }
        Some(all)
    }

    /// Takes a merge to have been entered from one predecessor.
    fn enter(
        &mut self,
        state: &mut State,
        merge: usize,
        from: usize,
        is_own: bool,
        reasons: Reasons,
    ) {
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        let (phis, step) = (
            &plan.function.blocks[plan.order.blocks[merge]].phis,
            plan.steps_of(from..from + 1).end,
        );
        let mut wake = |leaf: Unknown, constraint: Constraint| {
            // That a pointer is not null rules out ways, whatever is asked of it.
            let leaves = if let Unknown::Presence(phi) = leaf {
                vec![leaf, Unknown::Number(phi), Unknown::Object(phi)]
            } else {
                vec![leaf]
            };
            let content = Content::Cases(Rc::new(vec![vec![constraint]]));
            state.dormant.push((
                Rc::new(Premise {
                    step,
                    content,
                    leaves,
                    is_test: false,
                }),
                reasons,
            ));
        };
        if let Exit::Jump(_, passed) = &plan.function.blocks[plan.order.blocks[from]].exit {
            for (&phi, &source) in phis
                .iter()
                .zip(passed)
                .filter(|it| matches!(plan.function.ty(*it.0), Type::Int(_) | Type::Pointer))
            {
                let mut parts = vec![(Unknown::Number(phi), self.term(source))];
                if plan.function.ty(phi) == Type::Pointer {
                    parts.extend([
                        (Unknown::Presence(phi), self.presence(source)),
                        (Unknown::Object(phi), self.object(source)),
                    ]);
                }
                parts
                    .into_iter()
                    .for_each(|(own, passed)| wake(own, equal(&Sum::atom(own), &passed)));
            }
        }
        self.skipped(merge, from)
            .into_iter()
            .flatten()
            .for_each(|it| wake(it.sum.terms[0].0, it));
        let blocks: Vec<usize> = fixpoint
            .dominators(from)
            .take_while(|&it| !fixpoint.dominates(it, merge))
            .take(MOST_BLOCKS)
            .collect();
        self.pass(state, &blocks, step, is_own, reasons);
    }

    /// Adds the definitions of the unknowns, and the premises that speak of one, until there are no more.
    fn saturate(&mut self, state: &mut State, access: Option<&Access>) {
        loop {
            while let Some(&(unknown, reasons)) = state.unknowns.get(state.defined) {
                state.defined += 1;
                self.definitions(unknown)
                    .iter()
                    .for_each(|it| state.add(it, reasons));
                if let (Unknown::Number(root), Some(access)) = (unknown, access)
                    && let Op::Address(_) = self.fixpoint.plan.function.op(root)
                {
                    self.misses(access, root, 0, 0)
                        .into_iter()
                        .for_each(|it| state.add_first(it, reasons));
                }
            }
            let bears = |it: &mut (Rc<Premise>, Reasons)| {
                it.0.leaves
                    .iter()
                    .any(|leaf| state.unknowns.iter().any(|it| it.0 == *leaf))
            };
            let woken: Vec<_> = state.dormant.extract_if(.., bears).collect();
            if woken.is_empty() {
                return;
            }
            for (premise, reasons) in woken {
                match premise.content {
                    Content::Cases(ref cases) => state.add(cases, reasons),
                    Content::Region(instruction, rank) => access
                        .and_then(|it| self.misses(it, instruction, premise.step, rank))
                        .into_iter()
                        .for_each(|it| state.add_first(it, reasons)),
                    Content::Merge(rank) => state.choices.push_back((
                        Choice::Merge {
                            rank,
                            is_own: false,
                        },
                        reasons,
                    )),
                    Content::Loop(head) => self.invariants(head).iter().for_each(|it| {
                        let premise = self.premise(premise.step, Cases::clone(it), false);
                        state.dormant.push((Rc::new(premise), reasons));
                    }),
                }
            }
        }
    }
}

impl State {
    fn add(&mut self, cases: &Rc<Cases>, reasons: Reasons) {
        match &cases[..] {
            [only] => only.iter().for_each(|it| self.constrain(it, reasons)),
            _ => self
                .choices
                .push_back((Choice::Cases(Rc::clone(cases)), reasons)),
        }
    }

    /// For what the goal itself says.
    fn add_first(&mut self, cases: Cases, reasons: Reasons) {
        self.choices
            .push_front((Choice::Cases(Rc::new(cases)), reasons));
    }

    /// A constraint for which there is no room is left out.
    fn constrain(&mut self, Constraint { sum, is_equation }: &Constraint, reasons: Reasons) {
        let terms = sum
            .terms
            .iter()
            .map(|it| Some((self.number(it.0, reasons)?, it.1)))
            .collect::<Option<_>>();
        self.rows.extend(terms.map(|terms| Row {
            linear: Linear {
                terms,
                constant: sum.constant,
            },
            is_equation: *is_equation,
            reasons,
        }));
    }

    fn number(&mut self, unknown: Unknown, reasons: Reasons) -> Option<u32> {
        let known = self.unknowns.iter().position(|it| it.0 == unknown);
        if known.is_none() && self.unknowns.len() < MOST_UNKNOWNS {
            self.unknowns.push((unknown, reasons));
            return Some(self.unknowns.len() as u32 - 1);
        }
        known.map(|it| it as u32)
    }
}
