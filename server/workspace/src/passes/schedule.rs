//! Runs a pass over many functions on all threads.
//!
//! Any order gives the same results, since queries make what they need. But a thread that asks for
//! what another is making would wait, so a function starts only when those that it needs are done.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Condvar, Mutex, PoisonError};

use rayon::prelude::*;

use super::second::is_settled_first;
use crate::inputs::{Database, Db, Program, lock};
use crate::link::{call_graph, callers, is_huge, prepare_linking, ranking};
use crate::queries::{Function, visiting};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// Reads what linking needs.
    Constraints,
    /// Needs the callees.
    First,
    /// Needs the callers, where all are in sight.
    Second,
}

/// Functions are named by their places in the call graph's list.
struct Queue {
    /// The largest comes first, so that no thread is left alone with it at the end.
    ready: BinaryHeap<(usize, Reverse<usize>)>,
    /// For each function, how many it still waits for.
    waits: Vec<usize>,
    left: usize,
}

/// Ends the other workers when one unwinds.
struct Worker<'a>(&'a Mutex<Queue>, &'a Condvar);

/// Runs a job for the `wanted` functions and for all that they need, in rayon's current pool.
pub fn run_pass<'db>(
    db: &'db Database,
    program: Program,
    pass: Pass,
    wanted: &dyn Fn(Function<'db>) -> bool,
    job: &(dyn Fn(&Database, Function<'_>) + Sync),
) {
    if pass == Pass::First {
        run_pass(db, program, Pass::Constraints, &|_| true, &|db, it| {
            prepare_linking(db, program, it)
        });
    }
    let order = &call_graph(db, program).order;
    run_part(
        db,
        program,
        pass,
        (0..order.len()).filter(|&it| wanted(order[it])).collect(),
        &[],
        job,
    );
}

/// Links a huge program for a server, unit by unit, and runs a job that reads each function. Their IR is not kept.
pub fn survey_huge(
    db: &Database,
    program: Program,
    job: &(dyn Fn(&Database, Function<'_>) + Sync),
) {
    if !is_huge(db, program) {
        return;
    }
    db.shared().save_memory();
    program
        .units(db)
        .par_iter()
        .for_each_with(db.clone(), |db, &unit| {
            let db: &Database = db;
            visiting(unit, || {
                for function in call_graph(db, program).order_in(db, unit) {
                    prepare_linking(db, program, function);
                    job(db, function);
                }
            });
        });
}

/// For the functions at some places and all that they need, but for those that are marked as done.
pub(super) fn run_part(
    db: &Database,
    program: Program,
    pass: Pass,
    mut pending: Vec<usize>,
    done: &[bool],
    job: &(dyn Fn(&Database, Function<'_>) + Sync),
) {
    let graph = call_graph(db, program);
    let count = graph.order.len();
    let mut queue = Queue {
        ready: BinaryHeap::new(),
        waits: vec![0; count],
        left: 0,
    };
    let (mut dependents, mut sizes) = (vec![Vec::new(); count], vec![None; count]);

    while let Some(place) = pending.pop() {
        let size = graph.order[place].item(db).tokens.len();
        if sizes[place].replace(size).is_none() {
            for needed in dependencies(db, program, place, pass)
                .into_iter()
                .filter(|&it| done.get(it) != Some(&true))
            {
                dependents[needed].push(place);
                queue.waits[place] += 1;
                pending.extend(sizes[needed].is_none().then_some(needed));
            }
            queue
                .ready
                .extend((queue.waits[place] == 0).then_some((size, Reverse(place))));
            queue.left += 1;
        }
    }
    let (queue, changed) = (&Mutex::new(queue), &Condvar::new());
    let work = |db: Database| {
        let (_worker, order) = (Worker(queue, changed), &call_graph(&db, program).order);
        loop {
            let mut own = changed
                .wait_while(lock(queue), |it| it.left > 0 && it.ready.is_empty())
                .unwrap_or_else(PoisonError::into_inner);
            let Some((_, Reverse(place))) = own.ready.pop().filter(|_| own.left > 0) else {
                return;
            };
            drop(own);
            job(&db, order[place]);
            let mut own = lock(queue);
            own.left = own.left.saturating_sub(1);
            for &next in &dependents[place] {
                own.waits[next] -= 1;
                if own.waits[next] == 0 {
                    own.ready.push((sizes[next].unwrap_or(0), Reverse(next)));
                    changed.notify_one();
                }
            }
        }
    };
    let (snapshots, work) = (vec![db.clone(); rayon::current_num_threads()], &work);
    rayon::scope(|scope| {
        snapshots
            .into_iter()
            .for_each(|db| scope.spawn(move |_| work(db)))
    });
}

/// The places of all functions in lists, each after the lists with those that it needs.
pub(super) fn waves(db: &dyn Db, program: Program, pass: Pass) -> Vec<Vec<usize>> {
    let count = call_graph(db, program).order.len();
    let (mut dependents, mut waits) = (vec![Vec::new(); count], vec![0; count]);
    for (place, waits) in waits.iter_mut().enumerate() {
        for needed in dependencies(db, program, place, pass) {
            dependents[needed].push(place);
            *waits += 1;
        }
    }
    let first = Vec::from_iter((0..count).filter(|&it| waits[it] == 0));
    let next = |wave: &Vec<usize>| {
        let freed = wave
            .iter()
            .flat_map(|&it| &dependents[it])
            .copied()
            .filter(|&it| {
                waits[it] -= 1;
                waits[it] == 0
            });
        let mut next = Vec::from_iter(freed);
        next.sort_unstable();
        (!next.is_empty()).then_some(next)
    };
    std::iter::successors(Some(first), next).collect()
}

/// The places of the functions whose pass that of this one waits for.
pub(super) fn dependencies(db: &dyn Db, program: Program, place: usize, pass: Pass) -> Vec<usize> {
    let graph = call_graph(db, program);
    let function = graph.order[place];
    let ranks = || &ranking(db, program).ranks;
    match pass {
        Pass::Constraints => Vec::new(),
        Pass::First => ranking(db, program).callees[place]
            .iter()
            .copied()
            .filter(|&it| ranks()[it] < ranks()[place])
            .collect(),
        Pass::Second => {
            let callers = callers(db, program, function).iter().flatten();
            let callees = ranking(db, program).callees[place].iter().copied();
            let callees =
                callees.filter(|&it| is_settled_first(db, program, graph.order[it], function));
            callers
                .filter_map(|&it| graph.position(it))
                .filter(|&it| ranks()[it] > ranks()[place])
                .chain(callees)
                .collect()
        }
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        lock(self.0).left = 0;
        self.1.notify_all();
    }
}
