//! The expressions that designate an object: names, subscripts, members and compound literals.

use ambit_ir::{self as ir, ObjectData, Op, Storage};
use ambit_preprocess::sym;
use ambit_syntax::Node;

use super::PlaceOrValue;
use super::arguments::functions_in;
use crate::doubts::DoubtKind;
use crate::emit::{Location, OperatorSite, Place, Purpose};
use crate::initialization::initial_contents;
use crate::literals;
use crate::lowerer::Lowerer;
use crate::scopes::{Entity, Global, Local, LocalStorage};
use crate::types::{Length, Type, TypeKind};

const FUNCTION_NAMES: [&str; 3] = ["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"];

impl Lowerer<'_> {
    pub fn identifier(&mut self, node: Node<'_>) -> PlaceOrValue {
        let name = node.symbol();
        let is_defined_outside = node
            .tokens()
            .first()
            .is_some_and(|it| it.flags.contains(ambit_preprocess::Flags::AT_FILE_SCOPE))
            && !name.as_str().starts_with('\\');
        match if is_defined_outside {
            self.scopes.file_entity(name).cloned()
        } else {
            self.scopes.entity(name)
        } {
            Some(Entity::Local(local)) => PlaceOrValue::Place(self.local_place(&local, node)),
            Some(Entity::Global(global)) if !global.ty.is_unknown() => {
                if global.attributes.thread_local {
                    self.ir
                        .map
                        .thread_locals
                        .extend(global.object.name().cloned());
                }
                PlaceOrValue::Place(self.global_place(&global, node))
            }
            Some(Entity::Enumerator(Some(value), ty)) => {
                PlaceOrValue::Value(self.ir.integer(value, ty))
            }
            None if FUNCTION_NAMES.contains(&name.as_str()) => {
                let units: Vec<u32> = self.body.name.bytes().map(u32::from).chain([0]).collect();
                let name = literals::string(&mut self.ir, &units, self.target.char(), node);
                PlaceOrValue::Place(name)
            }
            None => {
                self.ir.doubts.undeclared(node, name);
                PlaceOrValue::Value(self.ir.unknown(Type::UNKNOWN))
            }
            Some(_) => {
                let message = format!("the declaration of `{name}` is not understood; check it");
                self.ir
                    .doubts
                    .add(DoubtKind::Undeclared, node.range().start, message);
                PlaceOrValue::Value(self.ir.unknown(Type::UNKNOWN))
            }
        }
    }

    pub fn local_place(&mut self, local: &Local, name: Node<'_>) -> Place {
        let location = match local.storage {
            LocalStorage::Variable(variable) => Location::Variable(variable, name.symbol()),
            LocalStorage::Object(object) => Location::Memory(self.ir.object_address(object)),
        };
        Place {
            named: Some(local.id),
            constant: local.constant,
            ..Place::new(location, local.ty.clone(), name.range())
        }
    }

    /// `a[i]`, or `*(a + i)` where `pair` is the sum.
    pub fn subscript(&mut self, pair: Node<'_>, node: Node<'_>, purpose: Purpose) -> Place {
        let (left, right) = (pair.child(0), pair.child(1));
        let count = std::cell::Cell::new(None);
        let evaluate = |it: &mut Self, side: Node<'_>| {
            let evaluated = it.expression_for(side, purpose.of_whole());
            if let PlaceOrValue::Place(Place {
                count: Some(own), ..
            }) = evaluated
                && side.range() == left.range()
            {
                count.set(Some(own));
            }
            evaluated
        };
        let operand = |it: &mut Self, side: Node<'_>| match evaluate(it, side) {
            PlaceOrValue::Place(array) if array.ty.is_array() => PlaceOrValue::Place(array),
            PlaceOrValue::Place(ref vector)
                if let TypeKind::Vector(element, size) = &vector.ty.kind =>
            {
                let address = it.ir.address_of(vector).value;
                let lanes = it
                    .ir
                    .types
                    .size_of(element)
                    .and_then(|each| size.checked_div(each));
                let ty = Type::clone(element).array(lanes.map_or(Length::Unknown, Length::Fixed));
                PlaceOrValue::Place(Place::at(address, ty, vector.range))
            }
            other => PlaceOrValue::Value(it.value_of(other, side)),
        };
        let both = self.unsequenced(|it| operand(it, left), |it| operand(it, right));
        if let (Some(count), PlaceOrValue::Value(index)) = (count.get(), &both.1) {
            self.ir.check_counted(
                count,
                index,
                [node.range(), left.range(), right.range()],
                purpose,
            );
        }
        let (a, b) = match both {
            (PlaceOrValue::Place(array), PlaceOrValue::Value(index)) => {
                return self
                    .ir
                    .element(&array, index, [node.range(), right.range()], purpose);
            }
            (PlaceOrValue::Value(index), PlaceOrValue::Place(array)) => {
                return self
                    .ir
                    .element(&array, index, [node.range(), left.range()], purpose);
            }
            (a, b) => (self.value_of(a, left), self.value_of(b, right)),
        };
        let base = if b.ty.pointee().is_some() {
            (b.value, right)
        } else {
            (a.value, left)
        };
        let sum = match &a.ty.kind {
            TypeKind::Vector(element, _) => {
                self.ir.map.flows.is_incomplete |= self.ir.is_evaluated();
                self.ir.unknown(Type::clone(element).pointer())
            }
            _ => self
                .ir
                .binary("+", a, b, OperatorSite::between(pair, left, right)),
        };
        self.ir.dereference(sum, (base.0, base.1.range()), node)
    }

    /// What the `pointer` in `*pointer` or `pointer->member` leads to.
    pub fn indirection(&mut self, pointer: Node<'_>, node: Node<'_>) -> Place {
        let operand = self.value(pointer);
        let base = (operand.value, pointer.range());
        self.ir.dereference(operand, base, node)
    }

    pub fn member_expression(&mut self, node: Node<'_>, purpose: Purpose) -> Place {
        let holder = node.child(0);
        let record = if holder.next_token().is(sym::ARROW) {
            self.indirection(holder, node)
        } else {
            self.place(holder, purpose.of_whole())
        };
        self.ir.member_place(&record, node.child(1), node)
    }

    /// `__real__` or `__imag__`.
    pub fn complex_part(&mut self, node: Node<'_>) -> PlaceOrValue {
        let whole = self.place(node.child(0), Purpose::Part);
        let part = match &whole.ty.kind {
            TypeKind::Complex(part) => Type::clone(part),
            _ => Type::UNKNOWN,
        };
        let is_real = node.symbol().as_str() == "__real__";
        let offset = if is_real {
            Some(0)
        } else {
            self.ir.types.size_of(&part)
        };
        let address = self.ir.address_of(&whole).value;
        PlaceOrValue::Place(Place::at(
            self.ir.byte_offset(address, offset),
            part,
            node.range(),
        ))
    }

    pub fn compound_literal(&mut self, node: Node<'_>) -> Place {
        let (ty, list) = (self.type_name(node.child(0)), node.child(1));
        let needs_length = matches!(ty.kind, TypeKind::Array(_, Length::Unspecified));
        if self.ir.is_evaluated() {
            let ty = if needs_length {
                self.unevaluated(|it| it.initializer(&ty, list).0)
            } else {
                ty
            };
            let place = self.ir.temporary(&ty, node.range());
            self.initialize(&place, list);
            return place;
        }
        let (ty, entries) = self.initializer(&ty, list);
        let data = ObjectData {
            storage: Storage::Literal,
            read_only: ty.is_read_only(),
            is_volatile: ty.is_volatile(),
            initial: Some(initial_contents(&self.ir, &entries)),
            record: self.ir.types.ir_record(&ty),
            ..ObjectData::local(self.ir.types.size_of(&ty))
        };
        Place::at(self.ir.static_address(&data), ty, node.range())
    }

    fn global_place(&mut self, global: &Global, name: Node<'_>) -> Place {
        // Only a function's body may look ahead, or declarations could wait for each other.
        let last = self
            .ir
            .is_evaluated()
            .then(|| self.file.last_global(name.symbol()));
        let whole = last
            .flatten()
            .filter(|last| last.object.name() == global.object.name())
            .unwrap_or(global);
        if global.attributes.overloadable {
            self.ir
                .doubts
                .unsupported(name, "this function is overloaded");
            let address = self.ir.builder.emit(Op::Unknown, ir::Type::Pointer);
            return Place::at(address, Type::UNKNOWN, name.range());
        }
        if let (Storage::Global(linked), false) = (&whole.object.storage, whole.is_defined) {
            let hook = (linked.clone(), functions_in(&self.ir.types, &global.ty));
            let hooks = &mut self.ir.builder.function_mut().hooks;
            hooks.extend((!hook.1.is_empty() && !hooks.contains(&hook)).then_some(hook));
        }
        let is_weak = self.file.is_weak(name.symbol());
        let address = match whole.attributes.replaceable || global.attributes.replaceable || is_weak
        {
            true => self.ir.builder.emit(Op::Unknown, ir::Type::Pointer),
            false => self.ir.static_address(&whole.object),
        };
        let is_scalar = !global.ty.is_function() && !global.ty.is_array() && !global.ty.is_record();
        let named = is_scalar
            .then(|| self.map_variable(name.symbol(), &global.ty, name.range().start, None));
        Place {
            named,
            constant: global.constant.filter(|_| !is_weak),
            ..Place::at(address, self.ir.types.completed(&global.ty), name.range())
        }
    }
}
