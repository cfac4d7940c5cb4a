//! The queries for a function's two passes. What others need of a pass is a small query of its own,
//! so that they run again only when that has changed.

mod contracts;
mod cycles;
mod exchange;
mod first;
mod globals;
mod jobs;
mod questions;
mod records;
mod results;
mod schedule;
mod second;
mod shards;
mod spread;
mod stored;
mod subject;
mod trials;
mod view;
mod whole;

use std::sync::Arc;

use ambit_analysis::{Analysis, Fact, Subject};
use ambit_codec::{Digest, encode};
use ambit_ir::{Linkage, Name, Type};
pub use contracts::{declared, holds_initially, refused_clauses, refused_invariants, written_for};
pub use first::is_reliable;
pub use jobs::work;
pub use records::invariant_of;
pub(crate) use results::digest_of_pass;
pub use results::{Stage, analysis, contract, failure, mark_evictable};
pub use schedule::{Pass, run_pass, survey_huge};
pub use second::unrolling_trial;
use serde::{Deserialize, Serialize};
pub use spread::{Workers, spread};
pub use trials::{contract_trial, read_clauses};
#[cfg(feature = "measure")]
pub use view::with_subject;
pub use whole::{is_large, link_whole, run_whole_pass};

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
    /// Only a function whose callers are all in sight is told what they pass.
    fn take(analysis: &mut Analysis, subject: Option<&Subject>) -> Outline {
        let calls = std::mem::take(&mut analysis.calls).into_iter();
        Outline {
            result: analysis.result.clone(),
            calls: calls
                .filter(|it| {
                    subject.is_none_or(|it| it.options.is_closed)
                        || it.0.linkage != Linkage::External
                })
                .collect(),
        }
    }
}

impl PassResult {
    /// One that has come from the store gets its analysis from there too, when that is asked for.
    fn new(
        db: &dyn Db,
        outline: Outline,
        analysis: Option<Analysis>,
        digest: Digest,
    ) -> PassResult {
        if let Some((store, analysis)) = db
            .shared()
            .store()
            .zip(analysis.as_ref())
            .filter(|_| digest != Digest::default())
        {
            stored::add_analysis(store, digest, &encode(analysis));
        }
        PassResult {
            outline,
            analysis: analysis
                .map_or_else(CacheEntry::evicted, |it| db.shared().analyses.insert(it)),
            digest,
        }
    }

    /// From memory, or else from the store, or else made again.
    fn analysis(&self, db: &dyn Db, again: impl FnOnce() -> Analysis) -> Arc<Analysis> {
        let store = db
            .shared()
            .store()
            .filter(|_| self.digest != Digest::default());
        let load = || {
            store
                .and_then(|it| stored::find_analysis(it, self.digest))
                .unwrap_or_else(again)
        };
        db.shared().analyses.get(&self.analysis, load)
    }
}
