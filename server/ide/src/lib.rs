//! Hints, hovers and diagnostics as plain data, with all their wording. The language server and the
//! command line show the same results, and this crate knows neither.
//!
//! Each function's [`FunctionReport`] is a cached query whose spans count from the function's start,
//! so moving a function costs nothing.
//!
//! Each module uses only those above it.

mod context;

mod ownership;
mod wording;

mod loops;

mod why;

mod diagnostics;

mod aliases;

mod whole;

mod properties;

mod checks;

mod hints;

mod report;

mod hover;

mod writing;

mod annotations;

mod actions;

mod file;

mod stack;

pub use actions::{Action, ActionKind, Edit};
pub use ambit_analysis::Verdict;
pub use ambit_dependences::Direction;
pub use ambit_ir::CheckKind;
pub use ambit_lower::Role;
pub use ambit_preprocess::{SourceText, Span};
pub use ambit_workspace::{Copies, Stage};
pub use annotations::{Completion, Word, WordKind};
pub use checks::{CheckReport, Tally, spell_verdict};
pub use diagnostics::{Diagnostic, Location, Page, Problem, Severity, page_named, pages};
pub use file::{
    FileView, InferredContract, LOST_POINTERS, Lens, PlacedFunction, Proof, Slice, SliceLine,
    Standing, lenses, settle, summarize, survey,
};
pub use hints::Hint;
pub use hover::Hover;
pub use report::{Details, FunctionReport, Status, ValueReport};
pub use stack::{Bound, Link, StackUse, stack_use};
pub use why::{Step, Why};
