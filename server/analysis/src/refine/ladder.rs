//! The refinements, from cheap to dear, and their budgets.

use super::goals::{Goal, Group, Urgency};
use super::guided::Guide;
use super::unroll::Unrolling;
use super::walk::{Relations, View};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Techniques: u8 {
        /// Unrolling as far as `//@ loop unroll` asks, which no setting switches off.
        const ANNOTATION = 1;
        const UNROLLING = 1 << 1;
        const GUIDED = 1 << 2;
        const ELABORATION = 1 << 3;
        const SLR = 1 << 4;
        const EQUALITIES = 1 << 5;
        const POLYHEDRA = 1 << 6;
        const GUARDS = 1 << 7;
    }
}

pub(super) struct Rung {
    pub techniques: Techniques,
    pub method: Method,
    pub view: View,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    /// Proves nothing, but finds the checks that nothing will.
    Probe,
    Walk,
    /// For one check at a time, and with or without sets of several blocks.
    Refute {
        enumerates: bool,
    },
}

/// Steps for all of a function's slices of one urgency, and for any one of them.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub all: usize,
    pub each: usize,
}

/// By urgency. A function also gets one more step for each of its own.
const ALLOWANCES: [Allowance; 3] = [
    Allowance { all: 60_000, each: 30_000 },
    Allowance { all: 3_000, each: 2_000 },
    Allowance { all: 3_000, each: 2_000 },
];
/// What the user asks for may take long: this is 10,000 rounds of a body of 30 operations.
const ASKED: Allowance = Allowance { all: 1_500_000, each: 500_000 };

const PLAIN: View = View {
    relations: Relations::Plain,
    unrolling: Unrolling::None,
    guide: Guide::None,
    elaborates: false,
};
const LINEAR: View = View { relations: Relations::Polyhedra, ..PLAIN };
const APART: Guide = Guide::Phases { stay_apart: true };

pub(super) const LADDER: &[Rung] = &[
    walk(View { unrolling: Unrolling::Asked { with_short: false }, ..PLAIN }),
    Rung {
        techniques: Techniques::empty(),
        method: Method::Probe,
        view: View { unrolling: Unrolling::Sampled, elaborates: true, ..LINEAR },
    },
    walk(View { unrolling: Unrolling::Automatic, ..PLAIN }),
    walk(View { unrolling: Unrolling::Asked { with_short: true }, ..PLAIN }),
    // It comes before SLR, since it also narrows the ranges that are shown.
    walk(View { elaborates: true, ..PLAIN }),
    refute(PLAIN, false),
    walk(View { relations: Relations::Equalities, ..PLAIN }),
    by_cases(PLAIN),
    walk(View { guide: APART, ..PLAIN }),
    walk(View { guide: Guide::Choices { last_first: false }, ..PLAIN }),
    walk(LINEAR),
    walk(View { unrolling: Unrolling::Asked { with_short: false }, ..LINEAR }),
    walk(View { unrolling: Unrolling::Automatic, ..LINEAR }),
    walk(View { guide: APART, ..LINEAR }),
    walk(View { guide: Guide::Phases { stay_apart: false }, ..LINEAR }),
    walk(View { guide: Guide::Choices { last_first: false }, ..LINEAR }),
    walk(View { guide: Guide::Choices { last_first: true }, ..LINEAR }),
    walk(View { elaborates: true, ..LINEAR }),
    by_cases(LINEAR),
    walk(View { unrolling: Unrolling::Peeled, guide: APART, ..LINEAR }),
    walk(View { unrolling: Unrolling::Peeled, elaborates: true, ..LINEAR }),
    refute(PLAIN, true),
    refute(LINEAR, true),
];

impl Rung {
    pub fn allowances(&self, steps: usize) -> [Allowance; 3] {
        match self.view.unrolling {
            Unrolling::Asked { .. } if self.view.relations == Relations::Plain => [ASKED; 3],
            _ => ALLOWANCES.map(|it| Allowance { all: it.all + steps, ..it }),
        }
    }

