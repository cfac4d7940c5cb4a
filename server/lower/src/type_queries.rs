//! Expressions that ask about a type: `_Generic`, `sizeof`, `_Alignof` and `offsetof`.

use ambit_ir::{self as ir, Op};
use ambit_preprocess::sym;
use ambit_syntax::{Field, Kind, Node};

use crate::expressions::Evaluated;
use crate::literals::is_presumed;
use crate::lowerer::{Lowerer, Mode, Operand};
use crate::places::{Place, Purpose};
use crate::target::Family;
use crate::types::{Length, Shape, Type};

impl Lowerer<'_> {
    pub fn generic_selection(&mut self, node: Node<'_>) -> Evaluated {
        let controlling = match node.child(0) {
            named if named.kind() == Kind::Type => self.type_name(named),
            value => self.unevaluated(|it| it.value(value).ty),
        };
        // Compilers disagree on the type of a bit-field.
        let is_bit_field = node.child(0).without_parentheses().kind() == Kind::MemberExpression
            && self.unevaluated(|it| it.place(node.child(0), Purpose::Value).bit_field.is_some());
        let (mut chosen, mut is_certain) = (None, !controlling.is_unknown() && !is_bit_field);
        for association in node.children_of_kind(Kind::GenericAssociation) {
            let ty = association
                .child_of_kind(Kind::Type)
                .map(|ty| self.unevaluated(|it| it.type_name(ty)));
            is_certain &= !ty.as_ref().is_some_and(Type::is_unknown);
            let fits = |ty: Type| {
                ty.qualifiers == controlling.qualifiers && ty.is_compatible(&controlling)
            };
            if ty.map_or(chosen.is_none(), fits) {
                chosen = association.field(Field::Value);
            }
        }
        match chosen.filter(|_| is_certain) {
            Some(chosen) => self.expression(chosen),
            None => {
                self.unsupported(node, "this selection could not be made");
                self.havoc_named(node);
                Evaluated::Value(self.unknown(Type::UNKNOWN))
            }
        }
    }

    pub fn size_expression(&mut self, node: Node<'_>) -> Operand {
        let operand = node.child(0);
        let ty = self.type_of(operand);
        if node.symbol() == sym::SIZEOF {
            if self.size_of(&ty).is_none() && ty.is_array() && operand.kind() != Kind::Type {
                self.expression(operand);
            }
            let is_unknown = self.mode == Mode::Evaluated && is_presumed(operand);
            return if is_unknown { self.size(None) } else { self.run_time_size(&ty) };
        }
        // An object may be aligned beyond its type, and on x86 gcc prefers more than it needs.
        let is_plain = operand.kind() == Kind::Type || self.mode == Mode::Constant;
        let prefers_more = self.target.family == Family::X86
            && node.symbol() != sym::ALIGNOF
            && self.size_of(ty.innermost()) == Some(8)
            && self.ir_type(ty.innermost()) != ir::Type::Pointer;
        self.size(if prefers_more { Some(8) } else { self.alignment_of(&ty) }.filter(|_| is_plain))
    }

    pub fn offset_of(&mut self, node: Node<'_>) -> Operand {
        let (ty, null) =
            (self.type_name(node.child(0)), self.builder.emit(Op::Int(0), ir::Type::Pointer));
        let mut place = Place::at(null, ty, node.range());
        for step in node.children().skip(1) {
            place = match (step.kind(), &place.ty.shape) {
                (Kind::IndexDesignator, Shape::Array(element, _)) => {
                    let (address, index) =
                        (self.address_of(&place).value, self.value(step.child(0)));
                    let array = Place::at(
                        address,
                        Type::clone(element).array(Length::Unknown),
                        node.range(),
                    );
                    self.element(&array, index, [node.range(); 2], Purpose::Address)
                }
                _ => self.member_place(&place, step.children().next().unwrap_or(step), node),
            };
        }
        let address = self.address_of(&place);
        self.convert(address, &self.target.size_type.into(), node.range())
    }
}
