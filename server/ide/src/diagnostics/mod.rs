//! The kinds of check, each in a file of its own behind [`Kind`], and what is underlined.

mod diagnostic;
mod kind;

mod assertion;
mod dangling_pointer;
mod data_race;
mod deadlock;
mod division_by_zero;
mod invalid_conversion;
mod invalid_free;
mod invalid_lock;
mod invalid_shift;
mod leak;
mod null_dereference;
mod out_of_bounds;
mod secret_flow;
mod signed_overflow;
mod termination;
mod uninitialized;
mod untrusted_input;

use ambit_ir::CheckKind;
pub use diagnostic::{Diagnostic, Location, Problem, Severity};
use kind::Kind;
pub use kind::Page;

/// Each line names the type for the variant of `CheckKind` with the same name, so that a variant
/// without a line does not compile.
macro_rules! registry {
    ($($module:ident::$name:ident,)*) => {
        const KINDS: &[&dyn Kind] = &[$(&$module::$name),*];

        pub(crate) fn kind_of(kind: CheckKind) -> &'static dyn Kind {
            match kind {
                $(CheckKind::$name => &$module::$name,)*
            }
        }
    };
}

// In the order of SARIF's rules. A new kind goes last, so that the others keep their indices.
registry! {
    assertion::Assertion,
    division_by_zero::DivisionByZero,
    signed_overflow::SignedOverflow,
    invalid_shift::InvalidShift,
    invalid_conversion::InvalidConversion,
    out_of_bounds::OutOfBounds,
    null_dereference::NullDereference,
    dangling_pointer::DanglingPointer,
    invalid_free::InvalidFree,
    uninitialized::Uninitialized,
    untrusted_input::UntrustedInput,
    leak::Leak,
    data_race::DataRace,
    deadlock::Deadlock,
    invalid_lock::InvalidLock,
    termination::Termination,
    secret_flow::SecretFlow,
}

/// The manual's page for each kind.
pub fn pages() -> impl Iterator<Item = Page> {
    KINDS.iter().map(|kind| kind.page())
}

pub fn page_named(name: &str) -> Option<Page> {
    pages().find(|page| page.kind.name() == name)
}
