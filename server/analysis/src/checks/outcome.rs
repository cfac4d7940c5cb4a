//! What is known of a check.

use ambit_domains::{Interval, Lattice};
use ambit_ir::{Check, CheckKind, Condition, Name, Value};
use serde::{Deserialize, Serialize};

use crate::{Fact, Origin, Techniques, Verdict};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub verdict: Verdict,
    pub condition: Option<Condition>,
    /// What is known of the condition's operands.
    pub operands: Vec<Fact>,
    /// For a warning, values of the operands that the program supplies and that fail.
    pub witness: Option<[i128; 2]>,
    pub bounds: Option<Box<Bounds>>,
    /// For `requires`, the index of a requirement that settles it.
    pub requirement: Option<usize>,
    /// The others that it takes too.
    pub also_required: Vec<usize>,
    /// Whether it is proved by what callees keep of their records, which its operands do not show.
    pub is_by_invariants: bool,
    /// Whether it is proved by what is declared, which they do not show either.
    pub is_by_contract: bool,
    /// Whether it is proved by arithmetic over the tests on the way.
    pub is_deduced: bool,
    /// Whether it is proved because it is about a device's register.
    pub is_register: bool,
    /// What it took to prove it, beyond the first fixpoint.
    pub proved_by: Techniques,
    /// For a warning, the belief of the function's own that it contradicts, or the allocator's call.
    pub contradicts: Option<Value>,
}

/// An access and its object, in bytes. For a warning they are the values that fail.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    pub offset: Interval,
    pub bytes: Interval,
    pub size: Interval,
}

/// A check that a call gets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CallOutcome {
    pub call: Value,
    pub kind: CheckKind,
    /// The function of the program's that is called.
    pub callee: Option<Name>,
    pub argument: Option<usize>,
    /// What it stands for in the callee, unless that is a library function.
    pub origin: Option<Origin>,
    pub outcome: Outcome,
    /// For a check in a copy of the callee, its verdict in the callee itself.
    pub in_callee: Option<Verdict>,
    /// Whether a copy of the callee has a check that stands for it.
    pub has_counterpart: bool,
}

/// One instruction of a check, and what is known of it.
pub(crate) struct CheckInstance {
    pub step: usize,
    pub instruction: Value,
    pub check: Check,
    pub condition: Condition,
    pub outcome: Outcome,
    /// The worst verdict that a refinement may give it, or `None` where nobody would see its verdict.
    pub ceiling: Option<Verdict>,
}

impl Outcome {
    /// Makes it rest on some requirements. Without any it is not proved.
    pub(crate) fn leave_to_callers(&mut self, mut requirements: Vec<usize>) {
        self.requirement = (!requirements.is_empty()).then(|| requirements.remove(0));
        self.verdict = self
            .requirement
            .map_or(Verdict::Unknown, |_| Verdict::Requires);
        self.also_required = requirements;
    }

    /// One outcome for two copies of an instruction that have the same verdict.
    pub(crate) fn join(self, other: Outcome) -> Outcome {
        let operands = self
            .operands
            .iter()
            .zip(&other.operands)
            .map(|(a, b)| a.join(b))
            .collect();
        let bounds = self.bounds.zip(other.bounds).map(|(a, b)| {
            let [offset, bytes, size] =
                [(a.offset, b.offset), (a.bytes, b.bytes), (a.size, b.size)]
                    .map(|(a, b)| a.join(&b));
            Box::new(Bounds {
                offset,
                bytes,
                size,
            })
        });
        Outcome {
            operands,
            bounds,
            ..self
        }
    }

    /// The warning for a check that fails in all runs of one copy.
    pub(crate) fn into_warning(self) -> Outcome {
        let constant = |index: usize| {
            self.operands
                .get(index)
                .map_or(Some(0), |it| it.as_int()?.constant())
        };
        let witness = constant(0).zip(constant(1)).map(|(a, b)| [a, b]);
        Outcome {
            verdict: Verdict::Warning,
            witness,
            ..self
        }
    }
}

impl From<Verdict> for Outcome {
    fn from(verdict: Verdict) -> Outcome {
        Outcome {
            verdict,
            ..Outcome::default()
        }
    }
}
