//! What is kept of a fixpoint.

mod merging;
mod recording;

use std::sync::Arc;

use ambit_contract::{Clause, Summary};
use ambit_domains::{Cases, Interval, Octagon};
use ambit_ir::{Block, Check, CheckKind, Condition, Name, Object, ObjectData, Type, Value};
use cranelift_entity::{PrimaryMap, SecondaryMap};
pub(crate) use recording::Recorder;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::plan::Forms;
use crate::transform::{CallVerdicts, Carried, ClauseCheck};
use crate::{CallOutcome, Fact, Loop, Origin, Outcome, Uses, Verdict, Verdicts};

/// Its index, its form and its entry among the relations.
const BYTES_PER_VALUE: usize = 40;

/// What is true of a function. Values, blocks and checks are those of the IR that was analyzed.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    pub checks: SecondaryMap<Check, Outcome>,
    pub call_checks: Vec<CallOutcome>,
    /// The blocks that some run may enter, whoever calls the function.
    pub reached: FxHashSet<Block>,
    /// For each call that some run makes, the callee and its arguments.
    pub calls: Vec<(Name, Vec<(Type, Fact)>)>,
    /// What is returned, unless nothing is.
    pub result: Option<Fact>,
    /// The targets of pointers. The IR's own come first.
    pub objects: PrimaryMap<Object, ObjectData>,
    /// The sizes of those whose type does not give one.
    pub sizes: FxHashMap<Object, Interval>,
    /// For the marker of each loop that some run enters.
    pub loops: FxHashMap<Value, Loop>,
    /// How many steps it took.
    pub work: usize,
    /// Indices into `facts`, which most values share with others.
    fact_of: SecondaryMap<Value, Option<u32>>,
    facts: Vec<Fact>,
    /// At each observation of a value that is in a pack.
    relations: FxHashMap<Value, Arc<Octagon>>,
    forms: Forms,
    /// For the observations that have several.
    cases: FxHashMap<Value, Cases>,
}

/// The result of the first pass.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Summarized {
    pub analysis: Analysis,
    pub contract: Contract,
    /// How many blocks some run completes, and the reported checks that may have kept runs from others.
    pub(crate) completed: usize,
    pub(crate) blocking: Vec<(Check, Condition)>,
    /// The checks that the refinements have tried in vain.
    pub(crate) open: FxHashSet<Place>,
}

/// A check of the function's own, or all of one kind at a call. Each way to spell out calls has these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Place {
    Own(Check),
    Call(Value, CheckKind),
}

/// The small part of it, which others need.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Contract {
    pub summary: Arc<Summary>,
    pub uses: Arc<Uses>,
    /// The clauses that it relies on, and is not proved to keep.
    pub broken: Vec<Clause>,
    /// What gave rise to each requirement.
    pub origins: Vec<Origin>,
    /// The checks of its declared contract, which come after those of its IR.
    pub clause_checks: Vec<ClauseCheck>,
    pub(crate) carried: Vec<Carried>,
    /// Whether some callee's summary could not be used yet.
    pub(crate) needs_callees: bool,
    /// Whether a refinement has anything to work on.
    pub(crate) has_goals: bool,
}

impl Analysis {
    /// What is known of a value where it is defined or observed, unless no run gets there.
    pub fn fact(&self, value: Value) -> Option<&Fact> {
        self.fact_of[value].map(|index| &self.facts[index as usize])
    }

    /// The separate cases of an observed integer, where it has several.
    pub fn cases(&self, value: Value) -> Option<Cases> {
        let range = self.fact(value)?.as_int()?.range();
        Some(self.cases.get(&value)?.within(range)).filter(Cases::are_several)
    }

    /// The range of `a + b`, or with `subtract` of `a - b`, where `a` is observed. The definition of
    /// `b` must dominate that.
    pub fn sum(&self, a: Value, b: Value, subtract: bool) -> Interval {
        let (own, other) = (
            self.forms.of(a),
            if subtract {
                -self.forms.of(b)
            } else {
                self.forms.of(b)
            },
        );
        match self.relations.get(&a) {
            _ if own.term() == -other.term() => own.offsets(other),
            Some(octagon) => octagon
                .sum(own.term(), other.term())
                .plus(own.offsets(other)),
            None => Interval::ALL,
        }
    }

    /// About how many bytes it takes.
    pub fn weight(&self) -> usize {
        let mut seen = FxHashSet::default();
        let octagons = self
            .relations
            .values()
            .filter(|it| seen.insert(Arc::as_ptr(it)));
        let outcomes = self
            .checks
            .values()
            .chain(self.call_checks.iter().map(|it| &it.outcome));
        let operands: usize = outcomes.map(|it| it.operands.capacity()).sum();
        octagons.map(|it| it.weight()).sum::<usize>()
            + (operands + self.facts.capacity()) * size_of::<Fact>()
            + (self.checks.capacity() + self.call_checks.capacity()) * size_of::<CallOutcome>()
            + self.objects.len() * size_of::<ObjectData>()
            + self.fact_of.capacity() * BYTES_PER_VALUE
    }

    pub(crate) fn first_verdicts(&self) -> CallVerdicts {
        self.call_checks
            .iter()
            .filter_map(|it| Some(((it.call, it.origin.clone()?), it.outcome.verdict)))
            .collect()
    }

    pub fn verdicts(&self) -> Verdicts {
        let mut verdicts = Verdicts::default();
        self.checks
            .iter()
            .for_each(|(check, outcome)| verdicts.own[check] = outcome.verdict);
        for check in &self.call_checks {
            let worst: &mut Verdict = verdicts.calls.entry((check.call, check.kind)).or_default();
            let both = [*worst, check.outcome.verdict];
            *worst = if both.contains(&Verdict::Requires) {
                Verdict::Requires
            } else {
                both[0].max(both[1])
            };
        }
        verdicts
    }
}
