//! What an object holds: segments of its bits, each a run of equal cells (Rival and Yi, 8.3.1).
//!
//! A scalar is a segment of one cell, and a large array one of many. Segments arise from the writes
//! that happen and not from types, so unions, casts and byte-wise access need nothing special.

use std::sync::Arc;

use ambit_domains::{Float, Int, Interval, Lattice, Machine, Operator};
use ambit_ir::{IntType, Type};
use serde::{Deserialize, Serialize};

use crate::state::{Fact, Pointer, machine};

/// The segments' starts, with the cell that fills each. The first starts at 0 and the last never ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contents(Vec<(i128, Cell)>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cell {
    /// What it holds where it has been written.
    pub content: Content,
    pub init: Init,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Content {
    Nothing,
    Zeros,
    /// Values of so many bits each, side by side from the segment's start.
    Scalars(i128, Type, Arc<Fact>),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Init {
    Yes,
    No,
    /// Written if it was when the function was entered.
    AsEntered,
    Maybe,
}

/// Past the end of every object.
pub(crate) const END: i128 = 1 << 80;
/// An array up to this length is kept element by element.
const MOST_ELEMENTS: i128 = 32;

impl Init {
    pub fn join(self, other: Init) -> Init {
        match (self, other) {
            _ if self == other => self,
            (Init::Yes, Init::AsEntered) | (Init::AsEntered, Init::Yes) => Init::AsEntered,
            _ => Init::Maybe,
        }
    }
}

impl Cell {
    pub const UNWRITTEN: Cell = Cell {
        content: Content::Nothing,
        init: Init::No,
    };
    pub const ZEROS: Cell = Cell {
        content: Content::Zeros,
        init: Init::Yes,
    };

    pub const fn unknown(init: Init) -> Cell {
        Cell {
            content: Content::Unknown,
            init,
        }
    }

    pub fn scalar(bits: i128, ty: Type, fact: Fact) -> Cell {
        let has_padding = ty
            .as_int()
            .is_some_and(|ty| i128::from(ty.bits) != bits && ty != IntType::BOOL);
        match fact {
            _ if has_padding || bits == 0 || fact == Fact::any(ty) => Cell::unknown(Init::Yes),
            fact => Cell {
                content: Content::Scalars(bits, ty, Arc::new(fact)),
                init: Init::Yes,
            },
        }
    }

    /// The cell after something unknown may have written it.
    pub fn clobbered(&self) -> Cell {
        Cell::unknown(self.init.join(Init::Yes))
    }

    /// Combines two cells that fill the same stretch.
    pub fn combine(&self, other: &Cell, facts: &dyn Fn(Type, &Fact, &Fact) -> Fact) -> Cell {
        let content = match (&self.content, &other.content) {
            (a, b) if a == b => a.clone(),
            (Content::Nothing, kept) | (kept, Content::Nothing) => kept.clone(),
            (Content::Scalars(bits, ty, _), _) | (_, Content::Scalars(bits, ty, _)) => {
                let both = self
                    .content
                    .read(*bits, *ty)
                    .zip(other.content.read(*bits, *ty));
                both.map_or(Content::Unknown, |(a, b)| {
                    Cell::scalar(*bits, *ty, facts(*ty, &a, &b)).content
                })
            }
            _ => Content::Unknown,
        };
        Cell {
            content,
            init: self.init.join(other.init),
        }
    }

    pub fn join(&self, other: &Cell) -> Cell {
        self.combine(other, &|_, a, b| a.join(b))
    }
}

impl Content {
    /// One whole element, read as a type.
    fn read(&self, bits: i128, ty: Type) -> Option<Fact> {
        match (self, ty) {
            (Content::Zeros, Type::Int(_)) => Some(Fact::Int(Int::exactly(0))),
            (Content::Zeros, Type::Float(_)) => Some(Fact::Float(Float::between(0.0, 0.0))),
            (Content::Zeros, Type::Pointer) => Some(Fact::Pointer(Pointer::null())),
            (Content::Scalars(own_bits, own_type, fact), _) if *own_bits == bits => {
                match (&**fact, ty) {
                    _ if *own_type == ty => Some(Fact::clone(fact)),
                    (Fact::Int(int), Type::Int(ty)) if i128::from(ty.bits) == bits => {
                        Some(Fact::Int(machine(ty).convert(int)))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn element_bits(&self) -> i128 {
        match self {
            Content::Scalars(bits, ..) => *bits,
            _ => 1,
        }
    }
}

impl Contents {
    pub fn of(cell: Cell) -> Contents {
        Contents(vec![(0, cell)])
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The start, the end and the cell of each segment that reaches into a stretch of bits.
    pub fn segments(&self, from: i128, to: i128) -> impl Iterator<Item = (i128, i128, &Cell)> {
        let first = self
            .0
            .partition_point(|segment| segment.0 <= from)
            .saturating_sub(1);
        let ends = self.0[first + 1..]
            .iter()
            .map(|segment| segment.0)
            .chain([END]);
        self.0[first..]
            .iter()
            .zip(ends)
            .map(|((start, cell), end)| (*start, end, cell))
            .take_while(move |it| it.0 < to)
    }

    /// The value of so many bits at any of some positions, where anything is known of it.
    pub fn read(
        &self,
        positions: &Int,
        bits: i128,
        ty: Type,
        is_little_endian: bool,
    ) -> Option<Fact> {
        let mut facts = self
            .touched(positions, bits)
            .map(|(start, end, cell, touching)| {
                let is_whole = start <= touching.range().low && touching.range().high + bits <= end;
                match &cell.content {
                    _ if cell.init != Init::Yes => None,
                    content
                        if is_whole
                            && is_aligned(&touching, start, content)
                            && let Some(fact) = content.read(bits, ty) =>
                    {
                        Some(fact)
                    }
                    _ if is_little_endian => {
                        self.assemble(&touching, bits, ty.as_int()?).map(Fact::Int)
                    }
                    _ => None,
                }
            });
        let first = facts.next()??;
        facts.try_fold(first, |all, fact| Some(all.join(&fact?)))
    }

    /// Whether the bits at any of some positions have been written, and whether some surely have not.
    pub fn init(&self, positions: &Int, bits: i128) -> Init {
        let inits = || self.touched(positions, bits).map(|(.., cell, _)| cell.init);
        inits().reduce(Init::join).unwrap_or(Init::Maybe)
    }

    /// Replaces a stretch of bits.
    pub fn set(&mut self, from: i128, to: i128, cell: Cell) {
        if let Some(span) = self.isolate(from, to) {
            self.0.splice(span.clone(), [(from.max(0), cell)]);
            self.merge_around(span.start);
        }
    }

    /// Changes each cell in a stretch of bits.
    pub fn update(&mut self, from: i128, to: i128, change: impl Fn(&Cell) -> Cell) {
        if let Some(span) = self.isolate(from, to) {
            self.0[span]
                .iter_mut()
                .for_each(|segment| segment.1 = change(&segment.1));
            self.0.dedup_by(|next, kept| next.1 == kept.1);
        }
    }

    /// Writes a cell at one of some positions, so that each may hold it or what it held.
    pub fn write_weakly(&mut self, positions: &Int, bits: i128, cell: &Cell) {
        let Some(positions) = positions.within(Interval {
            low: 0,
            high: END / 2,
        }) else {
            return;
        };
        let (range, stride) = (positions.range(), positions.congruence().modulus().max(1));
        if stride > bits && (range.high - range.low) / stride < MOST_ELEMENTS {
            for position in (0..)
                .map(|index| range.low + index * stride)
                .take_while(|&it| it <= range.high)
            {
                self.write_weakly(&Int::exactly(position), bits, cell);
            }
            return;
        }
        let mut written = self.clone();
        let is_regular = range.low == range.high || stride % bits.max(1) == 0;
        written.set(
            range.low,
            range.high + bits,
            if is_regular {
                cell.clone()
            } else {
                Cell::unknown(cell.init)
            },
        );
        *self = self.combine(&written, &|_, a, b| a.join(b));
    }

    /// Fills the bits from one of some `starts` up to one of some `ends`, or does nothing.
    pub fn fill_weakly(&mut self, starts: &Int, ends: &Int, cell: &Cell) {
        let (from, to, mut written) = (starts.range().low, ends.range().high, self.clone());
        written.set(from, to, cell.clone());
        // An element that is filled only in part holds neither what it did nor the new value.
        for (start, end, own) in self.segments(from, to) {
            let may_tear =
                |it: &Int| it.constant().is_none() && !is_aligned(it, start, &own.content);
            if may_tear(starts) || may_tear(ends) {
                written.set(start.max(from), end.min(to), Cell::unknown(cell.init));
            }
        }
        *self = self.combine(&written, &|_, a, b| a.join(b));
    }

    /// Copies a stretch of bits from other contents.
    pub fn copy(&mut self, to: i128, source: &Contents, from: i128, bits: i128) {
        let mut part = source.clone();
        if let Some(span) = part
            .isolate(from, from + bits)
            .filter(|_| from >= 0 && to >= 0)
        {
            for (start, end, cell) in part.segments(from, from + bits).take(span.len()) {
                self.set(start - from + to, end - from + to, cell.clone());
            }
        }
    }

    pub fn combine(
        &self,
        other: &Contents,
        facts: &dyn Fn(Type, &Fact, &Fact) -> Fact,
    ) -> Contents {
        let (mut a, mut b) = (self.clone(), other.clone());
        // Cutting an element in one can call for more cuts in the other.
        while !a.0.iter().map(|it| it.0).eq(b.0.iter().map(|it| it.0)) {
            b.0.iter().for_each(|segment| _ = a.cut(segment.0));
            a.forget_where_out_of_step(&b);
            a.0.iter().for_each(|segment| _ = b.cut(segment.0));
        }
        let mut combined: Vec<_> =
            a.0.iter()
                .zip(&b.0)
                .map(|(a, b)| (a.0, a.1.combine(&b.1, facts)))
                .collect();
        combined.dedup_by(|next, kept| next.1 == kept.1);
        Contents(combined)
    }

    /// Joins neighbours of one type, so that a long table becomes a few segments. With
    /// `keeps_zeros` a zero stays apart, since it ends a string.
    pub fn compress(&mut self, keeps_zeros: bool) {
        let is_zero = |cell: &Cell| matches!(&cell.content, Content::Scalars(.., fact) if fact.as_int().is_some_and(|it| it.contains(0)));
        self.0.dedup_by(|(_, next), (_, kept)| {
            let merges = matches!((&kept.content, &next.content), (Content::Scalars(a, x, _), Content::Scalars(b, y, _)) if (a, x) == (b, y))
                && !(keeps_zeros && is_zero(kept) != is_zero(next));
            if merges {
                *kept = kept.join(next);
            }
            merges
        });
    }

    /// Each write copies the segments, so thousands of them would take time and memory by their square.
    pub fn limit(&mut self) {
        const MOST_SEGMENTS: usize = 512;
        for keeps_zeros in [true, false] {
            if self.len() > MOST_SEGMENTS {
                self.compress(keeps_zeros);
            }
        }
        if self.len() > MOST_SEGMENTS {
            self.update(0, END, |cell| Cell::unknown(cell.init));
        }
    }

    /// Bounds on the number of bytes before the first zero from a byte offset.
    pub fn string_length(&self, offset: i128, size: i128) -> Interval {
        let (byte, mut first_possible) = (
            Type::Int(IntType {
                bits: 8,
                signed: false,
            }),
            None,
        );
        for (start, _, cell) in self.segments(8 * offset, 8 * size) {
            let length = (start / 8 - offset).max(0);
            let value = cell
                .content
                .read(8, byte)
                .filter(|_| cell.init == Init::Yes && start % 8 == 0);
            let value = value.and_then(|fact| fact.as_int().copied());
            if value.is_none_or(|value| value.contains(0)) {
                first_possible.get_or_insert(length);
            }
            let is_whole_byte = || {
                self.read(&Int::exactly(8 * (offset + length)), 8, byte, false)
                    .is_some()
            };
            if value.is_some_and(|value| value.constant() == Some(0)) && is_whole_byte() {
                return Interval {
                    low: first_possible.unwrap_or(length),
                    high: length,
                };
            }
        }
        Interval::at_least(first_possible.unwrap_or((size - offset).max(0)))
    }

    /// The segments that an access may overlap, each with the positions at which it does.
    fn touched(
        &self,
        positions: &Int,
        bits: i128,
    ) -> impl Iterator<Item = (i128, i128, &Cell, Int)> {
        let range = positions.range();
        self.segments(range.low, range.high + bits)
            .filter_map(move |(start, end, cell)| {
                Some((
                    start,
                    end,
                    cell,
                    positions.within(Interval::new(start - bits + 1, end - 1)?)?,
                ))
            })
    }

    /// An integer from the parts of others.
    fn assemble(&self, positions: &Int, bits: i128, ty: IntType) -> Option<Int> {
        let (position, word) = (
            positions.range().low,
            Machine {
                bits: 64,
                signed: false,
            },
        );
        let apply = |operator, a: &Int, b: i128| {
            Some(word.wrap(word.apply(operator, a, &Int::exactly(b))?))
        };
        // At several positions it works only inside one run of equal bytes, as `memset` leaves.
        let (first, end, cell) = self.segments(position, position + 1).next()?;
        let is_uniform = cell.content.element_bits() == 8
            && is_aligned(positions, first, &cell.content)
            && positions.range().high + bits <= end;
        (position >= 0
            && bits <= 64
            && i128::from(ty.bits) == bits
            && (positions.constant().is_some() || is_uniform))
            .then_some(())?;
        let (mut value, mut at) = (Int::exactly(0), position);
        while at < position + bits {
            let (start, end, cell) = self
                .segments(at, at + 1)
                .next()
                .filter(|it| it.2.init == Init::Yes)?;
            let (element, skipped, left) = match &cell.content {
                Content::Zeros => (Int::exactly(0), 0, end - at),
                Content::Scalars(each, _, fact) => (
                    word.convert(fact.as_int()?),
                    (at - start) % each,
                    each - (at - start) % each,
                ),
                _ => return None,
            };
            let taken = left.min(position + bits - at);
            let part = apply(
                Operator::And,
                &apply(Operator::ShiftRight, &element, skipped)?,
                (1 << taken) - 1,
            )?;
            value = word.wrap(word.apply(
                Operator::Or,
                &value,
                &apply(Operator::ShiftLeft, &part, at - position)?,
            )?);
            at += taken;
        }
        Some(machine(ty).convert(&value))
    }

    /// Makes a stretch whole segments, and gives their indices.
    fn isolate(&mut self, from: i128, to: i128) -> Option<std::ops::Range<usize>> {
        let (from, to) = (from.max(0), to.min(END));
        (from < to).then(|| {
            self.cut(from);
            let end = self.cut(to);
            self.0.partition_point(|segment| segment.0 < from)..end
        })
    }

    /// Makes a segment start at a position, and gives its index. An element that is cut is lost.
    fn cut(&mut self, position: i128) -> usize {
        let index = self.0.partition_point(|segment| segment.0 < position);
        if position >= END
            || self
                .0
                .get(index)
                .is_some_and(|segment| segment.0 == position)
        {
            return index;
        }
        let (start, cell) = self.0[index - 1].clone();
        let bits = cell.content.element_bits();
        let into_element = (position - start) % bits;
        if into_element == 0 {
            self.0.insert(index, (position, cell));
            return index;
        }
        let element = self.cut(position - into_element);
        self.cut(position - into_element + bits);
        self.0[element].1 = Cell::unknown(cell.init);
        self.cut(position)
    }

    /// Two runs whose elements do not line up have nothing in common, and would cut each other up one
    /// element at a time. Each own segment must lie within one of the other's.
    fn forget_where_out_of_step(&mut self, other: &Contents) {
        for (start, cell) in &mut self.0 {
            if let Content::Scalars(bits, ..) = cell.content
                && let Some((first, _, theirs)) = other.segments(*start, *start + 1).next()
                && let Content::Scalars(each, ..) = theirs.content
                && (each != bits || (*start - first) % each != 0)
            {
                cell.content = Content::Unknown;
            }
        }
    }

    fn merge_around(&mut self, index: usize) {
        for next in [index + 1, index] {
            if next > 0 && next < self.0.len() && self.0[next].1 == self.0[next - 1].1 {
                self.0.remove(next);
            }
        }
    }
}

fn is_aligned(positions: &Int, start: i128, content: &Content) -> bool {
    let (bits, congruence) = (content.element_bits(), positions.congruence());
    congruence.modulus() % bits == 0 && (congruence.residue() - start) % bits == 0
}

/// Byte offsets as positions of bits.
pub(crate) fn in_bits(offset: &Int, first_bit: u8) -> Int {
    offset.scaled(8).plus(&Int::exactly(first_bit.into()))
}
