//! Finds the offsets that cannot be past a string's terminator: 0, and each next one after a byte that
//! has been seen not to be zero.

use ambit_ir::{Op, Value};

use super::Entry;
use super::memo::Offset;

/// How many offsets one question may look at.
const FUEL: usize = 200;

struct Walk<'a> {
    entry: &'a Entry<'a>,
    /// The loads of the string's bytes that see what it held at the function's entry.
    bytes: &'a [(Offset, Value)],
    /// The phis that are being asked about, which holds for them by induction on the rounds.
    assumed: Vec<Offset>,
    fuel: usize,
}

impl Entry<'_> {
    /// Whether at a step the byte at an address is in the string that its root had at the entry, or is
    /// its terminator, for the reason that the bytes before it were tested.
    pub(super) fn is_in_string(&self, address: Value, step: usize) -> bool {
        let function = self.plan.function;
        let (root, offset) = function.parts(address);
        let mut walk = Walk {
            entry: self,
            bytes: &[],
            assumed: Vec::new(),
            fuel: FUEL,
        };
        let own = walk.offset(offset);
        let Some(atom) = own.0 else {
            return false;
        };
        walk.bytes = self.memo.bytes.get(root, || {
            self.untouched
                .iter()
                .filter_map(|&value| match *function.op(value) {
                    Op::Load(access) if access.bits == 8 && access.first_bit == 0 => {
                        let (root, offset) = function.parts(access.address);
                        Some((root, (walk.offset(offset), value)))
                    }
                    _ => None,
                })
        });
        let mut is_inside = || !walk.bytes.is_empty() && walk.is_inside(own, step);
        if own.1 != 0 {
            return is_inside();
        }
        // The walk then starts at the jumps to a phi, whatever the step.
        *self
            .memo
            .in_string
            .borrow_mut()
            .entry((root, atom))
            .or_insert_with(is_inside)
    }
}

impl Walk<'_> {
    fn is_inside(&mut self, offset: Offset, step: usize) -> bool {
        let (fixpoint, plan) = (self.entry.fixpoint, self.entry.plan);
        if offset == (None, 0) || self.assumed.contains(&offset) {
            return true;
        }
        if self.fuel == 0 || offset.1 < 0 {
            return false;
        }
        self.fuel -= 1;
        let before = (offset.0, offset.1 - 1);
        let is_not_zero = |load: Value| {
            self.entry
                .frames_about(load, step)
                .iter()
                .any(|it| !it.int(load).contains(0))
        };
        if offset.1 > 0 {
            let mut loads = self.bytes[self.bytes.partition_point(|it| it.0 < before)..]
                .iter()
                .take_while(|it| it.0 == before)
                .filter(|it| self.entry.exists_at(it.1, step));
            return loads.any(|it| is_not_zero(it.1)) && self.is_inside(before, step);
        }
        let Some(phi) = offset.0.filter(|&it| *plan.function.op(it) == Op::Phi) else {
            return false;
        };
        self.assumed.push(offset);
        fixpoint.incoming[phi].iter().all(|&(source, from)| {
            self.is_inside(
                self.offset(Some(source)),
                plan.steps_of(from..from + 1).end - 1,
            )
        })
    }

    /// No offset in a string is so large that a value as wide as a pointer wraps.
    fn offset(&self, value: Option<Value>) -> Offset {
        let (function, Some(value)) = (self.entry.plan.function, value) else {
            return (None, 0);
        };
        if let Some(constant) = function.constant(value) {
            return (None, constant);
        }
        let is_wide = |it: Value| {
            function
                .ty(it)
                .as_int()
                .is_some_and(|it| it.bits == function.pointer_bits)
        };
        let step = function
            .affine(value)
            .and_then(|it| Some((it.only_term().filter(|it| it.1 == 1)?.0, it)));
        match step {
            Some((inner, step)) if step.is_exact() || (is_wide(value) && is_wide(inner)) => {
                let (atom, constant) = self.offset(Some(inner));
                (atom, constant + step.constant)
            }
            _ => (Some(value), 0),
        }
    }
}
