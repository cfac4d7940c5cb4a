//! Finds the memory accesses and calls that C lets run before or after a call that writes.

use std::ops::Range;

use ambit_ir::{Condition, Function, Member, Op, Storage, Value};
use ambit_pointsto::ModSet;

use super::{Expander, library};
use crate::program::Callee;

/// The calls that write, and the operands that have one beside them. Values are by their numbers.
#[derive(Default)]
pub(super) struct UnorderedWrites {
    writers: Vec<Writer>,
    /// An operand, and the indices of the writers in another.
    operands: Vec<(Range<u32>, Range<usize>)>,
}

struct Writer {
    call: u32,
    arguments: Vec<Value>,
    may_free: bool,
    changes: ModSet,
}

impl Expander<'_> {
    /// A check at a value, or no claim at all where a call beside it may free or initialize its object.
    pub(super) fn in_any_order(&self, value: Value, condition: Condition) -> Condition {
        let (function, place) = (self.function(), value.as_u32());
        let mut writers = self.writers_beside(value);
        let depends = match condition {
            _ if !self.unordered.contains(&value) => false,
            Condition::Alive(pointer) | Condition::Freeable(pointer) => {
                function.named_object(pointer).is_none() && writers.any(|it| it.may_free)
            }
            Condition::Initialized(extent, _) => {
                let (root, named) = (
                    function.base(extent.address),
                    function.named_object(extent.address),
                );
                let is_same = |&it: &Value| {
                    function.base(it) == root
                        || (named.is_some() && function.named_object(it) == named)
                };
                // A later call can only take a report away, and memory from outside gets none.
                let is_outer = matches!(function.op(root), Op::Parameter(_) | Op::Load(_))
                    && self.copies.is_empty();
                writers.any(|it| (it.call < place || !is_outer) && it.arguments.iter().any(is_same))
            }
            _ => false,
        };
        if depends {
            Condition::Opaque
        } else {
            condition
        }
    }

    /// Whether a call that may run before or after an access can change its member.
    pub(super) fn is_changed_beside(&self, access: Value, member: Option<Member>) -> bool {
        self.unordered.contains(&access)
            && member.is_none_or(|member| {
                self.writers_beside(access)
                    .any(|it| it.changes.contains(member))
            })
    }

    fn writers_beside(&self, value: Value) -> impl Iterator<Item = &Writer> {
        let operands = self
            .unordered_writes
            .operands
            .iter()
            .filter(move |it| it.0.contains(&value.as_u32()));
        operands.flat_map(|it| &self.unordered_writes.writers[it.1.clone()])
    }

    /// `first_value` is where the function's values start in the one that is being built.
    pub(super) fn mark_unordered(&mut self, function: &Function, first_value: u32) {
        if function.unordered.is_empty() {
            return;
        }
        self.mark_siblings(function, first_value);
        // How many writing calls, and how many stores, come before each value.
        let mut before = vec![(0, 0)];
        let sites = self.sites();
        let first_writer = self.unordered_writes.writers.len();
        for (value, instruction) in &function.values {
            let (calls, stores) = before[before.len() - 1];
            before.push(match &instruction.op {
                Op::Call(call) if let Some(may_free) = self.writes(function, call.callee) => {
                    let moved = |it: &Value| Value::from_u32(first_value + it.as_u32());
                    let changes = sites
                        .reach
                        .get(&value)
                        .map_or(ModSet::ALL, |it| it.sure.clone());
                    let (call, arguments) = (
                        moved(&value).as_u32(),
                        call.arguments.iter().map(moved).collect(),
                    );
                    self.unordered_writes.writers.push(Writer {
                        call,
                        arguments,
                        may_free: may_free && changes.may_free,
                        changes,
                    });
                    (calls + 1, stores)
                }
                Op::Store(..) | Op::Copy { .. } => (calls, stores + 1),
                _ => (calls, stores),
            });
        }
        // How many more stretches start than end at each value: beside such a call, and beside a store.
        let mut changes = vec![(0, 0); before.len()];
        for (own, other) in function
            .unordered
            .iter()
            .flat_map(|[a, b]| [(a, b), (b, a)])
        {
            let (first, last) = (before[other.start as usize], before[other.end as usize]);
            let (moved, writers) = (
                first_value + own.start..first_value + own.end,
                first_writer + first.0..first_writer + last.0,
            );
            self.unordered_writes
                .operands
                .extend((!writers.is_empty()).then_some((moved, writers)));
            for (index, step) in [(own.start, 1), (own.end, -1)] {
                changes[index as usize].0 += step * i32::from(last.0 > first.0);
                changes[index as usize].1 += step * i32::from(last.1 > first.1);
            }
        }
        let mut open = (0, 0);
        for ((value, instruction), change) in function.values.iter().zip(changes) {
            open = (open.0 + change.0, open.1 + change.1);
            if open.0 > 0 || (open.1 > 0 && matches!(instruction.op, Op::Call(_))) {
                self.unordered
                    .insert(Value::from_u32(first_value + value.as_u32()));
            }
        }
    }

    fn mark_siblings(&mut self, function: &Function, first_value: u32) {
        let mut checks_before = vec![0];
        for instruction in function.values.values() {
            let is_checked = matches!(
                instruction.op,
                Op::Check(..) | Op::Call(_) | Op::Load(_) | Op::Store(..)
            );
            checks_before.push(checks_before[checks_before.len() - 1] + u32::from(is_checked));
        }
        let mut changes = vec![0; checks_before.len()];
        for [earlier, later] in &function.unordered {
            let step =
                i32::from(checks_before[later.end as usize] > checks_before[later.start as usize]);
            changes[earlier.start as usize] += step;
            changes[earlier.end as usize] -= step;
        }
        let mut open = 0;
        for ((value, instruction), change) in function.values.iter().zip(changes) {
            open += change;
            if open > 0 && matches!(instruction.op, Op::Call(_)) {
                self.has_siblings
                    .insert(Value::from_u32(first_value + value.as_u32()));
            }
        }
    }

    /// Unless a callee writes nothing, whether it may also free.
    fn writes(&self, function: &Function, callee: Value) -> Option<bool> {
        let Some(Storage::Function(name, promises)) = function
            .named_object(callee)
            .map(|it| &function.objects[it].storage)
        else {
            return Some(true);
        };
        let (known, declared) = (self.program.callee(name), self.program.declared(name));
        match known {
            Callee::Opaque | Callee::Undefined
                if let Some(it) = declared
                    .as_ref()
                    .and_then(|it| it.assigns.as_ref())
                    .filter(|_| library::model(&name.text).is_none()) =>
            {
                (!it.regions.is_empty() || !it.frees.is_empty()).then_some(!it.frees.is_empty())
            }
            Callee::Summarized(summary) => {
                let effects = &summary.effects;
                let may_free =
                    effects.does_anything || effects.frees_foreign || !effects.frees.is_empty();
                effects.changes_memory().then_some(may_free)
            }
            Callee::Opaque => Some(true),
            Callee::Undefined => library::model(&name.text)
                .map_or(!promises.is_pure, |it| {
                    it.writes(self.subject.options.has_memory_streams)
                })
                .then_some(true),
        }
    }
}
