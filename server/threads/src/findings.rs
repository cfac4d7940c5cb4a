//! The results, as plain data without wording.

use ambit_ir::{Block, CheckKind, Name, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::outline::Kind;

#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Findings {
    /// One for each part of the program.
    pub functions: Vec<FunctionFindings>,
    /// The globals that several threads use.
    pub globals: FxHashMap<Name, Sharing>,
    /// The globals that another thread changes only during a call that synchronizes.
    pub race_free: FxHashSet<Name>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FunctionFindings {
    pub checks: Vec<Check>,
    /// Whether it has the notice that the program was too large to follow.
    pub is_unchecked: bool,
    pub runs_in: Vec<Runner>,
    /// The locks that all its callers hold.
    pub needs: Vec<String>,
    /// The words that a handler shares, and that nothing writes while this function runs.
    pub steady: Vec<Name>,
    /// The reads of an integer that a handler may have left at any value that it has stored.
    pub untested: Vec<(Value, Untested)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Untested {
    /// It was tested at this earlier read, and the handler may write in between.
    ReadAgain(Value, Runner),
    /// A handler counts it up, and nothing tests it or sets it back.
    OnlyRises(Runner),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sharing {
    pub writers: Vec<Runner>,
    pub readers: Vec<Runner>,
    /// The locks that are held at each access while others run.
    pub guards: Vec<String>,
    pub is_proved: bool,
}

/// A thread or a handler.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Runner {
    pub kind: Kind,
    pub entry: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Check {
    pub place: Place,
    pub kind: CheckKind,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Place {
    Access { instruction: Value, is_write: bool },
    Call(Value),
    Return(Block),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    Proved(Proof),
    Open(Doubt),
    /// It is reported if runs get to the places of one of these.
    Suspect(Vec<Evidence>),
}

/// In rising order of what it has to say.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Proof {
    /// No other thread writes it, or for a write uses it, at the same time.
    Unshared,
    Own,
    Atomic,
    /// One word with one writer.
    Word,
    Masked,
    /// A flag orders it, for which one side has waited.
    HandedOver,
    Guarded(Option<String>),
    NotHeld,
    Held,
    Ordered,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Doubt {
    /// Code out of sight, or a pointer that is not followed, may reach it.
    Escaped,
    Rival(Box<Party>),
    Lock,
}

/// One side of a conflict.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Party {
    pub function: Name,
    pub instruction: Value,
    pub is_write: bool,
    pub runner: Runner,
    /// `None` for one without a name.
    pub locks: Vec<Option<String>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Evidence {
    pub fault: Fault,
    pub own: Party,
    pub other: Option<Party>,
    /// An instruction of the same function that comes first.
    pub earlier: Option<Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    Race,
    LostUpdate,
    ReadTwice,
    /// As the two above, where the first read is in this other function or call.
    LostAcrossCalls(Name),
    ReadAcrossCalls(Name),
    Torn,
    NotVolatile,
    /// So many other places hold a lock.
    Unguarded(usize),
    /// It takes the first lock while it holds the second.
    Cycle(String, String),
    TakenTwice,
    NotHeld,
    WaitsUnheld,
    LeftHeld,
}
