//! A loop as its entry and its rounds.

use ambit_ir::{BinaryOp, Block, Exit, Op, Value};

use crate::linear::{Linear, Symbol};
use crate::outcome::Argument;
use crate::path::{Atom, Path, Source};
use crate::rounds::Round;
use crate::solver::connected;
use crate::terms::{Terms, between};
use crate::walk::{Walker, Wanted};

/// The graph of rounds is quadratic in their number.
const MOST_ROUNDS: usize = 64;

/// The ways to a loop are followed one by one where they have at most so many blocks, and are at most so many.
const LONGEST_STEM: usize = 120;
const MOST_STEMS: usize = 6;

/// Otherwise the nearest tests that all of them pass count.
const MOST_GUARDS: usize = 6;

pub(crate) struct System {
    /// For each variable, a value that it is known by.
    pub variables: Vec<Value>,
    pub entry: Round,
    pub is_entry_exact: bool,
    pub rounds: Vec<Round>,
    /// For each round.
    pub paths: Vec<Path>,
    /// The guards of the ways out, where they are asked for.
    pub exits: Vec<Vec<Linear>>,
    /// Each variable that is shifted left, with what holds of the count of its shifts while it is not zero.
    pub shifts: Vec<(Linear, Linear)>,
}

/// A way into the loop, with its last block where that is known.
pub(crate) type Stem = (Path, Option<Block>);

/// All ways from the function's start, and whether some run may miss the loop.
pub(crate) fn stems(walker: &Walker<'_>, arguments: &[Argument]) -> (Vec<Stem>, bool) {
    let Terms {
        body, ref region, ..
    } = walker.terms;
    let wanted = Wanted {
        target: Some(body.head(region)),
        departures: !arguments.is_empty(),
        calls: &[],
    };
    let ends = (region.start <= LONGEST_STEM).then(|| {
        walker.walk(
            &(0..region.start),
            called_with(&walker.terms, arguments),
            wanted,
        )
    });
    match ends.flatten().filter(|it| it.arrivals.len() <= MOST_STEMS) {
        Some(ends) => (
            ends.arrivals
                .into_iter()
                .map(|it| (it.0, Some(it.1)))
                .collect(),
            !ends.departures.is_empty(),
        ),
        None => (vec![common_stem(walker, arguments)], true),
    }
}

/// What holds on all ways into the loop.
pub(crate) fn common_stem(walker: &Walker<'_>, arguments: &[Argument]) -> Stem {
    let Terms {
        body, ref region, ..
    } = walker.terms;
    let (head, mut path) = (body.head(region), called_with(&walker.terms, arguments));
    let edges =
        body.graph
            .dominators(head)
            .filter_map(|to| match body.graph.predecessors[to][..] {
                [from] if matches!(body.ir.blocks[from].exit, Exit::Branch { .. }) => {
                    Some((from, to))
                }
                _ => None,
            });
    let edges: Vec<(Block, Block)> = edges.take(MOST_GUARDS).collect();
    for &(from, to) in edges.iter().rev() {
        if let Ok([only]) = <[Path; 1]>::try_from(walker.terms.along(path.clone(), from, to)) {
            path = only;
        }
    }
    let mut outside = body.graph.predecessors[head]
        .iter()
        .copied()
        .filter(|&it| !region.contains(&body.order.rank[it]));
    (
        Path {
            is_blurred: true,
            ..path
        },
        outside.next().filter(|_| outside.next().is_none()),
    )
}

fn called_with(terms: &Terms<'_>, arguments: &[Argument]) -> Path {
    let mut path = Path::default();
    for &(index, range) in arguments {
        for (_, parameter) in terms.body.parameters().filter(|it| it.0 == index) {
            let sum = terms.of(&mut path, parameter);
            path.assume_all(between(&sum, range));
        }
    }
    path
}

impl System {
    pub fn of_loop(
        walker: &Walker<'_>,
        (mut start, from): Stem,
        with_exits: bool,
    ) -> Option<System> {
        let terms = &walker.terms;
        let atoms = walker.variables(&terms.region);
        let first = atoms
            .iter()
            .zip(0..)
            .map(|(&atom, index)| match (atom, from) {
                (Atom::CellAt(cell, _), _) => {
                    terms.of_source(&mut start, Source::Atom(Atom::CellAtEntry(cell)))
                }
                (_, Some(from)) => {
                    let source = walker.passed(&start, from, atom);
                    terms.of_source(&mut start, source)
                }
                (_, None) => Linear::of(Symbol::Fixed(u32::MAX - index)),
            });
        let entry = Round {
            next: first.collect(),
            guard: start.facts.clone(),
        };
        let is_entry_exact = !std::mem::take(&mut start.is_blurred);
        let ends = walker.round(&terms.region, start, with_exits)?;

        let symbols: Vec<Symbol> = atoms.iter().map(|&it| terms.symbol(it)).collect();
        let variables = atoms.iter().map(|&it| terms.value_of(it)).collect();
        let mut system = System {
            variables,
            entry,
            is_entry_exact,
            rounds: Vec::new(),
            paths: Vec::new(),
            exits: Vec::new(),
            shifts: Vec::new(),
        };
        for (mut path, from) in ends.arrivals {
            let sources: Vec<Source> = atoms
                .iter()
                .map(|&it| walker.passed(&path, from, it))
                .collect();
            for &atom in &atoms {
                terms.of_source(
                    &mut path,
                    if let Atom::Value(phi) = atom {
                        Source::Value(phi)
                    } else {
                        Source::Atom(atom)
                    },
                );
            }
            let next = sources
                .iter()
                .map(|&it| terms.of_source(&mut path, it))
                .collect();
            system.add(walker, &symbols, path, next)?;
        }
        for (path, _) in ends
            .departures
            .into_iter()
            .flat_map(|it| walker.unwrapped(it, Vec::new()))
        {
            system
                .exits
                .push(path.facts.iter().map(|it| in_state(&symbols, it)).collect());
        }
        system.count_shifts(walker, &atoms);
        Some(system)
    }

