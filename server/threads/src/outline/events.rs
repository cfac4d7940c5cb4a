//! What an outline consists of.

use ambit_ir::{Member, Value};

use crate::primitives::{Attempt, Masking, Mode};
use crate::terms::TermId;

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub value: Value,
    pub action: Action,
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Access(Access),
    /// With `once`, it is made only the first time that this control is passed.
    Call {
        callee: TermId,
        arguments: Vec<TermId>,
        once: Option<TermId>,
    },
    Acquire {
        lock: TermId,
        mode: Mode,
        attempt: Attempt,
    },
    Release {
        lock: TermId,
        mode: Mode,
    },
    /// The lines are the bits of a mask.
    Mask {
        sure: u64,
        perhaps: u64,
        change: Masking,
    },
    /// With its index among the program's starts.
    Start(usize),
    /// So many threads have been joined, each by such a handle.
    Join {
        handle: TermId,
        count: Count,
    },
    /// A wait for a condition gives this lock up, and takes it again.
    Await {
        lock: TermId,
    },
    Wait,
    /// Code that is not followed may take or give up any lock that has escaped, and let interrupts in.
    Forget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub address: TermId,
    /// `None` where it may reach all of the object.
    pub bytes: Option<i64>,
    pub is_write: bool,
    pub is_atomic: bool,
    pub is_volatile: bool,
    /// Whether it surely touches its first byte, as a library function need not.
    pub is_certain: bool,
    /// Unless it is a bit-field, which shares its memory with its neighbours.
    pub member: Option<Member>,
    /// Whether it is of an allocation that no other code has been given yet.
    pub is_fresh: bool,
}

/// A place that starts a thread or installs a handler.
pub(crate) struct Start {
    pub site: crate::program::Site,
    pub kind: Kind,
    pub entry: TermId,
    pub argument: TermId,
    /// How often one call of its function gets there, at most.
    pub count: Option<Count>,
    pub own: Option<Own>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Kind {
    Main,
    Thread,
    Task,
    Signal,
    Interrupt,
    /// Any number of threads in code out of sight.
    Outside,
}

/// How the argument differs between the threads that one place starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Own {
    /// Each gets another integer.
    Index,
    /// Each gets another stretch of so many bytes of one array, and points this far into it.
    Slice { stride: i64, offset: i64 },
    /// Each gets another allocation.
    Allocation,
    /// Some get the same value.
    Colliding,
}

/// `(term + constant) / step`, rounded up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Count {
    pub term: Option<TermId>,
    pub constant: i128,
    pub step: i128,
}

/// How pointers move, whatever the order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Flow {
    Assign(Value, TermId),
    Store {
        address: TermId,
        bytes: Option<i64>,
        value: TermId,
    },
    Copy {
        to: TermId,
        from: TermId,
        bytes: Option<i64>,
    },
    Escape(TermId),
    /// What is stored at the address escapes.
    Send(TermId),
    Return(TermId),
}

impl Count {
    pub const ONE: Count = Count {
        term: None,
        constant: 1,
        step: 1,
    };
    /// A join in a loop, which by itself shows nothing.
    pub const NONE: Count = Count {
        constant: 0,
        ..Count::ONE
    };
}

/// The bits of a mask. Those from `FIRST_NUMBERED` on stand for the interrupts that have a number.
pub(crate) mod lines {
    pub const ALL: u64 = 1;
    pub const UNIDENTIFIED: u64 = 2;
    pub const TASKS: u64 = 4;
    pub const FIRST_NUMBERED: u32 = 3;
    pub const NUMBERED: u64 = u64::MAX << FIRST_NUMBERED;
}