    /// Whether it is worth trying on a check that the probe has given up. The backward analysis
    /// knows things that no forward path does, and a short loop may turn out to fail for certain.
    pub fn outlasts_probe(&self, group: &Group<'_>) -> bool {
        match (self.method, self.view.unrolling) {
            (Method::Refute { enumerates }, _) => !enumerates,
            (_, Unrolling::Automatic) => {
                self.view.relations == Relations::Plain && group.shape.has_short_loop
            }
            _ => false,
        }
    }

    /// Whether it could do more for a group than the rungs before it.
    pub fn suits(&self, group: &Group<'_>) -> bool {
        let (shape, View { relations, unrolling, guide, elaborates }) = (&group.shape, self.view);
        let is_wanted = match &group.goal {
            _ if !self.pays_for(group) => return false,
            goal if self.method == Method::Probe => return matches!(goal, Goal::Checks(_)),
            Goal::Loop(_, wanted) => {
                wanted.contains(&self.techniques)
                    && !matches!(guide, Guide::Choices { .. } | Guide::Phases { stay_apart: false })
            }
            Goal::Checks(_) => true,
        };
        let has_loop = match (unrolling, guide) {
            (Unrolling::Asked { .. }, _) => shape.has_annotation,
            (_, Guide::Phases { .. }) => shape.has_phases,
            (_, Guide::Choices { .. }) => shape.has_choices,
            _ => {
                shape.has_loop
                    || (unrolling == Unrolling::None && relations != Relations::Equalities)
            }
        };
        let has_paths = match self.method {
            Method::Probe | Method::Walk => shape.has_merge || !elaborates,
            Method::Refute { enumerates } => shape.has_guard && (shape.has_merge || !enumerates),
        };
        let has_cases = shape.has_cases || !self.techniques.contains(Techniques::GUARDS);
        is_wanted
            && has_cases
            && has_loop
            && has_paths
            && (relations == Relations::Plain || shape.has_relations)
    }

    /// The larger a slice is, the more seldom a dear rung proves anything. So those are for small
    /// slices, and for what the user is waiting to see.
    fn pays_for(&self, group: &Group<'_>) -> bool {
        let (shape, View { relations, unrolling, guide, elaborates }) = (&group.shape, self.view);
        let is_dear = guide != Guide::None
            || self.method == (Method::Refute { enumerates: true })
            || (relations == Relations::Polyhedra && self.method != Method::Probe);
        match (unrolling, group.urgency) {
            (Unrolling::Asked { .. }, _) if shape.has_annotation => {
                !is_dear || shape.is_small || group.urgency != Urgency::Hidden
            }
            (Unrolling::Automatic, _) if shape.has_short_loop && !is_dear => true,
            (_, Urgency::Shown) => !is_dear || !shape.is_large,
            (_, Urgency::Hint) => !shape.is_huge,
            _ if is_dear || relations == Relations::Equalities => shape.is_small,
            _ => !shape.is_long || (elaborates && !shape.is_huge),
        }
    }
}

const fn walk(view: View) -> Rung {
    let unrolling = match view.unrolling {
        Unrolling::None | Unrolling::Sampled => Techniques::empty(),
        Unrolling::Asked { with_short: false } => Techniques::ANNOTATION,
        Unrolling::Asked { with_short: true } => {
            Techniques::ANNOTATION.union(Techniques::UNROLLING)
        }
        Unrolling::Automatic | Unrolling::Peeled => Techniques::UNROLLING,
    };
    let relations = match view.relations {
        Relations::Plain => Techniques::empty(),
        Relations::Equalities => Techniques::EQUALITIES,
        Relations::Polyhedra => Techniques::POLYHEDRA,
    };
    let guided =
        if matches!(view.guide, Guide::None) { Techniques::empty() } else { Techniques::GUIDED };
    let elaboration = if view.elaborates { Techniques::ELABORATION } else { Techniques::empty() };
    Rung {
        techniques: unrolling.union(relations).union(guided).union(elaboration),
        method: Method::Walk,
        view,
    }
}

/// Keeps the cases of callees' summaries apart.
const fn by_cases(view: View) -> Rung {
    Rung {
        techniques: walk(view).techniques.union(Techniques::GUARDS),
        ..walk(View { elaborates: true, ..view })
    }
}

const fn refute(view: View, enumerates: bool) -> Rung {
    Rung {
        techniques: walk(view).techniques.union(Techniques::SLR),
        method: Method::Refute { enumerates },
        view,
    }
}
