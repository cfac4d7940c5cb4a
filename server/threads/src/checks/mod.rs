//! Judges what the threads were found to do. Proofs hold for every schedule, and reports need evidence.

mod across_calls;
mod conflicts;
mod deadlocks;
mod excuses;
mod habits;
mod handovers;
mod inner_locks;
mod interrupts;
mod judge;
mod locks;
mod races;
mod sharing;
mod witnesses;

use judge::Judge;

use crate::census::Census;
use crate::findings::{Findings, FunctionFindings};
use crate::outline::Outlines;
use crate::program::Program;

/// `None` where that takes too long.
pub fn analyze(program: &Program<'_>) -> Option<Findings> {
    let mut census = Census::of(Outlines::of(program));
    let mut terms = census.outlines.terms.clone();
    let flags = crate::flags::Flags::of(&census);
    let flows = crate::flow::flows(&census, &flags, &mut terms);
    census.outlines.terms = terms;
    let mut findings = Findings {
        functions: vec![FunctionFindings::default(); program.parts.len()],
        ..Findings::default()
    };
    let walked = crate::walk::walk(&census, &flows)?;
    let mut judge = Judge::new(&census, &flows, &walked);
    judge.raisers = handovers::raisers(&judge, &flags);
    judge.steady_reloads = inner_locks::steady_reloads(&judge);
    let mut accesses = races::check(&judge);
    sharing::describe(&judge, &accesses, &mut findings);
    interrupts::check(&judge, &mut accesses, &mut findings);
    witnesses::check(&judge, &mut accesses);
    habits::check(&judge, &mut accesses);
    for verdicts in [accesses, locks::check(&judge), deadlocks::check(&judge)] {
        verdicts.deliver(&mut findings);
    }
    Some(findings)
}
