//! The queries from a file's text to each function's IR.
//!
//! Two of them stop changes from spreading. `interfaces` leaves out function bodies, so an edit in
//! one leaves the file's scope as it was. [`ir`] leaves out positions, so a function is analyzed
//! again only when its meaning has changed.

mod lowering;
mod parsing;
mod passing;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub use lowering::{file_scope, lowered, lowered_verbatim, name_behind, type_behind};
pub use parsing::{Function, Parsed, ParsedFile, parsed};
pub(crate) use parsing::{Home, annotation_tokens};
pub(crate) use passing::{ir, visiting, with_ir, with_lowered};

/// The stack that a thread needs to run queries on the deepest nesting that is accepted. It is
/// address space, and only what is used takes memory.
pub const STACK_SIZE: usize = 1 << 29;

/// Keeps a bug that one function runs into from costing the others. Cancellation passes through.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        match text.and_then(|text| text.lines().next()) {
            Some(cause) => {
                format!("Ambit failed on this function ({cause}); please report it as a bug")
            }
            None => resume_unwind(panic),
        }
    })
}
