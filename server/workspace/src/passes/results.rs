//! What the passes have found, at each stage of the analysis.

use std::sync::Arc;

use ambit_analysis::{Analysis, Contract, Techniques};
use ambit_codec::Digest;

use super::first::{first, first_pass, summarize};
use super::second::{refine, second_pass};
use crate::inputs::{Db, Program};
use crate::queries::{Function, ir};

/// How much an analysis knows. Each is true, and each takes longer than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Stage {
    /// The function by itself, which costs no more in a large program than in a small one.
    Sketch,
    /// The first pass, which needs its callees.
    Quick,
    Settled,
}

/// A function's precondition, result and effects, unless it was skipped or Ambit failed on it.
pub fn contract<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Option<&'db Contract> {
    let first = first_pass(db, program, function, stage == Stage::Sketch);
    Some(&first.as_ref()?.as_ref().ok()?.contract)
}

/// What went wrong in Ambit, if anything did.
pub fn failure<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Option<&'db String> {
    let second = || second_pass(db, program, function).as_ref()?.as_ref().err();
    let first = first_pass(db, program, function, stage == Stage::Sketch)
        .as_ref()?
        .as_ref()
        .err();
    first.or_else(|| (stage == Stage::Settled).then(second)?)
}

/// All that is known at a stage of a function that has a contract.
pub fn analysis<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Arc<Analysis> {
    const ANALYZED: &str = "it has been analyzed before";
    let is_sketch = stage == Stage::Sketch;
    let code = || ir(db, function).as_ref().expect(ANALYZED);
    if let Some(Some(Ok(second))) =
        (stage == Stage::Settled).then(|| second_pass(db, program, function))
    {
        let again = || refine(db, program, function, code(), Techniques::all()).expect(ANALYZED);
        return second.analysis(db, again);
    }
    let first = first_pass(db, program, function, is_sketch)
        .as_ref()
        .and_then(|it| it.as_ref().ok());
    let again = || summarize(db, program, function, code(), is_sketch).analysis;
    first.expect(ANALYZED).result.analysis(db, again)
}

/// Says that a settled function's per-point results are not likely to be needed soon.
pub fn mark_evictable<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) {
    first(db, program, function)
        .iter()
        .for_each(|it| it.result.analysis.mark_evictable());
    second_pass(db, program, function)
        .iter()
        .flatten()
        .for_each(|it| it.analysis.mark_evictable());
}

/// Of all that a function's results at a stage were made from. A sketch has none.
pub(crate) fn digest_of_pass<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Option<Digest> {
    let first = (stage != Stage::Sketch).then(|| first_pass(db, program, function, false))?;
    let second = (stage == Stage::Settled)
        .then(|| second_pass(db, program, function).as_ref())
        .flatten();
    Some(Digest::of((
        first
            .as_ref()
            .map(|it| it.as_ref().map(|it| it.result.digest)),
        second.map(|it| it.as_ref().map(|it| it.digest)),
    )))
}
