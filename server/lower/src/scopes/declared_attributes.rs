//! The attributes that change what a declaration means.

use ambit_ir::Promises;
use ambit_preprocess::Symbol;
use ambit_syntax::TokenRange;

use crate::types::Counter;

#[derive(Clone, Debug, Default)]
pub(crate) struct Attributes {
    pub packed: bool,
    pub alignment: Option<u64>,
    /// From `mode`: the width in bits, or 0 for one that is not an integer's.
    pub width: Option<u16>,
    pub vector_size: Option<u64>,
    pub lanes: Option<u64>,
    /// A layout that is not the System V one.
    pub foreign_layout: bool,
    pub noreturn: bool,
    pub returns_twice: bool,
    /// The function that `cleanup` names, and where.
    pub cleanup: Option<(Symbol, TokenRange)>,
    pub naked: bool,
    /// Clang chooses among the functions of this name by the arguments.
    pub overloadable: bool,
    /// The linker may put another definition, or none, behind this name.
    pub replaceable: bool,
    /// It lies in a section of its own, which the start-up code may leave as the last run did.
    pub placed: bool,
    pub thread_local: bool,
    pub promises: Promises,
    pub counter: Option<Counter>,
}

impl Attributes {
    /// Adds what an earlier declaration of the same function or object said.
    pub fn inherit(&mut self, earlier: &Attributes) {
        self.noreturn |= earlier.noreturn;
        self.returns_twice |= earlier.returns_twice;
        self.replaceable |= earlier.replaceable;
        self.placed |= earlier.placed;
        self.thread_local |= earlier.thread_local;
        self.naked |= earlier.naked;
        self.overloadable |= earlier.overloadable;
        self.alignment = self.alignment.max(earlier.alignment);
        if self.promises == Promises::default() {
            self.promises = earlier.promises;
        }
        self.promises.is_from_system |= earlier.promises.is_from_system;
    }
}
