//! Follows all ways through a region, block by block. An inner loop changes its variables to anything, but for the
//! direction in which each is shown to move.

use std::cell::RefCell;
use std::rc::Rc;

use ambit_ir::{Block, Exit, Op, Value};
use rustc_hash::FxHashMap;

use crate::body::{Body, Region, limits};
use crate::cells::is_steady;
use crate::joins::{sample, thin_out};
use crate::linear::Linear;
use crate::path::{Atom, Path, Source};
use crate::slice::Slice;
use crate::terms::{Terms, between};

/// Each result that may wrap doubles the rounds of its path.
const MOST_WRAPS: usize = 4;

pub(crate) struct Walker<'a> {
    pub terms: Terms<'a>,
    pub slice: Slice,
    width: Width,
    trends: RefCell<FxHashMap<usize, Rc<[Trend]>>>,
}

/// How many paths a block may have.
#[derive(Clone, Copy)]
pub(crate) enum Width {
    /// More are merged, so that all runs are covered.
    Merged(usize),
    /// More are dropped, and so are those that are not followed exactly. That serves evidence, and no proof.
    Sampled(usize),
}

/// A variable of a loop, and the sign of its steps.
type Trend = (Atom, i128);

#[derive(Default)]
pub(crate) struct Ends {
    /// The paths that come to the target, each with its last block.
    pub arrivals: Vec<(Path, Block)>,
    /// Those that leave the region in another way, where they are asked for.
    pub departures: Vec<Path>,
    /// Those that get to the calls that are asked for.
    pub calls: Vec<(Path, Value)>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Wanted<'a> {
    pub target: Option<Block>,
    pub departures: bool,
    pub calls: &'a [Value],
}

impl<'a> Walker<'a> {
    pub fn new(terms: Terms<'a>, slice: Slice, width: Width) -> Walker<'a> {
        Walker {
            terms,
            slice,
            width,
            trends: RefCell::default(),
        }
    }

    /// For evidence.
    pub fn sampling(mut self, most: usize) -> Walker<'a> {
        self.terms.begin_sampling();
        Walker {
            width: Width::Sampled(most),
            ..self
        }
    }

    /// The phis and the cells that a loop changes, as they are at its head.
    pub fn variables(&self, region: &Region) -> Vec<Atom> {
        let Terms { body, cells, .. } = self.terms;
        let head = body.head(region);
        let phis = body.ir.blocks[head].phis.iter().copied();
        let phis =
            phis.filter(|&it| self.slice.values.contains(&it) && body.number_type(it).is_some());
        let written = cells
            .written
            .iter()
            .filter(|it| body.is_in(region, *it.0))
            .flat_map(|it| it.1);
        let mut written: Vec<usize> = written
            .map(|it| it.0)
            .filter(|it| self.slice.cells.contains(it))
            .collect();
        written.sort_unstable();
        written.dedup();
        phis.map(Atom::Value)
            .chain(written.into_iter().map(|it| Atom::CellAt(it, head)))
            .collect()
    }

    /// What a variable becomes as a path jumps from a block to its loop's head.
    pub fn passed(&self, path: &Path, from: Block, variable: Atom) -> Source {
        match variable {
            Atom::CellAt(cell, _) => path.cells[cell],
            _ => {
                let mut incoming = self.terms.body.incoming(self.terms.value_of(variable));
                incoming
                    .find(|it| it.0 == from)
                    .map_or(Source::Atom(variable), |it| Source::Value(it.1))
            }
        }
    }

    /// From a loop's head back to it.
    pub fn round(&self, region: &Region, mut start: Path, departures: bool) -> Option<Ends> {
        let head = self.terms.body.head(region);
        start.cells = (0..self.terms.cells.all.len())
            .map(|it| Source::Atom(Atom::CellAt(it, head)))
            .collect();
        start.blocks.clear();
        self.walk(
            region,
            start,
            Wanted {
                target: Some(head),
                departures,
                calls: &[],
            },
        )
    }

