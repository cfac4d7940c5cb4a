//! What a caller needs to know of a function (Rival and Yi, 5.4): its precondition, its result and
//! its effects, all in terms of its parameters. It says nothing of how the function is written, so
//! most edits leave it equal.

use ambit_domains::{Int, Interval};
use ambit_ir::{Fresh, Type};
use serde::{Deserialize, Serialize};

use crate::{Affine, Case, Effects, Heap, Keeps, Requirement, Source, Values};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The index and the type of each parameter that it names.
    pub parameters: Vec<(u32, Type)>,
    pub result_type: Option<Type>,
    pub requirements: Vec<Requirement>,
    pub result: Returned,
    pub effects: Effects,
    /// Whether a call may end the run, or never end.
    pub may_stop: bool,
    /// Each return meets one of these, unless there are none.
    pub cases: Vec<Case>,
    pub keeps: Keeps,
    /// Whether it only stands in for the summary of a function in a cycle of calls.
    pub is_guess: bool,
    /// The declared clauses that it is reported to break, which no call relies on.
    pub broken: Vec<Source>,
    /// All that a small function does to memory, exactly.
    pub heap: Option<Heap>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Returned {
    Never,
    /// With bounds on the result minus some parameters.
    Value(Values, Vec<(u32, Interval)>),
    Argument {
        parameter: u32,
        offset: Int,
        may_be_null: bool,
    },
    /// An allocation that nothing else points to.
    Fresh {
        size: Result<Affine, Int>,
        contents: Fresh,
        may_fail: bool,
    },
    Dangling,
}

impl Summary {
    pub fn never_returns() -> Summary {
        Summary {
            parameters: Vec::new(),
            result_type: None,
            requirements: Vec::new(),
            result: Returned::Never,
            effects: Effects::default(),
            may_stop: true,
            cases: Vec::new(),
            keeps: Keeps::default(),
            heap: None,
            is_guess: true,
            broken: Vec::new(),
        }
    }
}
