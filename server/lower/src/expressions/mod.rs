//! Expressions, by the kind of their syntax, and the operators that give a value.

mod arguments;
mod beliefs;
mod builtins;
mod calls;
mod conditions;
mod lvalues;
mod type_queries;

use ambit_ir::{Comparison, Op};
use ambit_preprocess::sym;
use ambit_syntax::{Kind, Node, TokenRange};
use beliefs::note_comparison;

use crate::effects::may_interfere;
use crate::emit::{Operand, OperatorSite, Place, Purpose};
use crate::literals;
use crate::lowerer::Lowerer;
use crate::source_map::Expression;
use crate::types::{Rank, Type};

/// An expression before it is read.
pub(crate) enum PlaceOrValue {
    Place(Place),
    Value(Operand),
}

impl PlaceOrValue {
    pub fn ty(&self) -> &Type {
        match self {
            PlaceOrValue::Place(place) => &place.ty,
            PlaceOrValue::Value(operand) => &operand.ty,
        }
    }
}

impl Lowerer<'_> {
    pub fn value(&mut self, node: Node<'_>) -> Operand {
        let evaluated = self.expression(node);
        self.value_of(evaluated, node)
    }

    pub fn expression(&mut self, node: Node<'_>) -> PlaceOrValue {
        self.expression_for(node, Purpose::Value)
    }

    pub fn place(&mut self, node: Node<'_>, purpose: Purpose) -> Place {
        match self.expression_for(node, purpose) {
            PlaceOrValue::Place(place) => place,
            PlaceOrValue::Value(operand) if operand.ty.is_record() => {
                Place::at(operand.value, operand.ty, node.range())
            }
            PlaceOrValue::Value(operand) => {
                // What is not understood may stand for any place.
                let address = self
                    .ir
                    .untracked(std::slice::from_ref(&operand), Type::VOID.pointer());
                Place::at(address.value, operand.ty, node.range())
            }
        }
    }

    pub fn value_of(&mut self, evaluated: PlaceOrValue, node: Node<'_>) -> Operand {
        let operand = match evaluated {
            PlaceOrValue::Place(place) => self.ir.read(&place),
            PlaceOrValue::Value(operand) => operand,
        };
        if self.ir.is_evaluated() && !operand.ty.is_void() {
            note_comparison(self, node, operand.value);
            self.ir.map.expressions.push(Expression {
                range: node.range(),
                value: operand.value,
                assignment: None,
            });
        }
        operand
    }

    pub fn expression_for(&mut self, node: Node<'_>, purpose: Purpose) -> PlaceOrValue {
        PlaceOrValue::Value(match node.kind() {
            Kind::Identifier => return self.identifier(node),
            Kind::ParenthesizedExpression => return self.expression_for(node.child(0), purpose),
            Kind::GenericSelection => return type_queries::generic_selection(self, node),
            Kind::UnaryExpression => return self.unary(node, purpose),
            Kind::CallExpression => return self.call(node),
            Kind::MemberExpression => {
                return PlaceOrValue::Place(self.member_expression(node, purpose));
            }
            Kind::SubscriptExpression => {
                return PlaceOrValue::Place(self.subscript(node, node, purpose));
            }
            Kind::CompoundLiteral => return PlaceOrValue::Place(self.compound_literal(node)),
            Kind::String => {
                let (units, ty) = literals::string_units(self.target, node);
                return PlaceOrValue::Place(literals::string(&mut self.ir, &units, ty, node));
            }
            Kind::Number => literals::number(&mut self.ir, node),
            Kind::Character => literals::character(&mut self.ir, node),
            Kind::PredefinedConstant => match node.symbol() {
                word @ (sym::TRUE | sym::FALSE) => {
                    let ty = self.target.integer(Rank::Bool, false);
                    self.ir.integer((word == sym::TRUE).into(), ty)
                }
                _ => self.ir.emit(Op::Int(0), Type::VOID.pointer()),
            },
            Kind::CommaExpression => {
                self.value(node.child(0));
                self.value(node.child(1))
            }
            Kind::CastExpression => self.cast(node),
            Kind::BinaryExpression => self.binary_expression(node),
            Kind::AssignmentExpression => self.assignment(node),
            Kind::PostfixExpression => self.increment(node, node.range().end - 1).0,
            Kind::ConditionalExpression => self.conditional(node),
            Kind::StatementExpression => self.statement_expression(node.child(0)),
            Kind::SizeExpression => type_queries::size_expression(self, node),
            Kind::OffsetofExpression => type_queries::offset_of(self, node),
            Kind::LabelAddress => {
                if self.body.is_open {
                    self.jumps.take_address(&mut self.ir, node.child(0));
                }
                self.ir.unknown(Type::VOID.pointer())
            }
            _ => {
                self.ir.doubts.unsupported(node, "a value is needed here");
                self.ir.unknown(Type::UNKNOWN)
            }
        })
    }

    fn cast(&mut self, node: Node<'_>) -> Operand {
        let (ty, inner) = (self.type_name(node.child(0)), node.child(1));
        // `(void)x` only marks a variable as used, even one that has no value.
        let only_marks = ty.is_void() && inner.without_parentheses().kind() == Kind::Identifier;
        let evaluated = match self.expression(inner) {
            PlaceOrValue::Place(place) if only_marks => PlaceOrValue::Place(place.checked()),
            evaluated => evaluated,
        };
        let operand = self.value_of(evaluated, inner);
        self.ir.convert(operand, &ty, inner.range())
    }

    fn unary(&mut self, node: Node<'_>, purpose: Purpose) -> PlaceOrValue {
        let (inner, operator) = (node.child(0), node.range().start);
        let operands = [TokenRange::default(), inner.range()];
        let written = OperatorSite {
            range: node.range(),
            operator,
            operands,
        };
        PlaceOrValue::Value(match node.symbol() {
            sym::STAR => {
                let sum = inner.without_parentheses();
                if sum.kind() == Kind::BinaryExpression && sum.child(0).next_token().is(sym::PLUS) {
                    return PlaceOrValue::Place(self.subscript(sum, node, purpose));
                }
                return PlaceOrValue::Place(self.indirection(inner, node));
            }
            sym::AMPERSAND => {
                let place = self.place(inner, Purpose::Address);
                self.ir.address_of(&place)
            }
            sym::INCREMENT | sym::DECREMENT => self.increment(node, operator).1,
            sym::BANG => {
                let (operand, ty) = (self.value(inner), Type::from(self.target.int()));
                let result = self.ir.ir_type(&ty);
                Operand {
                    value: self.ir.compare_to_zero(Comparison::Equal, &operand, result),
                    ty,
                }
            }
            sign @ (sym::PLUS | sym::MINUS | sym::TILDE) => {
                let operand = self.value(inner);
                let operand = self.ir.promote(operand, inner.range());
                let constant = self.ir.int(if sign == sym::TILDE { -1 } else { 0 });
                let constant = self.ir.convert(constant, &operand.ty, inner.range());
                match sign {
                    sym::PLUS => operand,
                    sym::TILDE => self.ir.binary("^", constant, operand, written),
                    _ => self.ir.binary("-", constant, operand, written),
                }
            }
            _ => return self.complex_part(node),
        })
    }

    fn binary_expression(&mut self, node: Node<'_>) -> Operand {
        let (left, right) = (node.child(0), node.child(1));
        if matches!(left.next_token().symbol, sym::AND | sym::OR) {
            return self.logical_value(node);
        }
        let is_open = self.body.has_statement_expressions && may_interfere(&[left, right]);
        let value = |side| move |it: &mut Self| it.value_in_order(side, node, is_open);
        let (a, b) = self.unsequenced(value(left), value(right));
        self.ir.binary(
            left.next_token().text(),
            a,
            b,
            OperatorSite::between(node, left, right),
        )
    }

    fn assignment(&mut self, node: Node<'_>) -> Operand {
        let (left, right) = (node.child(0), node.child(1));
        let (value, place) =
            self.unsequenced(|it| it.value(right), |it| it.place(left, Purpose::Value));
        match left.next_token().text().strip_suffix('=') {
            None | Some("") => self.ir.assign(&place, value, right.range(), false),
            Some(operator) => {
                let old = self.ir.read(&place);
                let site = OperatorSite::between(node, left, right);
                let new = self
                    .ir
                    .compound_operation(&place, operator, [old, value], site);
                self.ir.assign(&place.checked(), new, right.range(), true)
            }
        }
    }

    /// The values before and after `++` or `--`.
    fn increment(&mut self, node: Node<'_>, operator: u32) -> (Operand, Operand) {
        let place = self.place(node.child(0), Purpose::Value);
        let old = self.ir.read(&place);
        // A `_BitInt` is not promoted.
        let own = old
            .ty
            .integer()
            .filter(|it| it.rank == Rank::Exact && it.tracked().is_some());
        let one = self.ir.integer(1, own.unwrap_or(self.target.int()));
        let token = &node.tokens()[(operator - node.range().start) as usize];
        let operands = [place.range, TokenRange::default()];
        let written = OperatorSite {
            range: node.range(),
            operator,
            operands,
        };
        let new =
            self.ir
                .compound_operation(&place, &token.text()[..1], [old.clone(), one], written);
        // A variable's loop has the hint on it, but a member gets one of its own.
        let (place, range) = (place.checked(), node.range());
        let written = match place.named {
            Some(_) => self.ir.write(&place, new, range),
            None => self.ir.assign(&Place { range, ..place }, new, range, true),
        };
        (old, written)
    }
}

impl PlaceOrValue {
    pub fn into_place(self) -> Option<Place> {
        if let PlaceOrValue::Place(place) = self {
            Some(place)
        } else {
            None
        }
    }
}
