//! Pairs of accesses that lie in two functions, and belong to one computation of a common caller.

use ambit_ir::{Exit, Op, Value};
use rustc_hash::FxHashSet;

use super::judge::Judge;
use crate::outline::{Action, Shape};
use crate::program::{PartId, Site};
use crate::walk::{ThreadId, Use};

/// Accesses that are further below their common caller have little to do with each other.
const MOST_DEPTH: usize = 2;

pub(super) struct Calls<'c, 'j, 'a> {
    judge: &'c Judge<'j, 'a>,
    /// For each function, the calls that surely go to it.
    callers: Vec<Vec<Site>>,
    /// Whether each function only computes. After input, output or a wait, a program expects new values.
    computes: Vec<bool>,
    entered: FxHashSet<(PartId, ThreadId)>,
}

impl<'c, 'j, 'a> Calls<'c, 'j, 'a> {
    pub fn of(judge: &'c Judge<'j, 'a>) -> Self {
        let (census, parts) = (judge.census, judge.census.callees.len());
        let entered = judge.walked.entries.iter().map(|it| (it.0, it.1)).collect();
        let mut calls = Calls {
            judge,
            callers: vec![Vec::new(); parts],
            computes: vec![false; parts],
            entered,
        };
        for (part, outline) in census.outlines.each() {
            for (_, event) in outline.all_events() {
                if let Some(callee) = calls.callee((part, event.value)) {
                    calls.callers[callee].push((part, event.value));
                }
            }
        }
        for _ in 0..=MOST_DEPTH {
            for (part, outline) in census.outlines.each() {
                calls.computes[part] = outline
                    .shape
                    .function
                    .values
                    .keys()
                    .all(|it| calls.only_computes((part, it)));
            }
        }
        calls
    }

    /// Whether the first read decides on the call that makes the second, or goes into its arguments. For a sample it is
    /// enough that the program only computes between the two. None of `writes` may have to come between.
    pub fn reads_again(&self, first: &Use, second: &Use, writes: &[&Use], is_sample: bool) -> bool {
        let census = self.judge.census;
        // Calls with other arguments may read other bytes.
        if [first, second].iter().any(|it| {
            census
                .definite(&census.targets(it.site.0, it.access.address))
                .is_none()
        }) {
            return false;
        }
        let (earlier, later) = (self.places(first), self.places(second));
        let written: Vec<Site> = writes
            .iter()
            .flat_map(|it| self.places(it))
            .map(|it| it.0)
            .collect();
        let is_pair = |&((part, a), a_computes): &(Site, bool),
                       &((other, b), b_computes): &(Site, bool)| {
            let shape = self.shape(part);
            if part != other
                || !shape.precedes(a, b)
                || ((part, a), (part, b)) == (first.site, second.site)
            {
                return false;
            }
            let is_between = |it: Value| shape.dominates(a, it) && shape.dominates(it, b);
            let is_for_call = (part, a) == first.site
                && (shape.is_decided_by(b, a) || self.is_passed(part, a, b));
            let is_one_step = || {
                is_sample
                    && a_computes
                    && b_computes
                    && shape
                        .function
                        .values
                        .keys()
                        .all(|it| !is_between(it) || self.only_computes((part, it)))
            };
            !written.iter().any(|it| it.0 == part && is_between(it.1))
                && (is_for_call || is_one_step())
                && ((part, a) == first.site || self.may_return_unwritten(first.site, &written))
        };
        earlier.iter().any(|a| later.iter().any(|b| is_pair(a, b)))
    }

