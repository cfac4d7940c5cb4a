//! Holds a call against its callee's declared contract, and learns what that promises.

use ambit_contract::{Assigns, Certainty, Declared, Form, Source, StatedAs, Term};
use ambit_ir::{Builder, Call, CheckKind, Condition, Extent, Name, Op, Promises, Type, Value};

use super::{CallCheck, Expander};
use crate::{Callee, Origin};

impl Expander<'_> {
    pub(super) fn declared_call(
        &mut self,
        name: &Name,
        declared: &Declared,
        promises: Promises,
        call: &Call,
        ty: Type,
    ) -> Value {
        let (arguments, has_siblings) = (
            &call.arguments[..],
            self.has_siblings.contains(&self.call.0),
        );
        self.check_declared(name, declared, arguments);
        let is_ordered = !has_siblings && !self.unordered.contains(&self.call.0);
        // The callee's summary rests on its precondition. Code without a body may not mind a false one.
        if is_ordered && !matches!(self.program.callee(name), Callee::Undefined) {
            let plain = declared
                .requires
                .iter()
                .flat_map(|it| it.predicate.conjuncts())
                .filter(|it| it.is_plain());
            self.spell(arguments, &[], |speller| {
                plain.for_each(|it| speller.assume(it))
            });
        }
        let (entry, inside) = (self.builder.current(), self.builder.block());
        self.builder.jump(inside);
        self.builder.switch_to(inside);
        let doubted = if let Callee::Summarized(it) = self.program.callee(name) {
            it.broken.clone()
        } else {
            Vec::new()
        };
        let (own, outer) = (
            self.call,
            std::mem::replace(&mut self.has_promises, !declared.ensures.is_empty()),
        );
        let result = self.inferred_call(
            name,
            promises,
            call,
            declared
                .assigns
                .as_ref()
                .filter(|it| !doubted.contains(&it.source)),
            ty,
        );
        (self.call, self.has_promises) = (own, outer);

        let promised = declared
            .ensures
            .iter()
            .filter(|it| !doubted.contains(&it.source))
            .flat_map(|it| it.predicate.conjuncts());
        // An operand beside the call may run first, and must learn nothing from it.
        let promised = promised.filter(|it| {
            is_ordered
                || !it
                    .has(&|it| matches!(it, Form::Parameter(_) | Form::Load(_) | Form::Address(_)))
        });
        self.spell(arguments, &[], |speller| {
            (speller.result, speller.entry) = (Some(result), entry);
            promised.for_each(|it| speller.assume(it));
        });
        result
    }

    /// A call of which nothing is known but what it may write.
    pub(super) fn assigning_call(
        &mut self,
        assigns: &Assigns,
        promises: Promises,
        arguments: &[Value],
        ty: Type,
    ) -> Value {
        self.write_assigned(assigns, arguments, ty);
        self.declared_result(promises, arguments, ty)
    }

    pub(super) fn write_assigned(&mut self, assigns: &Assigns, arguments: &[Value], ty: Type) {
        // An address can leave only in the result, or in memory that is written.
        let holds_address = ty == Type::Pointer
            || ty
                .as_int()
                .is_some_and(|it| it.bits >= self.function().pointer_bits);
        let is_wide = |size: u32| 8 * size >= self.function().pointer_bits.into();
        if holds_address
            || assigns
                .regions
                .iter()
                .any(|it| is_wide(it.size) || it.count.as_ref().and_then(Term::constant) != Some(1))
        {
            for &argument in arguments {
                if self.function().ty(argument) == Type::Pointer {
                    self.escape(argument);
                }
            }
        }
        let extents: Vec<Extent> = self.spell(arguments, &[], |speller| {
            assigns
                .regions
                .iter()
                .map(|it| speller.extent(it, true))
                .collect()
        });
        let freed: Vec<Value> = self.spell(arguments, &[], |speller| {
            assigns.frees.iter().map(|it| speller.term(it)).collect()
        });
        for extent in extents {
            let size = (!extent.is_whole()).then(|| self.builder.bytes_of(extent));
            self.clobber(extent.address, size, false);
        }
        freed.into_iter().for_each(|pointer| {
            self.effect(Op::Free {
                pointer,
                certain: false,
            })
        });
    }

    fn check_declared(&mut self, name: &Name, declared: &Declared, arguments: &[Value]) {
        for stated in &declared.requires {
            let mut made = Vec::new();
            let mut declare = |builder: &mut Builder, kind: CheckKind, pointer: Option<&Term>| {
                let check = builder.declare_check(kind);
                made.push((check, pointer.and_then(parameter_behind)));
                check
            };
            self.spell(arguments, &[], |speller| {
                speller.check(&stated.predicate, &mut declare)
            });
            for (check, argument) in made {
                let site = CallCheck {
                    argument,
                    ..self.clause_site(name, stated.source.clone(), Certainty::Always)
                };
                self.register(check, site, false);
            }
        }
        for &(a, is_written) in &declared.restricted {
            for b in (0..arguments.len() as u32).filter(|&b| b != a) {
                let is_due = declared
                    .restricted
                    .iter()
                    .find(|it| it.0 == b)
                    .map_or(is_written, |it| a < b && (is_written || it.1));
                if is_due {
                    self.check_restricted(name, [a, b].map(|it| it as usize), arguments);
                }
            }
        }
    }

    /// How much the callee touches is not known, so only one pointer that is passed twice is evidence.
    fn check_restricted(&mut self, name: &Name, [a, b]: [usize; 2], arguments: &[Value]) {
        let function = self.function();
        let Some((&first, &second)) = arguments.get(a).zip(arguments.get(b)) else {
            return;
        };
        let [x, y] = [first, second].map(|it| function.held(it));
        let is_same = x == y
            || (matches!(function.op(x), Op::Address(_)) && function.op(x) == function.op(y));
        if is_same && function.ty(x) == Type::Pointer && function.constant(x).is_none() {
            let source = Source {
                stated_as: StatedAs::Attribute,
                owner: "",
                text: "restrict".into(),
            };
            let site = CallCheck {
                argument: Some(b),
                ..self.clause_site(name, source, Certainty::Likely)
            };
            self.call_check(
                CheckKind::OutOfBounds,
                Condition::Apart(Extent::fixed(first, 1), second, None),
                site,
                false,
            );
        }
    }

    fn clause_site(&self, name: &Name, source: Source, certainty: Certainty) -> CallCheck {
        CallCheck {
            callee: Some(name.clone()),
            has_counterpart: false,
            ..self.site(Some(Origin::Clause(name.clone(), source)), certainty)
        }
    }
}

/// The parameter that a pointer is, or is moved from.
fn parameter_behind(pointer: &Term) -> Option<usize> {
    match &*pointer.form {
        Form::Parameter(index) => Some(*index as usize),
        Form::Offset(base, ..) => parameter_behind(base),
        _ => None,
    }
}
