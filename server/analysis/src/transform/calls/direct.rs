//! A call by name: chooses between the callee's contract, its body, its summary and the library's table.

use ambit_contract::{Assigns, Certainty};
use ambit_ir::{Call, Name, Object, Op, Promises, Storage, Type, Value};

use super::{Expander, library};
use crate::Techniques;
use crate::program::Callee;

impl Expander<'_> {
    pub(super) fn direct_call(&mut self, callee: Object, call: &Call, ty: Type) -> Value {
        let Storage::Function(name, promises) = self.function().objects[callee].storage.clone()
        else {
            return self.havoc(&call.arguments, ty);
        };
        match self.program.declared(&name) {
            Some(declared) => self.declared_call(&name, &declared, promises, call, ty),
            None => self.inferred_call(&name, promises, call, None, ty),
        }
    }

    /// `assigns` takes the place of what is not known of the callee's writes.
    pub(super) fn inferred_call(
        &mut self,
        name: &Name,
        promises: Promises,
        call: &Call,
        assigns: Option<&Assigns>,
        ty: Type,
    ) -> Value {
        let (arguments, name, known) =
            (&call.arguments[..], name.clone(), self.program.callee(name));
        if self.copies.is_empty() && !matches!(known, Callee::Undefined) {
            let (reached, observed) = (
                self.builder.emit(Op::Int(0), Type::BOOL),
                arguments.iter().map(|&it| self.observe(it)).collect(),
            );
            self.result.calls.push((name.clone(), reached, observed));
            let options = self.subject.options;
            let may_fail = ty == Type::Pointer
                && options.malloc_may_fail
                && options.techniques.contains(Techniques::PATH_CONDITIONS);
            self.result
                .allocations
                .extend((may_fail && self.program.is_allocator(&name)).then_some(self.call.0));
        }
        match known {
            Callee::Summarized(summary)
                if self.suits(&summary.parameters, summary.result_type, arguments, ty) =>
            {
                // What `va_arg` finds is unknown, so the callee reaches it as it does escaped memory.
                for (index, &argument) in (0..).zip(arguments) {
                    let is_named = summary.parameters.iter().any(|it| it.0 == index);
                    if !is_named && self.function().ty(argument) == Type::Pointer {
                        self.escape(argument);
                    }
                }
                // What a copy learns from the runs that stop would reach operands that may run first.
                let may_copy = !summary.may_stop || !self.has_siblings.contains(&self.call.0);
                self.result.calls_itself |= name == self.subject.name;
                self.result.has_opaque_callee |= summary.is_guess;
                let constant = self.evaluate(&name, arguments, ty);
                let assigns = assigns.filter(|_| summary.effects.is_vague());
                let copy = (may_copy && assigns.is_none())
                    .then(|| self.inline(&name, &summary, arguments, ty))
                    .flatten();
                let result = copy.unwrap_or_else(|| {
                    self.keeping(&summary.keeps, arguments, |it| {
                        it.instantiate(&name, &summary, assigns, arguments, ty)
                    })
                });
                constant.unwrap_or(result)
            }
            Callee::Summarized(_) | Callee::Opaque => {
                self.result.has_opaque_callee = true;
                let summary = self.program.unreliable_summary(&name);
                if let Some(summary) =
                    summary.filter(|it| self.suits(&it.parameters, None, arguments, ty))
                {
                    let outer = std::mem::replace(&mut self.certainty, Certainty::Sometimes);
                    self.check_requirements(&name, &summary, arguments);
                    self.certainty = outer;
                }
                match assigns {
                    Some(assigns) => self.assigning_call(assigns, promises, arguments, ty),
                    None => self.havoc(arguments, ty),
                }
            }
            Callee::Undefined => {
                match library::model(&name.text)
                    .or_else(|| library::atomic_model(&name.text))
                    .filter(|it| it.suits(self.function(), call))
                {
                    Some(model) => self.apply_model(model, call, ty),
                    None if let Some(assigns) = assigns => {
                        self.assigning_call(assigns, promises, arguments, ty)
                    }
                    None => self.undefined_call(&name, promises, call, ty),
                }
            }
        }
    }

    /// The result of a call whose arguments are constants, where it can be computed.
    pub(super) fn evaluate(&mut self, name: &Name, arguments: &[Value], ty: Type) -> Option<Value> {
        let function = self.builder.function();
        let constant = |value: Value| {
            let value = function.held(value);
            function
                .ty(value)
                .as_int()
                .and(Some((function.ty(value), function.constant(value)?)))
        };
        let constants: Vec<(Type, i128)> = arguments
            .iter()
            .map(|&it| constant(it))
            .collect::<Option<_>>()?;
        let result = self
            .evaluator
            .as_mut()
            .filter(|_| ty.as_int().is_some())?
            .call(name, &constants, ty, 0)?;
        self.result.has_inlined = true;
        Some(self.builder.emit(Op::Between(result, result), ty))
    }

    /// Whether a call passes what its callee takes. Old C lets it get that wrong.
    pub(super) fn suits(
        &self,
        parameters: &[(u32, Type)],
        result: Option<Type>,
        arguments: &[Value],
        ty: Type,
    ) -> bool {
        let passes = |&(index, ty): &(u32, Type)| {
            arguments
                .get(index as usize)
                .is_some_and(|&it| self.function().ty(it) == ty)
        };
        parameters.iter().all(passes)
            && (ty == Type::Opaque || result.is_none_or(|result| result == ty))
    }
}
