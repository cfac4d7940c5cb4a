//! What a run asks about the program.

use std::sync::Arc;

use ambit_ir::{Call, Function, Initial, Name};
use ambit_ownership::Library;

pub trait Program<'a> {
    fn callee(&self, caller: &Function, name: &Name, call: &Call) -> Callee<'a>;
    /// Whether a function with a body may write or free what was there before the call.
    fn changes_memory(&self, name: &Name) -> bool;
    /// Whether the program starts in the function that is run, and none of it runs beside that or is called back.
    fn starts_alone(&self) -> bool;
    fn initializer(&self, global: &Name) -> Option<Arc<[Initial]>>;
    fn malloc_may_fail(&self) -> bool;
}

pub enum Callee<'a> {
    Body(&'a Function),
    /// It has a body that cannot be relied on.
    Skipped,
    Library(Library),
    Unknown,
}
