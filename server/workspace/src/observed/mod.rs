//! Lets the store stand in for what is made of the passes, such as a function's report.
//!
//! Such code reads the program freely, so its reading is recorded. `reading` has the ways in, which each note what was seen, and
//! `trace` carries those notes through queries. `digests` says what a note stands for now.

mod digests;
mod reading;
mod trace;

use ambit_codec::{Digest, decode, encode};
use digests::{Checker, Kept};
pub use digests::{Comparer, place_of};
pub use reading::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub use trace::{Compared, Traced};

use crate::inputs::{Db, Program};
use crate::queries::Function;

/// Runs `make`, unless the store has what it made of a function under a name, and all that it saw then is the same now.
pub fn stored<'db, T: Serialize + DeserializeOwned>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    name: &str,
    compare: Comparer,
    make: impl FnOnce() -> T,
) -> T {
    let Some(store) = db.shared().store() else {
        return make();
    };
    let checker = Checker {
        db,
        program,
        compare,
    };
    let key = Digest::of((name, program.entries(db), checker.function(function)));
    if let Some(known) = store
        .find(key, |seen: Vec<Kept>| checker.all(&seen))
        .and_then(|it| decode(&it.1))
    {
        return known;
    }
    let (value, trace) = trace::record(make);
    let bytes = encode(&value);
    if let Some(mut seen) = checker.kept(&trace) {
        seen.extend(db.shared().root_in(&bytes).map(|_| Kept::Root));
        checker
            .all(&seen)
            .into_iter()
            .for_each(|answers| store.add(key, &seen, answers, &bytes));
    }
    value
}
