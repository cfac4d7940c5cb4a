//! The queries for a function's two passes. What others need of a pass is a small query of its own,
//! so that they run again only when that has changed.

mod contracts;
mod cycles;
mod first;
mod globals;
mod records;
mod results;
mod schedule;
mod second;
mod subject;
mod trials;
mod view;

use std::sync::Arc;

use ambit_analysis::{Analysis, Fact};
use ambit_ir::{Name, Type};
pub use contracts::{declared, holds_initially, refused_clauses, refused_invariants, written_for};
pub use first::is_reliable;
pub use records::invariant_of;
pub use results::{Stage, analysis, contract, failure, mark_evictable};
pub use schedule::{Pass, run_pass};
pub use second::unrolling_trial;
pub use trials::{contract_trial, read_clauses};
#[cfg(feature = "measure")]
pub use view::with_subject;

use crate::inputs::{CacheEntry, Db};

type Arguments = Vec<(Type, Fact)>;
type Calls = Arc<[(Name, Arguments)]>;

/// What is left of a pass.
struct PassResult {
    result: Option<Fact>,
    calls: Calls,
    analysis: CacheEntry,
}

impl PassResult {
    fn new(db: &dyn Db, mut analysis: Analysis) -> PassResult {
        let calls = std::mem::take(&mut analysis.calls).into();
        PassResult {
            result: analysis.result.clone(),
            calls,
            analysis: db.shared().analyses.insert(analysis),
        }
    }
}
