//! Calls through pointers: to the few functions that the body itself chooses between, or to those that
//! the points-to analysis finds.

use ambit_contract::{Certainty, Returned};
use ambit_ir::{
    Block, Call, Comparison, Exit, Name, Object, ObjectData, Op, Promises, Storage, Type, Value,
};
use ambit_pointsto::Targets;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Expander;
use crate::Callee;

/// How many functions a pointer may choose between for each to be followed.
pub(crate) const MOST_TARGETS: usize = 4;

impl Expander<'_> {
    /// The functions that each call may reach, where its pointer comes from their addresses alone.
    pub(super) fn find_targets(&self, blocks: &[Block]) -> FxHashMap<Value, Vec<Object>> {
        let function = self.function();
        let mut incoming: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
        for data in blocks.iter().map(|&block| &function.blocks[block]) {
            if let Exit::Jump(target, arguments) = &data.exit {
                function.blocks[*target]
                    .phis
                    .iter()
                    .zip(arguments)
                    .for_each(|(&phi, &it)| incoming.entry(phi).or_default().push(it));
            }
        }
        let targets_of = |callee: Value| {
            let (mut pending, mut seen, mut targets) =
                (vec![callee], FxHashSet::default(), Vec::new());
            while let Some(value) = pending.pop() {
                match *function.op(value) {
                    _ if !seen.insert(value) => {}
                    Op::Address(object)
                        if matches!(function.objects[object].storage, Storage::Function(..)) =>
                    {
                        targets.extend(Some(object).filter(|it| !targets.contains(it)));
                    }
                    Op::Observe(_, held) => pending.push(held),
                    Op::Phi => pending.extend(incoming.get(&value)?),
                    _ => return None,
                }
            }
            (1..=MOST_TARGETS)
                .contains(&targets.len())
                .then_some(targets)
        };
        let calls = blocks
            .iter()
            .flat_map(|&block| &function.blocks[block].body)
            .filter_map(|&value| match function.op(value) {
                Op::Call(call) => Some((value, targets_of(call.callee)?)),
                _ => None,
            });
        calls.collect()
    }

    pub(super) fn any_call(
        &mut self,
        value: Value,
        call: &Call,
        targets: Option<&Vec<Object>>,
        stored: Option<&Targets>,
    ) -> Value {
        let ty = self.function().ty(value);
        self.call = (
            value,
            if self.copies.is_empty() {
                self.builder.current()
            } else {
                self.call.1
            },
        );
        match targets.map(Vec::as_slice) {
            Some(&[only]) => self.direct_call(only, call, ty),
            Some(several) => self.call_one_of(several, false, Certainty::Likely, call, ty),
            None if let Some(Targets { functions, is_open }) = stored => {
                let object = |name: &Name| {
                    let storage = Storage::Function(name.clone(), Promises::default());
                    self.global(&ObjectData {
                        storage,
                        ..ObjectData::local(None)
                    })
                };
                let all: Vec<Object> = functions.iter().map(object).collect();
                // Which of them is there depends on the order of stores, which is not known.
                let is_alternative = *is_open || all.len() > 1;
                let outer = self.is_alternative;
                self.is_alternative |= is_alternative;
                let certainty = if is_alternative {
                    Certainty::Sometimes
                } else {
                    Certainty::Likely
                };
                let result = self.call_one_of(&all, *is_open, certainty, call, ty);
                self.is_alternative = outer;
                result
            }
            None => self.havoc(&call.arguments, ty),
        }
    }

    /// With `is_open`, it may also be a call of unknown code.
    fn call_one_of(
        &mut self,
        targets: &[Object],
        is_open: bool,
        certainty: Certainty,
        call: &Call,
        ty: Type,
    ) -> Value {
        let (result, end, own) = (self.builder.variable(ty), self.builder.block(), self.call);
        let outer = self.certainty;
        self.certainty = outer.min(certainty);
        for &target in targets {
            let (address, [yes, no]) = (
                self.builder.emit(Op::Address(target), Type::Pointer),
                [(); 2].map(|()| self.builder.block()),
            );
            let condition = self.builder.emit(
                Op::Compare(Comparison::Equal, call.callee, address),
                Type::BOOL,
            );
            self.builder.exit(Exit::Branch { condition, yes, no });
            self.builder.switch_to(yes);
            self.call = own;
            let value = self.direct_call(target, call, ty);
            self.builder.write(result, value);
            self.builder.jump(end);
            self.builder.switch_to(no);
        }
        if is_open {
            let allocates = |&it: &Object| {
                let name = self.function().objects[it].name();
                matches!(name.map(|it| self.program.callee(it)), Some(Callee::Summarized(it)) if matches!(it.result, Returned::Fresh { .. }))
            };
            if !targets.is_empty() && targets.iter().all(allocates) {
                self.result.allocating_hooks.push(self.builder.current());
            }
            let value = self.havoc(&call.arguments, ty);
            self.builder.write(result, value);
            self.builder.jump(end);
        }
        self.certainty = outer;
        self.builder.switch_to(end);
        self.builder.read(result)
    }
}