    /// Adds the rounds of a path, on which some symbols are the variables.
    pub fn add(
        &mut self,
        walker: &Walker<'_>,
        symbols: &[Symbol],
        path: Path,
        next: Vec<Linear>,
    ) -> Option<()> {
        for (path, next) in walker.unwrapped(path, next) {
            let seeds = symbols
                .iter()
                .copied()
                .chain(next.iter().flat_map(Linear::symbols));
            // Tests of fixed symbols tell which rounds can follow each other.
            let fixed = path
                .facts
                .iter()
                .filter(|it| !self.entry.guard.contains(it))
                .flat_map(Linear::symbols);
            let facts = connected(
                &path.facts,
                seeds.chain(fixed.filter(|it| it.is_fixed())).collect(),
            );
            let mut guard: Vec<Linear> =
                facts.into_iter().map(|it| in_state(symbols, it)).collect();
            guard.sort();
            self.rounds.push(Round {
                guard,
                next: next.iter().map(|it| in_state(symbols, it)).collect(),
            });
            self.paths.push(path);
        }
        (self.rounds.len() <= MOST_ROUNDS).then_some(())
    }

    /// Gives each variable that is shifted left a second one, which counts the shifts in a row. While the first is
    /// not zero, those are fewer than its bits.
    fn count_shifts(&mut self, walker: &Walker<'_>, atoms: &[Atom]) {
        let terms = &walker.terms;
        for (index, &atom) in atoms.iter().enumerate() {
            let Atom::Value(phi) = atom else { continue };
            let is_shifted = |path: &Path| {
                let source = path.blocks.last().map(|&it| walker.passed(path, it, atom));
                matches!(source, Some(Source::Value(next)) if is_shift_of(terms, path, next, phi))
            };
            let shifts: Vec<bool> = self.paths.iter().map(is_shifted).collect();
            let Some(ty) = terms
                .body
                .number_type(phi)
                .filter(|_| shifts.contains(&true))
            else {
                continue;
            };
            let (own, count) = (Linear::state(index), Linear::state(self.variables.len()));
            let limit = -&count + i128::from(ty.bits - 1);
            for (round, is_shifted) in self.rounds.iter_mut().zip(shifts) {
                if terms.solver.refutes(&round.guard, &own.is_zero()) {
                    round.assume(limit.clone());
                }
                let is_kept = round.next[index] == own;
                round.next.push(if is_shifted {
                    &count + 1
                } else if is_kept {
                    count.clone()
                } else {
                    Linear::default()
                });
            }
            self.entry.next.push(Linear::default());
            self.variables.push(phi);
            self.shifts.push((own, limit));
        }
    }
}

/// What holds of the variables on each way from the loop's head to one of its blocks.
pub(crate) fn guards_of(
    walker: &Walker<'_>,
    mut start: Path,
    block: Block,
) -> Option<Vec<Vec<Linear>>> {
    let terms = &walker.terms;
    let head = terms.body.head(&terms.region);
    let symbols: Vec<Symbol> = walker
        .variables(&terms.region)
        .iter()
        .map(|&it| terms.symbol(it))
        .collect();
    start.cells = (0..terms.cells.all.len())
        .map(|it| Source::Atom(Atom::CellAt(it, head)))
        .collect();
    let ends = walker.walk(
        &terms.region,
        start,
        Wanted {
            target: Some(block),
            ..Wanted::default()
        },
    )?;
    let paths = ends
        .arrivals
        .into_iter()
        .flat_map(|it| walker.unwrapped(it.0, Vec::new()));
    Some(
        paths
            .map(|(path, _)| path.facts.iter().map(|it| in_state(&symbols, it)).collect())
            .collect(),
    )
}

fn in_state(symbols: &[Symbol], sum: &Linear) -> Linear {
    sum.substitute(|symbol| {
        symbols
            .iter()
            .position(|&it| it == symbol)
            .map(Linear::state)
    })
}

/// Whether a value has more low zero bits than a phi, by a shift that wraps.
fn is_shift_of(terms: &Terms<'_>, path: &Path, value: Value, phi: Value) -> bool {
    let ir = terms.body.ir;
    // No conversion between integers takes a low zero away.
    let plain = |mut value: Value| loop {
        value = terms.resolved(path, value);
        match *ir.op(value) {
            Op::Convert(from) if ir.ty(from).as_int().is_some() => value = from,
            _ => return value,
        }
    };
    let Op::Binary(op, overflow, a, b) = *ir.op(plain(value)) else {
        return false;
    };
    let amount = terms.body.range(b);
    let adds_zero = match op {
        BinaryOp::ShiftLeft => amount.low >= 1,
        BinaryOp::Multiply => amount.constant().is_some_and(|it| it % 2 == 0),
        _ => false,
    };
    let is_unsigned = ir.ty(phi).as_int().is_some_and(|it| !it.signed);
    adds_zero
        && plain(a) == phi
        && is_unsigned
        && (overflow == ambit_ir::Overflow::Wraps || ir.ty(a) != ir.ty(phi))
}
