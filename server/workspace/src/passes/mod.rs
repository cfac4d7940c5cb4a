//! The queries for a function's two passes. What others need of a pass is a small query of its own,
//! so that they run again only when that has changed.

mod contracts;
mod cycles;
mod first;
mod globals;
mod jobs;
mod questions;
mod records;
mod results;
mod schedule;
mod second;
mod shards;
mod stored;
mod subject;
mod trials;
mod view;

use std::sync::Arc;

use ambit_analysis::{Analysis, Fact};
use ambit_codec::Digest;
use ambit_ir::{Name, Type};
pub use contracts::{declared, holds_initially, refused_clauses, refused_invariants, written_for};
pub use first::is_reliable;
pub use jobs::work;
pub use records::invariant_of;
pub(crate) use results::digest_of_pass;
pub use results::{Stage, analysis, contract, failure, mark_evictable};
pub use schedule::{Pass, run_pass};
pub use second::unrolling_trial;
use serde::{Deserialize, Serialize};
pub use shards::{Workers, run_pass_on};
pub use trials::{contract_trial, read_clauses};
#[cfg(feature = "measure")]
pub use view::with_subject;

use crate::inputs::{CacheEntry, Db};

type Arguments = Vec<(Type, Fact)>;
type Calls = Arc<[(Name, Arguments)]>;

/// What others need of a pass.
#[derive(Serialize, Deserialize)]
struct Outline {
    result: Option<Fact>,
    calls: Calls,
}

/// What is left of a pass.
struct PassResult {
    outline: Outline,
    analysis: CacheEntry,
    /// Of all that it was made from, where there is a store.
    digest: Digest,
}

impl Outline {
    fn take(analysis: &mut Analysis) -> Outline {
        Outline {
            result: analysis.result.clone(),
            calls: std::mem::take(&mut analysis.calls).into(),
        }
    }
}

impl PassResult {
    /// The store has no analyses. One that a cluster has not made either is made when it is asked for.
    fn new(
        db: &dyn Db,
        outline: Outline,
        analysis: Option<Analysis>,
        digest: Digest,
    ) -> PassResult {
        let analysis = analysis.or_else(|| Some(db.shared().delivered.remove(&digest)?.1));
        PassResult {
            outline,
            analysis: analysis
                .map_or_else(CacheEntry::evicted, |it| db.shared().analyses.insert(it)),
            digest,
        }
    }
}
