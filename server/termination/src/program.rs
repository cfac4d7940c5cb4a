//! What the other analyses have found out about a function.

use ambit_domains::Interval;
use ambit_ir::{Block, Check, Member, Object, Value};

pub trait Program {
    fn range(&self, value: Value) -> Option<Interval>;

    fn is_reached(&self, block: Block) -> bool;

    fn is_proved(&self, check: Check) -> bool;

    /// Whether a value comes from outside the program, and so can be any of its type.
    fn is_input(&self, value: Value) -> bool;

    fn callee(&self, call: Value) -> Callee;

    /// Some constants that a call returns without a look at memory.
    fn plain_results(&self, call: Value) -> Vec<i128>;

    /// Whether a write or a call may change a member, in any object.
    fn may_change(&self, instruction: Value, member: Member) -> bool;

    /// Whether a thread or a handler may write a global, or without one what a pointer leads to, at any time.
    fn changes_unseen(&self, object: Option<Object>) -> bool;
}

/// The default is code of which nothing is known.
#[derive(Clone, Debug, Default)]
pub struct Callee {
    /// The arguments through which it writes, where it changes nothing else.
    pub writes: Option<Vec<usize>>,
    /// Whether the same arguments and memory give the same result.
    pub is_repeatable: bool,
    /// Whether the same arguments alone do.
    pub is_arithmetic: bool,
    /// Whether it reads the string that is its first argument.
    pub reads_string: bool,
    /// Whether its result is null, or points into that string.
    pub searches: bool,
    /// Bounds on the result minus some arguments.
    pub result: Vec<(usize, Interval)>,
}
