//! The functions of a program, and who else may use them.

use ambit_ir::Name;

use crate::allocators::Callee;
use crate::constraints::{Call, Constraints};
use crate::objects::Exposure;

pub struct Program<'a> {
    pub parts: Vec<Part<'a>>,
    /// What a part means by the name of a function.
    pub definition: &'a dyn Fn(usize, &Name) -> Definition,
    /// Who else may have a global.
    pub exposure: &'a dyn Fn(&Name) -> Exposure,
    /// Whether runs start in sight, so that no caller can stand in for code that is not followed.
    pub has_entry: bool,
    /// Whether a function without a body touches only what its arguments reach.
    pub is_sealed: bool,
    /// Whether handlers, threads or streams may write memory during any call.
    pub others_write_memory: bool,
    pub poll: &'a dyn Fn(),
}

/// A function, or the initializers of a file.
#[derive(Hash)]
pub struct Part<'a> {
    pub constraints: &'a Constraints,
    /// Who else may call it.
    pub exposure: Exposure,
    /// Whether a call does what the constraints say, and no more.
    pub is_reliable: bool,
}

#[derive(Clone, Copy, Hash)]
pub enum Definition {
    Part(usize),
    Several,
    Missing,
}

impl Program<'_> {
    pub(crate) fn callee(&self, part: usize, call: &Call) -> Callee {
        match call.callee.as_ref().map(|it| (self.definition)(part, it)) {
            Ok(Definition::Part(callee)) => Callee::Part(callee),
            Ok(Definition::Missing) if call.library.is_some() => Callee::Library,
            _ => Callee::Unknown,
        }
    }

    /// Whether a call is of a function without a body that can touch nothing.
    pub(crate) fn is_idle(&self, part: usize, call: &Call) -> bool {
        self.is_sealed
            && call.is_bare()
            && call
                .callee
                .as_ref()
                .is_ok_and(|it| matches!((self.definition)(part, it), Definition::Missing))
    }

    /// What becomes of that which a hook or a pool is given.
    pub(crate) fn of_hooks(&self) -> Exposure {
        if self.has_entry {
            Exposure::Lost
        } else {
            Exposure::Shared
        }
    }

    /// To call a function with too few arguments is undefined.
    pub(crate) fn suits(&self, callee: usize, call: &Call) -> bool {
        self.parts[callee]
            .constraints
            .parameters
            .iter()
            .all(|&it| (it as usize) < call.arguments.len())
    }
}
