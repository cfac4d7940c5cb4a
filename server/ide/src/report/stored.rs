//! Takes what is shown of a settled function from the store, where that has it.

use ambit_codec::Digest;
use ambit_workspace::{Db, Function, Program, Stage, place_of};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::aliases::all_aliases;
use crate::checks::habits;
use crate::context::Steady;
use crate::ownership::{acquired, acquires_below, calls_few, forgotten_members, kept_parameters};
use crate::properties::{cycle_of, has_secrets, reached};

/// The name tells one thing that is made of a function from another.
pub(crate) fn stored<'db, T: Serialize + DeserializeOwned>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
    name: &str,
    make: impl FnOnce() -> T,
) -> T {
    match stage {
        Stage::Settled => ambit_workspace::stored(db, program, function, name, compare, make),
        Stage::Sketch | Stage::Quick => make(),
    }
}

fn compare<'db>(
    db: &'db dyn Db,
    program: Program,
    number: u16,
    function: Option<Function<'db>>,
) -> Option<Digest> {
    let (query, depth) = Steady::of_number(number)?;
    let of = |value: &dyn std::fmt::Debug| Digest::of(format!("{value:?}"));
    Some(match query {
        Steady::Habits => Digest::of(&**habits(db, program)),
        Steady::Forgotten => of(&**forgotten_members(db, program, function?)),
        Steady::AcquiresBelow => Digest::of(**acquires_below(db, program, function?, depth)),
        Steady::CallsFew => Digest::of(**calls_few(db, program, function?)),
        Steady::Acquired => of(&**acquired(db, program, function?, depth)),
        Steady::KeptParameters => Digest::of(**kept_parameters(db, program, function?, depth)),
        Steady::Cycle => Digest::of(Vec::from_iter(
            cycle_of(db, program, function?)
                .iter()
                .map(|&it| place_of(db, it)),
        )),
        Steady::Aliases => of(&Vec::from_iter(
            all_aliases(db, program)
                .iter()
                .map(|it| (it.0.name(db), &it.1)),
        )),
        Steady::HasSecrets => Digest::of(**has_secrets(db, program)),
        Steady::Secrets => of(&**reached(db, program, function?)),
    })
}
