//! Guesses the clauses of records' invariants from how a program uses their members. Nothing here bears on
//! soundness: a clause counts only where it is proved, or required.

use ambit_contract::{Clause, Slot};
use ambit_ir::{BinaryOp, Comparison, Function, Member, Op, Shape, Type, Value, Viewed};
use rustc_hash::FxHashMap;

use crate::Optional;

/// How many operations may lie between a member and a use of it.
const DEEPEST_USE: usize = 4;

/// What one function does that hints at a clause.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Signs {
    all: Vec<Sign>,
    /// The pointers that it reads from a union with others.
    variants: Vec<Member>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sign {
    /// A pointer with elements of a size is indexed by a member, or by something that is compared with it.
    Indexes {
        pointer: Slot,
        element: i32,
        by: Slot,
        is_bound: bool,
    },
    /// What is stored in a pointer comes from a call that is given a size.
    Allocates {
        pointer: Slot,
        size: Slot,
    },
    /// For `<` and `≤`, the smaller comes first.
    Compares(Slot, Slot, Comparison),
    WritesThrough(Slot),
    /// It is set to zero, or tested for that.
    MayBeZero(Slot),
    Multiplies(Slot),
    Frees(Slot),
    Clears(Slot),
}

struct Uses<'a> {
    function: &'a Function,
    slots: FxHashMap<Member, (&'static str, i64)>,
}

impl Signs {
    pub fn of(function: &Function) -> Signs {
        let slots = function.views.iter().filter_map(|view| match view.purpose {
            Viewed::Member(_, member)
                if member.record == view.record.id && !view.record.is_union =>
            {
                let field = &view.record.fields[member.index as usize];
                (!field.is_array
                    && field.bit_offset % 8 == 0
                    && field.bits >= 8
                    && field.bits.is_power_of_two())
                .then_some((member, (field.name, field.bit_offset as i64 / 8)))
            }
            _ => None,
        });
        let uses = Uses {
            function,
            slots: slots.collect(),
        };
        let mut signs = Vec::new();
        if !uses.slots.is_empty() {
            uses.find(&mut |sign| signs.extend((!signs.contains(&sign)).then_some(sign)));
        }
        let variants = function.views.iter().filter_map(|view| {
            let pointers = view
                .record
                .fields
                .iter()
                .filter(|it| !matches!(it.shape, Shape::Number))
                .count();
            match view.purpose {
                Viewed::Member(_, member)
                    if view.record.is_union && (pointers > 1 || view.record.fields.len() > 2) =>
                {
                    Some(member)
                }
                _ => None,
            }
        });
        let mut variants: Vec<Member> = variants.collect();
        variants.sort_unstable();
        variants.dedup();
        Signs {
            all: signs,
            variants,
        }
    }

    /// The pointers that it shows to be there only at times.
    pub fn optional(&self) -> impl Iterator<Item = (Member, Optional)> {
        let cleared = self.all.iter().filter_map(|it| match it {
            Sign::Clears(slot) if slot.ty == Type::Pointer => Some((slot.member, Optional::Null)),
            _ => None,
        });
        cleared.chain(self.variants.iter().map(|&it| (it, Optional::Variant)))
    }
}

/// The candidates of a whole program.
pub fn guess_clauses<'a>(all: impl Iterator<Item = &'a Signs>) -> Vec<Clause> {
    let mut by_record = FxHashMap::<_, Vec<Sign>>::default();
    for &sign in all.flat_map(|it| &it.all) {
        let (Sign::Indexes { pointer: slot, .. }
        | Sign::Allocates { pointer: slot, .. }
        | Sign::Compares(slot, ..)
        | Sign::WritesThrough(slot)
        | Sign::MayBeZero(slot)
        | Sign::Multiplies(slot)
        | Sign::Frees(slot)
        | Sign::Clears(slot)) = sign;
        let known = by_record.entry(slot.member.record).or_default();
        known.extend((!known.contains(&sign)).then_some(sign));
    }
    let mut records: Vec<_> = by_record.into_iter().collect();
    records.sort_unstable_by_key(|it| it.0);
    records.iter().flat_map(|it| of_record(&it.1)).collect()
}

