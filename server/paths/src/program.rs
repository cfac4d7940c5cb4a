//! What the search asks about the program.

use std::sync::Arc;

use ambit_domains::Interval;
use ambit_ir::{CheckKind, Function, Initial, Member, Name, Value};

use crate::finding::Place;

/// Where a name is `None`, it means the function that is searched.
pub trait Program<'a> {
    fn callee(&self, name: &Name) -> Callee<'a>;

    /// Whether there is a check of a kind at a place that is neither proved for all callers nor reported.
    fn is_open(&self, function: Option<&Name>, place: Place, kind: CheckKind) -> bool;

    /// What the analysis has proved of a value of the function that is searched.
    fn range(&self, value: Value) -> Option<Interval>;

    fn initializer(&self, global: &Name) -> Option<Arc<[Initial]>>;

    /// The indices of the parameters that are declared `untrusted`, and `None` for the result.
    fn untrusted(&self, function: Option<&Name>) -> Vec<Option<u32>>;

    fn is_untrusted(&self, member: Member) -> bool;

    /// Whether nearly all calls of the function that a call names test its result for null.
    fn is_mostly_tested(&self, call: Value) -> bool;

    /// Whether the source has a name for a variable of the function that is searched.
    fn is_named(&self, variable: ambit_ir::Variable) -> bool;
    fn malloc_may_fail(&self) -> bool;
    /// What the searched function takes one of its calls of code out of sight to acquire.
    fn believed_resource(&self, call: Value) -> Option<ambit_ownership::Family>;
    fn callees(&self) -> &dyn ambit_ownership::Callees;
}

#[derive(Clone, Copy, Default)]
pub struct Callee<'a> {
    pub body: Option<&'a Function>,
    pub is_library: bool,
    pub never_returns: bool,
    /// For a pointer, 0 is null.
    pub result: Option<Interval>,
}