    /// There is no answer where an inner loop has several entries, or the steps run out.
    pub fn walk(&self, region: &Region, start: Path, wanted: Wanted<'_>) -> Option<Ends> {
        let (body, mut ends) = (self.terms.body, Ends::default());
        let mut waiting: Vec<Vec<Path>> = vec![Vec::new(); region.len()];
        waiting[0].push(start);
        for rank in region.clone() {
            let block = body.order.blocks[rank];
            let inner = body.order.component(rank).filter(|_| rank > region.start);
            (!self.terms.solver.is_spent() && inner.is_none_or(|it| body.has_one_entry(&it)))
                .then_some(())?;
            let paths = std::mem::take(&mut waiting[rank - region.start]);
            let paths = match self.width {
                Width::Merged(most) => thin_out(&self.terms, block, paths, most),
                Width::Sampled(most) if is_passable(body, block, wanted.calls) => {
                    sample(&self.terms, paths, most)
                }
                Width::Sampled(_) => continue,
            };
            for path in self.run_all(paths, block, wanted, &mut ends) {
                let mut targets = body.ir.blocks[block].exit.successors();
                if targets.is_empty() && wanted.departures {
                    ends.departures.push(path.clone());
                }
                targets.retain(|it| {
                    let is_inside =
                        region.contains(&body.order.rank[*it]) || wanted.target == Some(*it);
                    body.program.is_reached(*it) && (is_inside || wanted.departures)
                });
                for (path, &to) in std::iter::repeat_n(path, targets.len()).zip(&targets) {
                    let next = body.order.rank[to];
                    for path in self.take_edge(path, block, to) {
                        if wanted.target == Some(to) {
                            ends.arrivals.push((path, block));
                        } else if !region.contains(&next) {
                            ends.departures.push(path);
                        } else if next > rank {
                            waiting[next - region.start].push(self.enter(path, block, to)?);
                        }
                    }
                }
            }
        }
        Some(ends)
    }

    /// The cases of a path in which each result has wrapped a known number of times, with some sums in each.
    pub fn unwrapped(&self, path: Path, sums: Vec<Linear>) -> Vec<(Path, Vec<Linear>)> {
        let mut wraps = path.wraps.clone();
        wraps.sort_by_key(|wrap| !sums.iter().any(|it| it.has(|it| it == wrap.result)));
        let mut cases = vec![(path, sums)];
        for (index, wrap) in wraps.iter().enumerate() {
            for (mut path, sums) in std::mem::take(&mut cases) {
                let own = path
                    .wraps
                    .iter()
                    .find(|it| it.result == wrap.result)
                    .filter(|_| index < MOST_WRAPS);
                let Some(exact) = own.map(|it| it.exact.clone()) else {
                    path.assume_all(between(&Linear::of(wrap.result), limits(wrap.ty)));
                    cases.push((
                        Path {
                            is_blurred: true,
                            ..path
                        },
                        sums,
                    ));
                    continue;
                };
                for multiple in wrap.multiples.clone() {
                    let (mut case, result) = (path.clone(), &exact - (multiple << wrap.ty.bits));
                    self.terms.solver.spend(path.weight());
                    case.has_wrapped |= multiple != 0;
                    case.replace(wrap.result, &result);
                    // The outermost limits follow from the operands' types, which are no facts where those are signed.
                    let [above, below] = between(&result, limits(wrap.ty));
                    case.assume_all((multiple > *wrap.multiples.start()).then_some(above));
                    case.assume_all((multiple < *wrap.multiples.end()).then_some(below));
                    if !self.terms.solver.refutes(&[], &case.facts) {
                        let replaced = sums.iter().map(|it| {
                            it.substitute(|it| (it == wrap.result).then(|| result.clone()))
                        });
                        cases.push((case, replaced.collect()));
                    }
                }
            }
        }
        cases
    }

    fn run_all(
        &self,
        mut paths: Vec<Path>,
        block: Block,
        wanted: Wanted<'_>,
        ends: &mut Ends,
    ) -> Vec<Path> {
        let body = self.terms.body;
        paths
            .iter_mut()
            .for_each(|it| self.run(it, block, wanted, ends));
        for &call in body.ir.blocks[block]
            .body
            .iter()
            .filter(|it| self.slice.scans.contains(it))
        {
            let Some(string) = body.scanned_string(call) else {
                continue;
            };
            paths
                .iter_mut()
                .for_each(|it| self.terms.accessed(it, string));
            if body.program.callee(call).searches && !self.terms.solver.is_spent() {
                self.terms
                    .solver
                    .spend(paths.iter().map(Path::weight).sum());
                paths = paths
                    .into_iter()
                    .flat_map(|it| self.terms.searched(it, call, string))
                    .collect();
            }
        }
        paths
    }