fn of_record(signs: &[Sign]) -> Vec<Clause> {
    let mut found = Vec::new();
    let mut add = |clause: Clause| found.extend((!found.contains(&clause)).then_some(clause));
    let has = |sign: Sign| signs.contains(&sign);
    for &sign in signs {
        match sign {
            Sign::Compares(at, end, Comparison::Less | Comparison::LessEqual)
                if at.ty == Type::Pointer =>
            {
                let is_used = |it: Slot| has(Sign::WritesThrough(it));
                // `end <= at` is how a program says that it is done.
                let (at, end) =
                    if matches!(sign, Sign::Compares(.., Comparison::LessEqual)) && !is_used(at) {
                        (end, at)
                    } else {
                        (at, end)
                    };
                if !has(Sign::MayBeZero(at)) && !is_used(end) {
                    add(Clause::Cursor {
                        at,
                        end,
                        is_written: is_used(at),
                    });
                }
            }
            // One that is cleared lives on after what it has pointed to.
            Sign::Frees(pointer) if has(Sign::Clears(pointer)) => add(Clause::Owned(pointer)),
            Sign::Indexes {
                pointer,
                element,
                by,
                is_bound,
            } => {
                let allocated = signs.iter().find_map(|it| match *it {
                    Sign::Allocates { pointer: own, size } if own == pointer => Some(size),
                    _ => None,
                });
                let compared = signs.iter().filter_map(|it| match *it {
                    Sign::Compares(a, b, _) if a == by || b == by => {
                        Some(if a == by { b } else { a })
                    }
                    _ => None,
                });
                let compared: Vec<Slot> = compared.collect();
                let guessed = if is_bound {
                    Some(by)
                } else {
                    compared
                        .first()
                        .copied()
                        .filter(|it| compared.iter().all(|other| other == it))
                };
                let Some(count) = allocated.or(guessed) else {
                    continue;
                };
                add(Clause::Buffer {
                    pointer,
                    count,
                    element,
                    is_written: has(Sign::WritesThrough(pointer)),
                });
                if compared.contains(&count) {
                    add(Clause::Order(by, count));
                }
                // A size that is only ever doubled cannot start from zero.
                let is_never_empty = !has(Sign::MayBeZero(pointer)) && !has(Sign::MayBeZero(count));
                if is_never_empty && has(Sign::Multiplies(count)) {
                    add(Clause::NonZero(count));
                    add(Clause::NonZero(pointer));
                }
            }
            _ => {}
        }
    }
    found
}

