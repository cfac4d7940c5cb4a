//! Marks where a call needs a record's invariant, and where it gives one back. The marks mean nothing
//! until `transform::invariants` spells them out.

use ambit_contract::{Holds, Keeps};
use ambit_ir::{Condition, Op, Type, Value};

use super::Expander;
use crate::options::Pass;

/// The marks of one call. Those after it hold if all those before it do.
pub(crate) struct KeptByCall {
    pub given: Vec<Value>,
    pub kept: Vec<Value>,
    pub needs_separation: bool,
}

impl Expander<'_> {
    /// Runs `call` between the marks of what its callee keeps, and gives its result.
    pub(super) fn keeping(
        &mut self,
        keeps: &Keeps,
        arguments: &[Value],
        call: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        if keeps.kept.is_empty()
            || self.pass == Pass::Second
            || self.unordered.contains(&self.call.0)
        {
            return call(self);
        }
        let given = keeps.given.iter().map(|it| {
            let pointer = self.path(&it.pointer, arguments);
            self.mark(pointer, it)
        });
        let given = given.collect();
        let pointers: Vec<Option<Value>> = keeps
            .kept
            .iter()
            .map(|it| Some(self.path(it.pointer.as_ref()?, arguments)))
            .collect();
        let result = call(self);
        let has_result = self.function().ty(result) == Type::Pointer;
        let kept = keeps
            .kept
            .iter()
            .zip(pointers)
            .filter(|it| it.1.is_some() || has_result);
        let kept = kept
            .map(|(it, pointer)| self.mark(pointer.unwrap_or(result), it))
            .collect();
        self.result.kept.push(KeptByCall {
            given,
            kept,
            needs_separation: keeps.needs_separation,
        });
        result
    }

    pub(super) fn invariant<P>(&mut self, pointer: Value, holds: &Holds<P>) -> Condition {
        let clauses = &mut self.result.clauses;
        let index = clauses
            .iter()
            .position(|it| *it == holds.clause)
            .unwrap_or_else(|| {
                clauses.push(holds.clause);
                clauses.len() - 1
            });
        Condition::Invariant(self.offset(pointer, holds.offset), index as u32)
    }

    fn mark<P>(&mut self, pointer: Value, holds: &Holds<P>) -> Value {
        let condition = self.invariant(pointer, holds);
        self.builder.emit(Op::Assume(condition), Type::Opaque)
    }
}
