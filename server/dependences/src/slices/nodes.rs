//! The nodes of a function's graph of dependences.

use ambit_ir::{Block, Member, Name, Object, Value};

/// The index of a function's result among its ports.
pub(super) const RESULT: u32 = u32::MAX;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Value(Value),
    /// A branch or a return.
    Exit(Block),
    /// That a block runs.
    Runs(Block),
    In(Port),
    Out(Port),
    Sent(Value, Port),
    Received(Value, Port),
    /// One member's part in the copy of a struct.
    Copied(Value, Member),
    /// The memory behind a pointer that is stored.
    Alias(Value),
    Shared(Shared),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Port {
    Value(u32),
    /// What that value points to, other than members.
    Memory(u32),
    /// That the call is made.
    Control,
}

/// Memory that several functions name.
pub(super) type Shared = (Location, Scope);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Location {
    /// In any object of its record.
    Member(Member),
    Global(Name),
    /// What a member or a global points to.
    BehindMember(Member),
    Local(Object),
    /// What a parameter points to.
    Parameter(u32),
    /// What any other pointer leads to.
    Behind(Value),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    Of(Owner),
    /// In any variable.
    Named,
    /// Written through a pointer.
    Unnamed,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Global(Name),
    Local(usize, Object),
}
