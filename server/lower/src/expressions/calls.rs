//! Calls, and the functions whose names have a meaning.

use ambit_ir::{
    Arities, Call, CheckKind, Comparison, Condition, Exit, Linkage, Name, ObjectData, Op, Pointee,
    Promises, Storage,
};
use ambit_preprocess::Symbol;
use ambit_syntax::{Kind, Node};

use super::arguments::{arities, functions_behind, member_room, pass, size_behind};
use super::{PlaceOrValue, builtins};
use crate::annotations::reports_failure;
use crate::effects::may_interfere;
use crate::emit::{Emitter, Operand};
use crate::lowerer::Lowerer;
use crate::scopes::Entity;
use crate::source_map::{CallSite, CheckSite};
use crate::types::{Family, Signature, Type, TypeKind};

/// The standard says that these do not return, whatever their declaration does.
const NEVER_RETURN: &[&str] = &[
    "abort",
    "exit",
    "_Exit",
    "_exit",
    "quick_exit",
    "longjmp",
    "siglongjmp",
];

/// The names by which gcc knows a function to return twice, without their leading underscores.
const RETURN_TWICE: &[&str] = &[
    "setjmp",
    "sigsetjmp",
    "builtin_setjmp",
    "savectx",
    "vfork",
    "getcontext",
];