    fn run(&self, path: &mut Path, block: Block, wanted: Wanted<'_>, ends: &mut Ends) {
        let Terms { body, cells, .. } = self.terms;
        path.blocks.push(block);
        self.terms
            .solver
            .spend(body.ir.blocks[block].body.len() + 8);
        for &instruction in &body.ir.blocks[block].body {
            let op = body.ir.op(instruction);
            if let Op::Load(access) | Op::Store(access, _) = op
                && self.slice.scans.contains(&instruction)
            {
                self.terms.accessed(path, access.address);
            }
            if wanted.calls.contains(&instruction) {
                ends.calls.push((path.clone(), instruction));
            }
            if let Some(&cell) = cells.of_load.get(&instruction)
                && cells.all[cell].is_written
                && self.slice.cells.contains(&cell)
            {
                path.sources.insert(instruction, path.cells[cell]);
            }
            for &(cell, holds) in cells.written.get(&instruction).into_iter().flatten() {
                if self.slice.cells.contains(&cell) {
                    path.cells[cell] = holds.map_or(
                        Source::Atom(Atom::CellAfter(cell, instruction)),
                        Source::Value,
                    );
                }
            }
        }
    }

    fn is_before_loop(&self, block: Block) -> bool {
        self.terms.body.order.rank[block] < self.terms.region.start
    }

    fn take_edge(&self, mut path: Path, from: Block, to: Block) -> Vec<Path> {
        if self.slice.branches.contains(&from) || self.is_before_loop(from) {
            return self.terms.along(path, from, to);
        }
        if !matches!(self.terms.body.ir.blocks[from].exit, Exit::Jump(..)) {
            self.terms.solver.spend(path.weight());
            path.is_blurred = true;
        }
        vec![path]
    }

    fn enter(&self, mut path: Path, from: Block, to: Block) -> Option<Path> {
        let body = self.terms.body;
        let Some(inner) = body.order.component(body.order.rank[to]) else {
            for (&phi, &argument) in body.ir.blocks[to]
                .phis
                .iter()
                .zip(body.ir.blocks[from].exit.operands())
            {
                if self.slice.values.contains(&phi) || self.is_before_loop(to) {
                    let source = match body.ir.op(argument) {
                        Op::Observe(..) if path.terms.contains_key(&argument) => argument,
                        _ => body.ir.held(argument),
                    };
                    path.sources.insert(phi, Source::Value(source));
                }
            }
            return Some(path);
        };
        path.is_blurred = true;
        if self.is_before_loop(to) || matches!(self.width, Width::Sampled(_)) {
            return Some(path);
        }
        for &(variable, sign) in self.trends(&inner)?.iter() {
            let first = self.passed(&path, from, variable);
            let first = self.terms.of_source(&mut path, first);
            path.assume((Linear::of(self.terms.symbol(variable)) - &first).times(sign));
        }
        for variable in self.variables(&inner) {
            if let Atom::CellAt(cell, _) = variable {
                path.cells[cell] = Source::Atom(variable);
            }
        }
        Some(path)
    }

    fn trends(&self, inner: &Region) -> Option<Rc<[Trend]>> {
        if let Some(known) = self.trends.borrow().get(&inner.start) {
            return Some(Rc::clone(known));
        }
        let variables = self.variables(inner);
        let mut trends: Vec<Trend> = variables
            .iter()
            .flat_map(|&it| [(it, 1), (it, -1)])
            .collect();
        let ends = if trends.is_empty() {
            Ends::default()
        } else {
            self.round(inner, Path::default(), false)?
        };
        for (mut path, from) in ends.arrivals {
            trends.retain(|&(variable, sign)| {
                let next = self.passed(&path, from, variable);
                let step = self.terms.of_source(&mut path, next)
                    - &self.terms.of_source(&mut path, Source::Atom(variable));
                let holds = |path: &Path, step: &Linear| {
                    self.terms.solver.entails(&path.facts, &step.times(sign))
                };
                match path
                    .wraps
                    .iter()
                    .any(|wrap| step.has(|it| it == wrap.result))
                {
                    true => self
                        .unwrapped(path.clone(), vec![step])
                        .iter()
                        .all(|it| holds(&it.0, &it.1[0])),
                    false => holds(&path, &step),
                }
            });
        }
        let trends: Rc<[Trend]> = trends.into();
        self.trends
            .borrow_mut()
            .insert(inner.start, Rc::clone(&trends));
        Some(trends)
    }
}

/// Whether a block may do the same each time, up to the first of some calls.
fn is_passable(body: &Body<'_>, block: Block, calls: &[Value]) -> bool {
    body.ir.blocks[block]
        .body
        .iter()
        .take_while(|it| !calls.contains(it))
        .all(|&it| match *body.ir.op(it) {
            Op::Load(access) | Op::Store(access, _) => is_steady(body, access),
            Op::Call(_) => {
                body.program.callee(it).is_repeatable || !body.program.plain_results(it).is_empty()
            }
            _ => true,
        })
}
