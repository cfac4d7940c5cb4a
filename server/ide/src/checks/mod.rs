//! Each check with its place, its verdict, its message and its chain. Nothing here names a kind.

mod allocators;
mod chains;
mod clauses;
mod evidence;
mod findings;
mod floods;
mod ignore;

mod leaks;
mod messages;
mod tally;
mod techniques;
mod verdicts;

pub(crate) use allocators::{habits, pointer_calls};
pub(crate) use chains::{chain_of, explained, explained_with};
pub(crate) use clauses::describe;
pub(crate) use ignore::{IGNORE, idle_comments};
pub(crate) use leaks::forgotten_at;
pub(crate) use messages::worded;
pub use tally::{Tally, spell_verdict};
pub(crate) use tally::{first_on_each_line, spell_standing};
pub use verdicts::CheckReport;
pub(crate) use verdicts::{Subject, all_checks, outcome_of};
