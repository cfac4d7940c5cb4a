//! From a function's IR to what is true of it. This crate knows nothing of salsa, files or positions.
//!
//! The first pass, [`summarize`], analyzes a function for any caller. The second, [`refine`], does it
//! again with what the whole program knows, and only ever improves on the first. A module uses only
//! those above it.

// Plain data.
mod techniques;

mod verdict;

mod state;

mod options;

mod program;

// From the IR to a fixpoint.
mod alias;

mod transform;

mod flows;

mod plan;

mod transfer;

mod solve;

// What is read off a fixpoint.
mod conditions;

mod deduction;

mod loops;

mod checks;

mod results;

mod evidence;

mod refine;

mod infer;

mod passes;

#[cfg(feature = "measure")]
pub mod measure;

pub use ambit_domains::Cases;
pub use checks::{Bounds, CallOutcome, Outcome};
pub use flows::{Flows, Sink, Source};
pub use infer::{Signs, guess_clauses, passes_on_allocation};
pub use loops::{Count, Loop, Phase};
pub use options::{Options, Solver, Subject};
pub use passes::{
    Guesses, Member, contradictions, guess_together, holds_at_start, refine, rehearse, sketch,
    summarize,
};
pub use program::{Body, Callee, Global, Optional, Program, Stored, Trend, Uses, Verdicts};
pub use results::{Analysis, Contract, Summarized};
pub use state::{Fact, Pointer, Target};
pub use techniques::Techniques;
pub use transform::{ClauseCheck, gives_errno, is_library_allocator, is_modelled, library_call};
pub use verdict::{Origin, Verdict};
