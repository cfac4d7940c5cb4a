//! Judges what the threads were found to do. Proofs hold for every schedule, and reports need evidence.

mod conflicts;
mod deadlocks;
mod habits;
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

pub fn analyze(program: &Program<'_>) -> Findings {
    let mut census = Census::of(Outlines::of(program));
    let mut terms = census.outlines.terms.clone();
    let flows = crate::flow::flows(&census, &mut terms);
    census.outlines.terms = terms;
    let mut findings = Findings {
        functions: vec![FunctionFindings::default(); program.parts.len()],
        ..Findings::default()
    };
    let Some(walked) = crate::walk::walk(&census, &flows) else {
        findings
            .functions
            .iter_mut()
            .for_each(|it| it.is_unchecked = true);

        return findings;
    };
    let judge = Judge::new(&census, &flows, &walked);
    let mut accesses = races::check(&judge);
    sharing::describe(&judge, &accesses, &mut findings);
    interrupts::check(&judge, &mut accesses, &mut findings);
    witnesses::check(&judge, &mut accesses);
    habits::check(&judge, &mut accesses);
    for verdicts in [accesses, locks::check(&judge), deadlocks::check(&judge)] {
        verdicts.deliver(&mut findings);
    }
    findings
}