    /// As in `set(key, get(key) + 1)`, where either call may also be the access itself.
    pub fn stores_result(&self, read: &Use, write: &Use) -> bool {
        let (getter, setter) = (self.shape(read.site.0), self.shape(write.site.0));
        let Op::Store(_, held) = *setter.function.op(write.site.1) else {
            return false;
        };
        let is_returned = getter.function.blocks.values().any(|it| matches!(it.exit, Exit::Return(Some(result)) if getter.depends(result, &|it| it == read.site.1)));
        let gets = self.calls_of(read).filter(|_| is_returned);
        gets.chain([read.site]).any(|(part, get)| {
            let is_stored_here = part == write.site.0 && (part, get) != read.site && setter.depends(held, &|it| it == get);
            is_stored_here || self.calls_of(write).filter(|it| it.0 == part).any(|(_, set)| {
                let (shape, terms) = (self.shape(part), &self.judge.census.outline(part).terms);
                let (keys, passed) = (arguments(shape, get), arguments(shape, set));
                let is_result = |it: Value| matches!(*setter.function.op(it), Op::Parameter(index) if passed.get(index as usize).is_some_and(|&it| shape.depends(it, &|it| it == get)));
                setter.depends(held, &is_result) && keys.iter().all(|&key| passed.iter().any(|&it| terms[it] == terms[key]))
            })
        })
    }

    fn shape(&self, part: PartId) -> &'j Shape<'a> {
        &self.judge.census.outline(part).shape
    }

    fn calls_of(&self, access: &Use) -> impl Iterator<Item = Site> {
        let thread = access.thread;
        self.callers[access.site.0]
            .iter()
            .copied()
            .filter(move |it| self.entered.contains(&(it.0, thread)))
    }

    fn callee(&self, (part, value): Site) -> Option<PartId> {
        let (census, outline) = (self.judge.census, self.judge.census.outline(part));
        matches!(outline.shape.function.op(value), Op::Call(_)).then_some(())?;
        outline.events[outline.shape.home(value)]
            .iter()
            .find_map(|it| match it.action {
                Action::Call { callee, .. } if it.value == value => {
                    match census.bodies(&census.targets(part, callee))[..] {
                        [only] => Some(only),
                        _ => None,
                    }
                }
                _ => None,
            })
    }

    fn only_computes(&self, site: Site) -> bool {
        let outline = self.judge.census.outline(site.0);
        match outline.shape.function.op(site.1) {
            Op::Call(_) => self.callee(site).is_some_and(|it| self.computes[it]),
            Op::Load(access) | Op::Store(access, _) => !self
                .judge
                .census
                .outlines
                .terms
                .is_absolute(outline.terms[access.address]),
            op => !matches!(op, Op::Havoc(_)),
        }
    }

    /// The access, and the calls that lead to it with whether they only compute.
    fn places(&self, access: &Use) -> Vec<(Site, bool)> {
        let (mut all, mut done) = (vec![(access.site, true)], 0);
        for _ in 0..MOST_DEPTH {
            for index in std::mem::replace(&mut done, all.len())..all.len() {
                let part = all[index].0.0;
                let calls = self.callers[part]
                    .iter()
                    .filter(|it| self.entered.contains(&(it.0, access.thread)));
                all.extend(calls.map(|&it| (it, self.computes[part])));
            }
        }
        all
    }

    fn is_passed(&self, part: PartId, value: Value, call: Value) -> bool {
        let shape = self.shape(part);
        arguments(shape, call)
            .iter()
            .any(|&it| shape.depends(it, &|it| it == value))
    }

    fn may_return_unwritten(&self, (part, read): Site, written: &[Site]) -> bool {
        let shape = self.shape(part);
        let (mut seen, mut pending) = (shape.function.per_block::<bool>(), vec![shape.home(read)]);
        while let Some(block) = pending.pop() {
            let is_written = written.iter().any(|it| {
                it.0 == part && shape.home(it.1) == block && !shape.dominates(it.1, read)
            });
            if is_written || std::mem::replace(&mut seen[block], true) {
                continue;
            }
            match &shape.function.blocks[block].exit {
                Exit::Return(_) => return true,
                exit => pending.extend(exit.successors()),
            }
        }
        false
    }
}

fn arguments<'s>(shape: &Shape<'s>, call: Value) -> &'s [Value] {
    if let Op::Call(call) = shape.function.op(call) {
        &call.arguments
    } else {
        &[]
    }
}
