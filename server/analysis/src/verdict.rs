//! What can be said of a check, and where a call's check comes from.

use ambit_contract::{Certainty, Source};
use ambit_ir::{Check, Name, Value};
use serde::{Deserialize, Serialize};

/// From best to worst.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Verdict {
    #[default]
    Unreachable,
    Safe,
    Requires,
    Unknown,
    Warning,
    Error,
}

/// An operation in some function.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Origin {
    Check(Name, Check),
    /// A call of a library function.
    Call(Name, Value),
    /// Whatever gave the function its requirement with this index.
    Requirement(Name, usize),
    /// A clause of its declared contract.
    Clause(Name, Source),
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Unreachable => "unreachable",
            Verdict::Safe => "safe",
            Verdict::Requires => "requires",
            Verdict::Unknown => "unknown",
            Verdict::Warning => "warning",
            Verdict::Error => "error",
        }
    }

    pub fn is_proved(self) -> bool {
        self <= Verdict::Safe
    }

    pub fn is_reported(self) -> bool {
        self >= Verdict::Warning
    }

    /// The worst that a call can get which does not meet a requirement.
    pub(crate) fn ceiling(certainty: Certainty) -> Verdict {
        match certainty {
            Certainty::Sometimes => Verdict::Unknown,
            Certainty::Likely | Certainty::BeforeReturn => Verdict::Warning,
            Certainty::Always => Verdict::Error,
        }
    }

    /// For a condition that holds in all runs, in none, or in some.
    pub(crate) fn of(holds: Option<bool>) -> Verdict {
        match holds {
            Some(true) => Verdict::Safe,
            Some(false) => Verdict::Error,
            None => Verdict::Unknown,
        }
    }
}

impl Origin {
    pub fn function(&self) -> &Name {
        let (Origin::Check(name, _)
        | Origin::Call(name, _)
        | Origin::Requirement(name, _)
        | Origin::Clause(name, _)) = self;
        name
    }
}
