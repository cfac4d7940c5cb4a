//! What the analysis is told of a program.

use std::sync::Arc;

use ambit_ir::{Call, Function, Initial, Name, ObjectData, Value};
use ambit_pointsto::LibraryCall;

pub struct Program<'a> {
    pub parts: Vec<Part<'a>>,
    /// The globals that have an initializer, whether or not a function names them.
    pub initialized: Vec<&'a ObjectData>,
    /// What a global of any file starts with. `None` where it is defined out of sight.
    pub initializer: &'a dyn Fn(&Name) -> Option<Arc<[Initial]>>,
    /// Whether code out of sight can name a global.
    pub is_exposed: &'a dyn Fn(&Name) -> bool,
    pub library: fn(&Function, &Name, &Call) -> Option<LibraryCall>,
    pub gives_errno: fn(&str) -> bool,
    pub locks: &'a [LockPair],
    /// Unwinds where the result is no longer wanted.
    pub poll: &'a dyn Fn(),
}

/// A function with a definition.
#[derive(Hash)]
pub struct Part<'a> {
    pub name: Name,
    /// `None` where it is not understood. All that it names must then be exposed.
    pub body: Option<(&'a Function, &'a Marks)>,
    pub role: Role,
    /// Whether code out of sight can name it.
    pub is_exposed: bool,
}

/// What the source says of a function, and its IR does not.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Marks {
    pub atomic: Vec<Value>,
    pub bit_fields: Vec<Value>,

    pub thread_locals: Vec<Name>,
    pub assembly: Vec<(Value, String)>,
    /// The addresses of records that are read with no instruction.
    pub unfollowed: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Called,
    Main,
    Handler(Interrupt),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Interrupt {
    /// One with a higher priority interrupts one with a lower.
    pub priority: Option<i64>,
    /// What the calls that mask it pass.
    pub number: Option<i64>,
}

/// Two functions that acquire and release what their first argument names, or one lock if they take none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LockPair {
    pub acquire: String,
    pub release: String,
    /// Whether they mask interrupts instead: the one with that number, or all if it is negative or missing.
    pub masks: bool,
}

/// An index into [`Program::parts`].
pub type PartId = usize;

/// An instruction of some function.
pub type Site = (PartId, Value);
