//! Cells as SSA values.
//!
//! A cell is a place in memory that the function names by one root and one offset, such as
//! `s->len`. A load takes the value that was last loaded or stored there, where every path has one
//! that no write can have changed since. Branches then refine it and octagons relate it, as they do
//! a variable. A check that every path has already passed on the same cell is known to hold.

mod givens;
mod kills;

use ambit_ir::{
    Access, Block, Builder, Check, Condition, Confinement, Extent, Function, Graph, Member, Op,
    Type, Value,
};
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
pub(crate) use givens::link_givens;
use kills::Kill;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::alias::{Aliases, BitRange, Objects};

pub(super) struct Round {
    pub function: Function,
    pub has_forwarded: bool,
    /// The loads, lengths and checks of lifetimes that nothing can have changed since the function's entry.
    pub untouched: FxHashSet<Value>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Cell {
    root: Value,
    /// What an array's bounds say of an offset is true only of the accesses that go through the array.
    offset: Result<i128, (Value, Option<Confinement>)>,
    about: Property,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Property {
    Scalar {
        first_bit: u8,
        bits: u32,
        ty: Type,
    },
    Length,
    Alive,
    Freeable,
    /// Each with the count, the scale and the extra bytes of its extent.
    Inside((Option<Value>, i64, i64), bool),
    Initialized((Option<Value>, i64, i64)),
}

/// The dataflow sets have two bits for each cell, and every write is held against every cell.
const MOST_CELLS: usize = 1_500;

struct Cells<'a> {
    aliases: Aliases<'a>,
    not_assumed: &'a FxHashSet<Check>,
    numbers: FxHashMap<Cell, usize>,
    all: Vec<(Property, BitRange)>,
    /// What each way to write memory spoils. Bit `2n` says that cell `n` is available, and bit `2n + 1`
    /// that it is untouched.
    kills: Vec<FixedBitSet>,
    /// For each block, its instructions that bear on any cell.
    effects: SecondaryMap<Block, Vec<Effect>>,
}

/// What an instruction does, with cells by their numbers.
#[derive(Clone)]
struct Effect {
    value: Value,
    asks: Option<usize>,
    /// An index into the kills.
    kills: Option<usize>,
    defines: Option<(usize, Value)>,
    /// Another cell that holds once this one does.
    implies: Option<usize>,
}

pub(super) fn forward(
    function: Function,
    graph: &Graph,
    objects: &Objects,
    not_assumed: &FxHashSet<Check>,
) -> Round {
    let blocks = &graph.reverse_postorder;
    let aliases = Aliases::new(&function, objects, blocks);
    let cells = Cells::collect(aliases, not_assumed, blocks);
    let entries = cells.solve(blocks, graph);

    let (mut untouched, mut state) = (FxHashSet::default(), FixedBitSet::new());
    let mut repeats = FixedBitSet::with_capacity(function.values.len());
    let mut needed = FixedBitSet::with_capacity(cells.all.len());
    for &block in blocks.iter().filter(|&&it| !cells.effects[it].is_empty()) {
        state.clone_from(&entries[block]);
        for effect in &cells.effects[block] {
            match effect.asks {
                Some(number) if state[2 * number] => {
                    repeats.insert(effect.value.index());
                    needed.extend((function.ty(effect.value) != Type::Opaque).then_some(number));
                }
                Some(number) if state[2 * number + 1] => _ = untouched.insert(effect.value),
                _ => {}
            }
            cells.step(effect, &mut state);
        }
    }
    if repeats.is_clear() {
        return Round {
            function,
            has_forwarded: false,
            untouched,
        };
    }
    let (mut variables, effects) = (vec![None; cells.all.len()], cells.effects);
    let (mut builder, mut body) = (Builder::resume(function), Vec::new());
    for &block in blocks.iter().filter(|&&it| !effects[it].is_empty()) {
        builder.switch_to(block);
        body.append(&mut builder.function_mut().blocks[block].body);
        let mut effects = effects[block].iter().peekable();
        for value in body.drain(..) {
            let mut variable = |builder: &mut Builder, number: usize, held: Value| {
                *variables[number]
                    .get_or_insert_with(|| builder.variable(builder.function().ty(held)))
            };
            builder.keep(value);
            let Some(effect) = effects.next_if(|it| it.value == value) else {
                continue;
            };
            match (
                effect.asks.filter(|_| repeats[value.index()]),
                builder.function().op(value),
                effect.defines,
            ) {
                (Some(_), &Op::Check(check, _), _) => {
                    builder.function_mut().values[value].op = Op::Check(check, Condition::Passed)
                }
                (Some(number), ..) => {
                    let variable = variable(&mut builder, number, value);
                    builder.function_mut().values[value].op = Op::Observe(variable, value);
                }
                (None, _, Some((number, held))) if needed[number] => {
                    let variable = variable(&mut builder, number, held);
                    builder.write(variable, held);
                }
                _ => {}
            }
        }
    }
    Round {
        function: builder.finish_with(graph),
        has_forwarded: !needed.is_clear(),
        untouched,
    }
}

impl<'a> Cells<'a> {
    fn collect(
        aliases: Aliases<'a>,
        not_assumed: &'a FxHashSet<Check>,
        blocks: &[Block],
    ) -> Cells<'a> {
        let function = aliases.function;
        let mut cells = Cells {
            aliases,
            not_assumed,
            numbers: FxHashMap::default(),
            all: Vec::new(),
            kills: Vec::new(),
            effects: function.per_block(),
        };
        let bears_on_cells = |it: &Value| {
            let op = function.op(*it);
            matches!(op, Op::Check(..) | Op::Assume(_) | Op::KnownLength(..))
                || op.effects().reads.is_some()
                || op.effects().change.is_some()
        };
        let relevant: Vec<(Block, Value)> = blocks
            .iter()
            .flat_map(|&block| {
                function.blocks[block]
                    .body
                    .iter()
                    .map(move |&it| (block, it))
            })
            .filter(|it| bears_on_cells(&it.1))
            .collect();
        let values = || relevant.iter().map(|it| it.1);
        let mut mentions: FxHashMap<Cell, usize> = FxHashMap::default();
        let used: Vec<(Cell, Value)> = values().filter_map(|value| cells.used(value)).collect();
        for (cell, _) in used
            .iter()
            .copied()
            .chain(values().filter_map(|it| cells.stored(it)))
        {
            *mentions.entry(cell).or_default() += 1;
            if let Property::Inside(bytes, true) = cell.about {
                *mentions
                    .entry(Cell {
                        about: Property::Inside(bytes, false),
                        ..cell
                    })
                    .or_default() += 1;
            }
        }
        let mut members: FxHashMap<Cell, Option<Member>> = FxHashMap::default();
        for value in values() {
            // Any member that is reached through a pointer tells what its object is.
            if let Op::Load(access) | Op::Store(access, _) = *function.op(value)
                && access.member.is_some()
            {
                let lifetimes = [Property::Alive, Property::Freeable]
                    .map(|it| cells.cell(function.parts(access.address).0, it));
                members.extend(
                    lifetimes
                        .into_iter()
                        .flatten()
                        .map(|it| (it, access.member)),
                );
            }
            if let Op::Load(access) = *function.op(value)
                && let Some((cell, _)) = cells.used(value)
            {
                let own = cells.aliases.member_of(access);
                members
                    .entry(cell)
                    .and_modify(|known| *known = known.filter(|_| *known == own))
                    .or_insert(own);
            }
        }
        // One that is mentioned once matters only for whether it is untouched.
        for is_repeated in [true, false] {
            for &(cell, address) in &used {
                let mut bit_range = match cell.about {
                    _ if (mentions[&cell] > 1) != is_repeated
                        || cells.numbers.contains_key(&cell)
                        || cells.all.len() == MOST_CELLS =>
                    {
                        continue;
                    }
                    Property::Scalar {
                        first_bit, bits, ..
                    } => cells
                        .aliases
                        .bit_range(address, first_bit, Some(bits.into())),
                    Property::Length => cells.aliases.bit_range(address, 0, None),
                    Property::Freeable | Property::Alive => cells.aliases.all_of(address),
                    _ if is_repeated => cells.aliases.all_of(address),
                    _ => continue,
                };
                bit_range.member = members.get(&cell).copied().flatten();
                cells.numbers.insert(cell, cells.all.len());
                cells.all.push((cell.about, bit_range));
            }
        }
        let mut known = FxHashMap::default();
        for (block, value) in relevant {
            let effect = cells.effect(value, &mut known);
            cells.effects[block].extend(effect);
        }
        cells
    }