impl Uses<'_> {
    fn find(&self, add: &mut dyn FnMut(Sign)) {
        let function = self.function;
        let ops = || {
            function
                .blocks
                .values()
                .flat_map(|it| &it.body)
                .map(|&it| function.op(it))
        };
        // For each value, the members that it is compared with, and those that it is stored in.
        let (mut bounds, mut homes) = (
            FxHashMap::<Value, Vec<Slot>>::default(),
            FxHashMap::default(),
        );
        for op in ops() {
            match *op {
                Op::Compare(comparison, a, b) => match (self.slot(a), self.slot(b)) {
                    (Some(a), Some(b)) if a != b && a.member.record == b.member.record => {
                        add(Sign::Compares(a, b, comparison))
                    }
                    (Some(own), _) if function.constant(b) == Some(0) => add(Sign::MayBeZero(own)),
                    (None, Some(bound)) if comparison == Comparison::Less => {
                        bounds.entry(self.core(a)).or_default().push(bound)
                    }
                    (Some(bound), None) if comparison == Comparison::LessEqual => {
                        bounds.entry(self.core(b)).or_default().push(bound)
                    }
                    _ => {}
                },
                Op::Call(ref call)
                    if let (Some(callee), &[only]) =
                        (function.named_object(call.callee), &call.arguments[..]) =>
                {
                    let is_free = function.objects[callee]
                        .name()
                        .is_some_and(|it| &*it.text == "free");
                    self.slot(only)
                        .filter(|it| is_free && it.ty == Type::Pointer)
                        .into_iter()
                        .for_each(|it| add(Sign::Frees(it)));
                }
                Op::Store(access, held)
                    if let Some(own) = self.slot_of(access, function.ty(held)) =>
                {
                    homes.insert(self.core(held), own);
                    match *function.op(self.core(held)) {
                        Op::Int(0) => [Sign::MayBeZero(own), Sign::Clears(own)]
                            .into_iter()
                            .for_each(&mut *add),
                        Op::Binary(BinaryOp::Multiply | BinaryOp::ShiftLeft, _, a, _)
                            if self.slot(a) == Some(own) =>
                        {
                            add(Sign::Multiplies(own))
                        }
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        for data in function.blocks.values() {
            if let ambit_ir::Exit::Branch { condition, .. } = data.exit {
                self.slot(condition)
                    .into_iter()
                    .for_each(|it| add(Sign::MayBeZero(it)));
            }
        }
        for op in ops() {
            let (Op::Load(access) | Op::Store(access, _)) = *op else {
                continue;
            };
            if let Some(pointer) = self
                .slot(function.base(access.address))
                .filter(|it| it.ty == Type::Pointer)
            {
                if matches!(op, Op::Store(..)) {
                    add(Sign::WritesThrough(pointer));
                }
                let Some((index, element)) = self.index(access.address) else {
                    continue;
                };
                let each = self.slot(index).map(|it| (it, false)).into_iter().chain(
                    bounds
                        .get(&index)
                        .into_iter()
                        .flatten()
                        .map(|&it| (it, true)),
                );
                each.filter(|it| it.0.member.record == pointer.member.record)
                    .for_each(|(by, is_bound)| {
                        add(Sign::Indexes {
                            pointer,
                            element,
                            by,
                            is_bound,
                        })
                    });
            }
        }
        for (&held, &pointer) in homes
            .iter()
            .filter(|it| it.1.ty == Type::Pointer)
            .collect::<std::collections::BTreeMap<_, _>>()
        {
            let Op::Call(call) = function.op(held) else {
                continue;
            };
            let factors = call
                .arguments
                .iter()
                .filter(|&&it| function.ty(it).as_int().is_some())
                .flat_map(|&it| [self.core(it), self.scaled(it).0]);
            let mut sizes = factors
                .filter(|&it| function.constant(it).is_none())
                .filter_map(|it| self.slot(it).or(homes.get(&it).copied()));
            sizes
                .find(|it| it.member.record == pointer.member.record)
                .into_iter()
                .for_each(|size| add(Sign::Allocates { pointer, size }));
        }
    }

    /// The index and the size of an element, where an address is that of one or of its member.
    fn index(&self, mut address: Value) -> Option<(Value, i32)> {
        while let Op::Offset(base, bytes, _) = *self.function.op(address) {
            if !matches!(self.function.op(base), Op::Offset(..)) {
                return Some(self.scaled(bytes))
                    .filter(|it| self.function.constant(it.0).is_none());
            }
            address = base;
        }
        None
    }

    fn scaled(&self, value: Value) -> (Value, i32) {
        let factor = |it: Value| {
            i32::try_from(self.function.constant(it)?)
                .ok()
                .filter(|&it| it > 0)
        };
        match *self.function.op(self.core(value)) {
            Op::Binary(BinaryOp::Multiply, _, a, b) if let Some(factor) = factor(b) => {
                (self.core(a), factor)
            }
            Op::Binary(BinaryOp::Multiply, _, a, b) if let Some(factor) = factor(a) => {
                (self.core(b), factor)
            }
            _ => (self.core(value), 1),
        }
    }

    /// A value without its conversions, and without the constants that are added to it.
    fn core(&self, value: Value) -> Value {
        let inner = |&value: &Value| match *self.function.op(value) {
            Op::Convert(a) if self.function.ty(a).as_int().is_some() => Some(a),
            Op::Binary(BinaryOp::Add | BinaryOp::Subtract, _, a, b) => {
                self.function.constant(b).map(|_| a)
            }
            _ => None,
        };
        std::iter::successors(Some(value), inner)
            .take(DEEPEST_USE)
            .last()
            .unwrap_or(value)
    }

    fn slot(&self, value: Value) -> Option<Slot> {
        let value = self.core(value);
        let Op::Load(access) = *self.function.op(value) else {
            return None;
        };
        self.slot_of(access, self.function.ty(value))
    }

    fn slot_of(&self, access: ambit_ir::Access, ty: Type) -> Option<Slot> {
        let member = access
            .member
            .filter(|_| !access.volatile && matches!(ty, Type::Int(_) | Type::Pointer))?;
        let &(name, offset) = self.slots.get(&member)?;
        Some(Slot {
            member,
            name,
            offset,
            bits: access.bits,
            ty,
        })
    }
}