impl Lowerer<'_> {
    pub fn call(&mut self, node: Node<'_>) -> PlaceOrValue {
        let callee = node.child(0).without_parentheses();
        let arguments: Vec<Node<'_>> = node.children().skip(1).collect();
        let name = (callee.kind() == Kind::Identifier).then(|| callee.symbol());
        if let Some(value) = name.and_then(|it| self.logic_function(it, &arguments)) {
            return PlaceOrValue::Value(value);
        }
        let (global, is_declared) = match name.and_then(|name| self.scopes.entity(name)) {
            Some(Entity::Global(global)) if global.ty.is_function() => (Some(global), true),
            entity => (None, entity.is_some() || name.is_none()),
        };
        let name = name.filter(|_| global.is_some() || !is_declared);
        if let Some(name) = name {
            if RETURN_TWICE.contains(&name.as_str().trim_start_matches('_'))
                || global
                    .as_ref()
                    .is_some_and(|it| it.attributes.returns_twice)
            {
                self.ir.to_demote.add_all();
            }
            if let Some(result) = self.special_call(name, node, &arguments, is_declared) {
                return result;
            }
        }
        // C89 declares an undeclared function to return `int`. But where a header is missing, the
        // name may be anything, even a macro that assigns to its arguments before or after it
        // evaluates them, or that evaluates them twice.
        let may_be_macro = !is_declared && self.file.lacks_headers;
        if may_be_macro {
            self.havoc_named(node);
        }
        let function = match name {
            Some(name) if !is_declared && !may_be_macro => {
                external_function(&mut self.ir, name.as_str(), self.target.int().into())
            }
            // A weak function's address may be another's, but a call is held against this body.
            Some(name)
                if let Some(global) = global.as_ref().filter(|_| self.file.defines(name)) =>
            {
                let named = self.value(callee);
                match self.ir.function().named_object(named.value) {
                    Some(_) => named,
                    None => Operand {
                        value: self.ir.static_address(&global.object),
                        ..named
                    },
                }
            }
            _ => self.value(callee),
        };
        let result = self.call_value(&function, &arguments, node);
        if may_be_macro {
            self.havoc_named(node);
        }
        let is_standard =
            |name: Symbol| NEVER_RETURN.contains(&name.as_str()) && !self.file.defines(name);
        if global.is_some_and(|it| it.attributes.noreturn) || name.is_some_and(is_standard) {
            self.ir.stop(Exit::Stop, node);
        }
        PlaceOrValue::Value(result)
    }

    /// Calls what a pointer points to.
    pub fn call_value(
        &mut self,
        function: &Operand,
        arguments: &[Node<'_>],
        node: Node<'_>,
    ) -> Operand {
        let unknown = Signature {
            result: Type::UNKNOWN,
            parameters: None,
            variadic: true,
        };
        let signature = function
            .ty
            .pointee()
            .and_then(Type::signature)
            .unwrap_or(&unknown);
        let result = self.ir.types.completed(&signature.result);
        let slot = result
            .is_record()
            .then(|| self.ir.temporary(&result, node.range()));
        let mut values: Vec<_> = slot
            .iter()
            .map(|slot| self.ir.address_of(slot).value)
            .collect();
        let size = self.ir.types.size_of(&result);
        let mut pointees = vec![
            Pointee {
                size,
                ..Pointee::default()
            };
            values.len()
        ];
        let object = self.ir.function().named_object(function.value);
        let name = object.and_then(|it| self.ir.function().objects[it].name());
        let is_builtin =
            signature.parameters.is_none() && name.is_some_and(|it| it.text.starts_with("__"));
        let may_be_library = name.is_some_and(|it| it.linkage == Linkage::External);
        let (operands, mut passes) = (self.ir.begin_operands(), Arities::default());
        let (mut read_only, mut untyped) = (0, 0);
        let is_open = self.body.has_statement_expressions && may_interfere(arguments);
        for (index, &argument) in arguments.iter().enumerate() {
            let members = self.ir.member_arrays.len();
            let value =
                self.next_operand(&operands, |it| it.value_in_order(argument, node, is_open));
            if may_be_library {
                passes |= functions_behind(&self.ir, &value);
            } else if object.is_none() {
                passes |= arities(&value.ty);
            }
            // A built-in such as `__atomic_load` takes a pointer to any type.
            let own = (is_builtin && value.ty.pointee().is_some()).then(|| value.ty.clone());
            let declared = signature
                .parameters
                .as_ref()
                .and_then(|types| types.get(index));
            let (value, pointee) = pass(
                &mut self.ir,
                value,
                declared.or(own.as_ref()),
                argument.range(),
            );
            let room = may_be_library.then(|| member_room(&mut self.ir, value, members));
            let (behind, bit) = (
                declared.and_then(Type::pointee),
                1u32.unbounded_shl(values.len() as u32),
            );
            read_only |= if behind.is_some_and(Type::is_read_only) {
                bit
            } else {
                0
            };
            untyped |= if behind.is_some_and(|it| it.is_void() || it.integer().is_some()) {
                bit
            } else {
                0
            };
            values.push(value);
            pointees.push(Pointee {
                member_room: room.flatten(),
                ..pointee
            });
        }
        pointees.retain(|_| may_be_library);
        let result_size = size_behind(&self.ir.types, &result);
        let callee = self
            .ir
            .convert(function.clone(), &Type::VOID.pointer(), node.range())
            .value;
        let written = node.child(0).range();
        // On AVR, a call of address 0 is how a program restarts.
        if !matches!(self.ir.function().op(callee), Op::Address(_))
            && self.target.family != Family::Avr
            && !function.ty.is_unknown()
        {
            let site = CheckSite::new(
                node.range(),
                written.start,
                [written, node.range()],
                &Type::VOID,
            );
            self.ir
                .check(CheckKind::NullDereference, site, Condition::NonZero(callee));
        }
        let hidden = slot.iter().map(|_| node.range());
        let site = CallSite {
            range: node.range(),
            callee: written,
            arguments: hidden
                .chain(arguments.iter().map(|it| it.range()))
                .collect(),
        };
        let call = self.ir.emit(
            Op::Call(Box::new(Call {
                callee,
                arguments: values,
                pointees,
                result_size,
                passes,
                read_only,
                untyped,
            })),
            if slot.is_some() { Type::VOID } else { result },
        );
        self.ir.sequencing.calls += 1;
        self.ir.sequencing.hazards += 1;
        if self.ir.is_evaluated() {
            self.ir.map.calls.insert(call.value, site);
        }
        slot.map_or(call, |slot| self.ir.read(&slot))
    }

    fn special_call(
        &mut self,
        name: Symbol,
        node: Node<'_>,
        arguments: &[Node<'_>],
        is_declared: bool,
    ) -> Option<PlaceOrValue> {
        match (name.as_str(), arguments) {
            _ if reports_failure(&self.scopes, node) => self.fail_assertion(node),
            ("assert" | "__VERIFIER_assert", &[condition]) if !is_declared => {
                self.assert(node, condition)
            }
            _ if self.file.defines(name) => return None,
            ("__VERIFIER_assume" | "__builtin_assume", &[condition]) => {
                let fork = self.fork(condition, [None, None]);
                self.ir.builder.switch_to(fork.yes);
            }
            ("Frama_C_interval", &[low, high]) => {
                return Some(PlaceOrValue::Value(self.nondet_interval(low, high)));
            }
            (text, _) if text.starts_with("__VERIFIER_nondet_") && is_declared => {
                let function = self.value(node.child(0));
                let signature = function.ty.pointee()?.signature()?;
                return Some(PlaceOrValue::Value(
                    self.ir.unknown(signature.result.clone()),
                ));
            }
            _ if is_declared => return None,
            _ => return builtins::lower(self, name.as_str(), node, arguments),
        }
        Some(PlaceOrValue::Value(self.ir.unknown(Type::VOID)))
    }

    fn nondet_interval(&mut self, low: Node<'_>, high: Node<'_>) -> Operand {
        let int: Type = self.target.int().into();
        let any = self.ir.unknown(int.clone());
        for (bound, is_low) in [(low, true), (high, false)] {
            let value = self.value(bound);
            let value = self.ir.convert(value, &int, bound.range()).value;
            let (a, b) = if is_low {
                (value, any.value)
            } else {
                (any.value, value)
            };
            let holds = self
                .ir
                .emit(Op::Compare(Comparison::LessEqual, a, b), int.clone());
            let (yes, no) = (self.ir.builder.block(), self.ir.builder.block());
            self.ir.branch_on(&holds, yes, no);
            self.ir.builder.switch_to(yes);
        }
        Operand {
            value: self.ir.observe(any.value),
            ..any
        }
    }
}

/// A pointer to a function that has no declaration here.
pub(super) fn external_function(ir: &mut Emitter<'_>, name: &str, result: Type) -> Operand {
    let name = Name {
        text: name.into(),
        linkage: Linkage::External,
    };
    let storage = Storage::Function(name, Promises::default());
    let value = ir.static_address(&ObjectData {
        storage,
        ..ObjectData::local(None)
    });
    let signature = Signature {
        result,
        parameters: None,
        variadic: true,
    };
    Operand {
        ty: Type::of(TypeKind::Function(signature.into())).pointer(),
        value,
    }
}
