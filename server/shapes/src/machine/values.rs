//! What the instructions on numbers and pointers do.

use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Comparison, IntType, Op, Overflow, Type, Value};
use ambit_ownership::Family;

use super::Machine;
use crate::heap::{Datum, Heap, Pointer};
use crate::numbers::Number;
use crate::segments::unfold;

impl Machine<'_, '_> {
    pub(super) fn get(&mut self, heap: &mut Heap, value: Value) -> Datum {
        let function = self.function();
        let value = function.held(value);
        match (function.op(value), function.ty(value)) {
            (Op::Int(0), Type::Pointer) => Datum::Null,
            (&Op::Int(constant), Type::Int(_)) => Datum::Number(Number::of(constant)),
            (&Op::Address(object), _) => self.address(heap, object),
            _ => heap
                .frame()
                .values
                .get(&value)
                .cloned()
                .unwrap_or(Datum::Any),
        }
    }

    /// An integer, which has a symbol from now on.
    pub(super) fn number(&mut self, heap: &mut Heap, value: Value) -> Number {
        let all = self
            .function()
            .ty(value)
            .as_int()
            .map_or(Interval::ALL, range_of);
        match self.get(heap, value) {
            Datum::Number(number) if heap.symbols.assume(number, all).is_some() => number,
            Datum::Pointer(_) => heap.symbols.fresh(Interval { low: 0, ..all }),
            _ => {
                let number = heap.symbols.fresh(all);
                heap.frame()
                    .values
                    .insert(self.function().held(value), Datum::Number(number));
                number
            }
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn instruction(&mut self, mut heap: Heap, value: Value) -> Vec<Heap> {
        let function = self.function();
        let ty = function.ty(value);
        let datum = match *function.op(value) {
            Op::Check(check, condition) => return self.check(heap, check, condition),
            Op::Compare(comparison, a, b) => {
                let set = |(holds, mut heap): (bool, Heap)| {
                    heap.frame()
                        .values
                        .insert(value, Datum::Number(Number::of(holds.into())));
                    heap
                };
                return self
                    .compare(heap, comparison, a, b)
                    .into_iter()
                    .map(set)
                    .collect();
            }
            Op::Load(_)
            | Op::Store(..)
            | Op::Copy { .. }
            | Op::Fill { .. }
            | Op::Clobber { .. }
            | Op::Begin(..)
            | Op::End(_) => return self.access(heap, value),
            Op::Observe(_, held) if ty == Type::Pointer => {
                let datum = self.get(&mut heap, held);
                self.sight(&heap, value, &datum);
                return vec![heap];
            }
            Op::Observe(..)
            | Op::Int(_)
            | Op::Address(_)
            | Op::Phi
            | Op::Loop(_)
            | Op::Round(_)
            | Op::Given(_)
            | Op::Assume(_)
            | Op::OneOf(_) => return vec![heap],
            Op::Parameter(index) => heap
                .frame()
                .arguments
                .get_mut(index as usize)
                .map_or(Datum::Any, |it| std::mem::replace(it, Datum::Any)),
            Op::Between(low, high) => Datum::Number(heap.symbols.fresh(Interval { low, high })),
            Op::Offset(base, bytes, _) => self.offset(&mut heap, base, bytes),
            Op::Convert(a) => self.convert(&mut heap, a, ty),
            Op::Binary(op, overflow, a, b) => self.binary(&mut heap, op, overflow, [a, b], ty),
            Op::Float(_) | Op::Unknown | Op::Documented(..) => Datum::Any,
            // The distance between two objects can lead from one to the other.
            Op::Difference(a, b) => {
                let both = [a, b].map(|it| self.get(&mut heap, it));
                if both[0].pointer().map(|it| it.node) != both[1].pointer().map(|it| it.node) {
                    both.iter().for_each(|it| self.escape(&mut heap, it));
                }
                Datum::Any
            }
            ref op @ (Op::Call(_)
            | Op::Havoc(_)
            | Op::Escape(_)
            | Op::Allocate(_)
            | Op::Free { .. }
            | Op::Library(_)
            | Op::Least(..)
            | Op::Size(_)
            | Op::Length(_)
            | Op::KnownLength(..)
            | Op::Written { .. }) => {
                self.hand_over(&mut heap, &op.operands());
                self.lose_globals(&mut heap);
                Datum::Any
            }
        };
        heap.frame().values.insert(value, datum);
        vec![heap]
    }

    pub(super) fn hand_over(&mut self, heap: &mut Heap, values: &[Value]) {
        for &value in values {
            let datum = self.get(heap, value);
            self.escape(heap, &datum);
        }
    }

    /// The heaps in which a value is zero or null, and those in which it is not.
    pub(super) fn test_for_zero(&mut self, mut heap: Heap, value: Value) -> Vec<(bool, Heap)> {
        if self.function().ty(value).as_int().is_some() {
            let number = self.number(&mut heap, value);
            return compare_numbers(heap, Comparison::Equal, number, Number::of(0));
        }
        let datum = self.get(&mut heap, value);
        either(are_equal(&heap, &datum, &Datum::Null), heap)
    }

    fn compare(
        &mut self,
        mut heap: Heap,
        comparison: Comparison,
        a: Value,
        b: Value,
    ) -> Vec<(bool, Heap)> {
        if self.function().ty(a).as_int().is_some() {
            let [a, b] = [a, b].map(|it| self.number(&mut heap, it));
            return compare_numbers(heap, comparison, a, b);
        }
        let [x, y] = [a, b].map(|it| self.get(&mut heap, it));
        match (comparison, x.pointer().zip(y.pointer())) {
            // The two ends of a segment are one where it has one node.
            (_, Some((x, y))) if x.node == y.node && x.is_last != y.is_last => unfold(heap, x)
                .into_iter()
                .flat_map(|it| self.compare(it, comparison, a, b))
                .collect(),
            (Comparison::Equal | Comparison::NotEqual, _) => either(
                are_equal(&heap, &x, &y).map(|it| it == (comparison == Comparison::Equal)),
                heap,
            ),
            _ => either(None, heap),
        }
    }

    fn offset(&mut self, heap: &mut Heap, base: Value, bytes: Value) -> Datum {
        // An index that varies would give an array a cell, and the heap a shape, for each of its values.
        let range = self
            .function()
            .constant(self.function().held(bytes))
            .map_or(Interval::ALL, Interval::exactly);
        match self.get(heap, base) {
            Datum::Pointer(it) => {
                let offset = it
                    .offset
                    .zip(range.constant())
                    .and_then(|(own, more)| own.checked_add(more.try_into().ok()?));
                Datum::Pointer(Pointer {
                    offset: offset.filter(|it| it.abs() < 1 << 40),
                    ..it
                })
            }
            Datum::Null if range.constant() == Some(0) => Datum::Null,
            Datum::Foreign if range.low >= 0 && range.high < 1 << 24 => Datum::Foreign,
            Datum::Dangling => Datum::Dangling,
            _ => Datum::Any,
        }
    }

    fn convert(&mut self, heap: &mut Heap, value: Value, to: Type) -> Datum {
        let (from, datum) = (self.function().ty(value), self.get(heap, value));
        match (from, to, &datum) {
            (Type::Pointer, Type::Pointer, _) => datum,
            (Type::Int(_), Type::Int(int), Datum::Pointer(_)) if int.bits >= 32 => datum,
            (Type::Int(_), Type::Int(int), Datum::Number(_) | Datum::Any) => {
                let number = self.number(heap, value);
                if range_of(int).includes(&heap.symbols.range(number)) {
                    Datum::Number(number)
                } else {
                    Datum::Any
                }
            }
            _ => {
                self.escape(heap, &datum);
                Datum::Any
            }
        }
    }

    fn binary(
        &mut self,
        heap: &mut Heap,
        op: BinaryOp,
        overflow: Overflow,
        operands: [Value; 2],
        ty: Type,
    ) -> Datum {
        self.hand_over(heap, &operands);
        let Type::Int(int) = ty else {
            return Datum::Any;
        };
        let [a, b] = operands.map(|it| self.number(heap, it));
        let [x, y] = [a, b].map(|it| heap.symbols.range(it));
        let exact = match (op, x.constant(), y.constant()) {
            (_, Some(x), Some(y)) => {
                return op
                    .apply(overflow, x, y, int)
                    .map_or(Datum::Any, |it| Datum::Number(Number::of(it)));
            }
            (BinaryOp::Add, ..) => heap.symbols.sum(a, b),
            (BinaryOp::Subtract, _, Some(constant)) => a.plus(-constant),
            (BinaryOp::And, _, Some(high @ 0..)) => heap.symbols.fresh(Interval { low: 0, high }),
            _ => return Datum::Any,
        };
        // A run in which a signed sum overflows has ended.
        let fits = range_of(int).includes(&heap.symbols.range(exact))
            || (overflow == Overflow::Undefined
                && heap.symbols.assume(exact, range_of(int)).is_some());
        if fits {
            Datum::Number(exact)
        } else {
            Datum::Any
        }
    }
}

/// A pointer that walks through an object would make a new shape in each round.
pub(super) fn forget_if_moved(before: Option<&Datum>, now: &mut Datum, ty: Type) {
    if let (Some(Datum::Pointer(old)), Datum::Pointer(new), Type::Pointer) = (before, now, ty)
        && (old.node, old.is_last) == (new.node, new.is_last)
        && old.offset != new.offset
    {
        new.offset = None;
    }
}

fn range_of(ty: IntType) -> Interval {
    Interval {
        low: ty.min(),
        high: ty.max(),
    }
}

fn either(holds: Option<bool>, heap: Heap) -> Vec<(bool, Heap)> {
    match holds {
        Some(holds) => vec![(holds, heap)],
        None => vec![(true, heap.clone()), (false, heap)],
    }
}

fn compare_numbers(heap: Heap, comparison: Comparison, a: Number, b: Number) -> Vec<(bool, Heap)> {
    let gaps = match comparison {
        Comparison::Less => vec![
            (true, Interval::at_most(-1)),
            (false, Interval::at_least(0)),
        ],
        Comparison::LessEqual => vec![(true, Interval::at_most(0)), (false, Interval::at_least(1))],
        Comparison::Equal | Comparison::NotEqual => {
            let is_equal = comparison == Comparison::Equal;
            vec![
                (is_equal, Interval::exactly(0)),
                (!is_equal, Interval::at_most(-1)),
                (!is_equal, Interval::at_least(1)),
            ]
        }
    };
    let mut all: Vec<(bool, Heap)> = Vec::new();
    for (holds, gap) in gaps {
        let mut symbols = heap.symbols.clone();
        match (symbols.assume_gap(a, b, gap), all.last_mut()) {
            (None, _) => {}
            (_, Some(same)) if same.0 == holds => same.1.symbols = heap.symbols.clone(),
            _ => all.push((
                holds,
                Heap {
                    symbols,
                    ..heap.clone()
                },
            )),
        }
    }
    all
}

/// A pointer outside its object may have any address.
fn are_equal(heap: &Heap, a: &Datum, b: &Datum) -> Option<bool> {
    let is_inside = |it: &Pointer| {
        let node = &heap.nodes[it.node];
        it.offset.is_some_and(|offset| {
            offset >= 0
                && (offset == 0 && node.family.is_some()
                    || node.size.is_some_and(|size| (offset as u64) < size))
        }) && node.family != Some(Family::MAPPING)
    };
    match (a, b) {
        (Datum::Null, Datum::Null) => Some(true),
        (Datum::Null, Datum::Foreign) | (Datum::Foreign, Datum::Null) => Some(false),
        (Datum::Null, Datum::Pointer(it)) | (Datum::Pointer(it), Datum::Null) => {
            is_inside(it).then_some(false)
        }
        (Datum::Pointer(a), Datum::Pointer(b)) if a.node == b.node => Some(a.offset? == b.offset?),
        (Datum::Pointer(a), Datum::Pointer(b)) => (is_inside(a)
            && is_inside(b)
            && [a, b]
                .iter()
                .all(|it| heap.nodes[it.node].size.is_some_and(|it| it > 0)))
        .then_some(false),
        _ => None,
    }
}
