//! Runs a program from `main` under a few schedules, in search of a race that locks and joins alone do not show,
//! such as one behind a wrong count in a hand-made barrier. A race in a run is evidence, and no run proves anything.

mod machine;
mod memory;
mod synchronization;

use indexmap::IndexSet;
use machine::Machine;
pub(crate) use memory::Touch;
use memory::{Clock, Datum};
use rustc_hash::FxBuildHasher;

use crate::outline::Outlines;
use crate::program::Role;

const RUNS: u64 = 96;

/// In instructions, for one run and for all. That is some milliseconds, and enough for a few threads to end.
const MOST_STEPS: usize = 8_000;
const BUDGET: usize = 250_000;

/// Pairs of accesses that nothing has ordered, the later one first.
pub(crate) fn races(outlines: &Outlines<'_>) -> IndexSet<(Touch, Touch), FxBuildHasher> {
    let (mut found, mut steps) = (IndexSet::default(), 0);
    let Some(main) = outlines
        .program
        .parts
        .iter()
        .position(|it| it.role == Role::Main)
    else {
        return found;
    };
    for seed in 0..RUNS {
        (outlines.program.poll)();
        let mut machine = Machine::new(outlines, &mut found, seed << 32);
        if steps > BUDGET
            || machine
                .spawn(main, vec![Datum::Int(1)], None, Clock::default())
                .is_none()
        {
            break;
        }
        steps += run(&mut machine, 8 << (seed % 6));
    }
    found
}

/// Gives each thread up to so many steps at a time, and returns how many were taken in all.
fn run(machine: &mut Machine<'_, '_>, most: usize) -> usize {
    let (mut steps, mut blocked) = (0, Vec::new());
    while steps < MOST_STEPS {
        let ready: Vec<usize> = (0..machine.threads.len())
            .filter(|it| !machine.threads[*it].is_stopped && !blocked.contains(it))
            .collect();
        if ready.is_empty() {
            break;
        }
        machine.current = ready[machine.below(ready.len())];
        for _ in 0..=machine.below(most) {
            steps += 1;
            let progress = machine.step();
            if progress == Some(false) {
                blocked.push(machine.current);
                break;
            }
            blocked.clear();
            if progress.is_none() {
                machine.threads[machine.current].is_stopped = true;
                break;
            }
        }
    }
    steps
}