    /// What holds at the start of each block on every path.
    fn solve(&self, blocks: &[Block], graph: &Graph) -> SecondaryMap<Block, FixedBitSet> {
        let mut entries: SecondaryMap<Block, FixedBitSet> = self.aliases.function.per_block();
        let mut exits: SecondaryMap<Block, Option<FixedBitSet>> = self.aliases.function.per_block();
        let mut start = FixedBitSet::with_capacity(2 * self.all.len());
        start.extend((0..self.all.len()).map(|number| 2 * number + 1));
        let (mut state, mut has_changed) = (start.clone(), true);
        while std::mem::take(&mut has_changed) {
            for &block in blocks {
                let mut arriving = graph.predecessors[block]
                    .iter()
                    .filter_map(|&from| exits[from].as_ref());
                state.clone_from(arriving.next().unwrap_or(&start));
                arriving.for_each(|other| state.intersect_with(other));
                if exits[block].is_none() || state != entries[block] {
                    entries[block].clone_from(&state);
                    self.effects[block]
                        .iter()
                        .for_each(|it| self.step(it, &mut state));
                    exits[block].get_or_insert_default().clone_from(&state);
                    has_changed = true;
                }
            }
        }
        entries
    }

    fn step(&self, effect: &Effect, state: &mut FixedBitSet) {
        if let Some(killed) = effect.kills {
            state.difference_with(&self.kills[killed]);
        }
        for number in effect
            .defines
            .map(|it| it.0)
            .into_iter()
            .chain(effect.implies)
        {
            state.insert(2 * number);
        }
    }

    /// `known` has the indices of the kills so far.
    fn effect(&mut self, value: Value, known: &mut FxHashMap<Kill, usize>) -> Option<Effect> {
        let kills = self.kills_of(value, known);
        let number = |cell: Cell| self.numbers.get(&cell).copied();
        let (used, stored) = (self.used(value), self.stored(value));
        let asks = used.and_then(|it| number(it.0));
        let is_assumed = !matches!(self.aliases.function.op(value), Op::Check(check, _) if self.not_assumed.contains(check));
        let defines = asks.filter(|_| is_assumed).map(|it| (it, value));
        let defines =
            defines.or_else(|| stored.and_then(|(cell, held)| Some((number(cell)?, held))));
        let implies = stored
            .or(used.filter(|_| is_assumed))
            .and_then(|(cell, _)| {
                match cell.about {
                    Property::Scalar {
                        first_bit: 0, bits, ..
                    } if bits % 8 == 0 && stored.is_some() => number(Cell {
                        about: Property::Initialized((None, 0, i64::from(bits / 8))),
                        ..cell
                    }),
                    // What may be written may be read.
                    Property::Inside(bytes, true) => number(Cell {
                        about: Property::Inside(bytes, false),
                        ..cell
                    }),
                    _ => None,
                }
            });
        (asks.or(kills).or(implies).is_some() || defines.is_some()).then_some(Effect {
            value,
            asks,
            kills,
            defines,
            implies,
        })
    }

    /// The cell that an instruction asks about, and its address.
    fn used(&self, value: Value) -> Option<(Cell, Value)> {
        let function = self.aliases.function;
        let (address, about) = match *function.op(value) {
            Op::Load(access) => (access.address, scalar(access, function.ty(value))?),
            Op::Length(string) => (string, Property::Length),
            Op::Check(_, Condition::Alive(pointer)) => (function.parts(pointer).0, Property::Alive),
            Op::Check(_, Condition::Freeable(pointer)) => (pointer, Property::Freeable),
            Op::Check(_, Condition::Inside(it)) => {
                (it.address, Property::Inside(bytes(it), it.is_written))
            }
            Op::Check(_, Condition::Initialized(it, None)) => {
                (it.address, Property::Initialized(bytes(it)))
            }
            _ => return None,
        };
        Some((self.cell(address, about)?, address))
    }

    /// The cell that an instruction writes, and the value.
    fn stored(&self, value: Value) -> Option<(Cell, Value)> {
        match *self.aliases.function.op(value) {
            Op::Store(access, held) => Some((
                self.cell(
                    access.address,
                    scalar(access, self.aliases.function.ty(held))?,
                )?,
                held,
            )),
            Op::Assume(Condition::Alive(pointer)) => Some((
                self.cell(self.aliases.function.parts(pointer).0, Property::Alive)?,
                value,
            )),
            Op::Assume(Condition::Freeable(pointer)) => {
                Some((self.cell(pointer, Property::Freeable)?, value))
            }
            Op::KnownLength(string, length) => Some((self.cell(string, Property::Length)?, length)),
            Op::Assume(Condition::Initialized(it, None)) => Some((
                self.cell(it.address, Property::Initialized(bytes(it)))?,
                value,
            )),
            _ => None,
        }
    }

    fn cell(&self, address: Value, about: Property) -> Option<Cell> {
        let function = self.aliases.function;
        let (root, offset) = match *function.op(address) {
            Op::Offset(root, it, limits) => (root, function.constant(it).ok_or((it, limits))),
            _ => (address, Ok(0)),
        };
        // The library changes its own state, such as a static buffer, without saying so.
        let is_stable = !matches!(
            (function.op(root), about),
            (Op::Library(_), Property::Scalar { .. } | Property::Length)
        ) && !function
            .named_object(root)
            .is_some_and(|object| self.aliases.objects.is_volatile[object]);
        is_stable.then_some(Cell {
            root,
            offset,
            about,
        })
    }
}

fn scalar(access: Access, ty: Type) -> Option<Property> {
    (!access.volatile && ty != Type::Opaque).then_some(Property::Scalar {
        first_bit: access.first_bit,
        bits: access.bits,
        ty,
    })
}

fn bytes(extent: Extent) -> (Option<Value>, i64, i64) {
    (extent.count, extent.scale, extent.extra)
}
