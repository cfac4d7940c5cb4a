//! The terms of annotations, and the stretches of memory that they name.

use ambit_contract::{Form, Region, Term};
use ambit_ir::{Op, Storage, Value};
use ambit_preprocess::{Symbol, sym};
use ambit_syntax::{Kind, Node};

use crate::emit::{Location, Operand, OperatorSite, Purpose};
use crate::lowerer::Lowerer;
use crate::scopes::{Entity, Local, LocalStorage};
use crate::types::Type;

/// Why a clause is ignored.
pub(crate) type Refusal = String;

const NO_TERM: &str =
    "it has a call, an assignment, or a test inside arithmetic; write the condition out";

impl Lowerer<'_> {
    /// `\old`, and ACSL's `strlen`.
    pub fn logic_function(&mut self, name: Symbol, arguments: &[Node<'_>]) -> Option<Operand> {
        let &[argument] = arguments else { return None };
        (self.ir.in_annotation && matches!(name.as_str(), "\\old" | "strlen")).then_some(())?;
        let operand = self.value(argument);
        if name.as_str() == "strlen" {
            return operand.ty.pointee().map(|_| {
                self.ir
                    .emit(Op::Length(operand.value), self.target.size_type.into())
            });
        }
        (!operand.ty.is_record()).then_some(())?;
        let value = self.ir.observe(operand.value);
        self.body.logic.olds.push(value);
        Some(Operand { value, ..operand })
    }

    /// Lowers an expression where no run gets, and reads it back.
    pub fn term(&mut self, lower: impl FnOnce(&mut Self) -> Value) -> Result<Term, Refusal> {
        let (doubt, outer) = (
            self.ir.doubts.first.take(),
            std::mem::replace(&mut self.ir.in_annotation, true),
        );
        let (value, is_straight) = self.unevaluated(|it| {
            let (block, value) = (it.ir.builder.current(), lower(it));
            let function = it.ir.function();
            (
                value,
                block == it.ir.builder.current()
                    && function.blocks[block]
                        .body
                        .iter()
                        .all(|&it| function.op(it).effects().change.is_none()),
            )
        });
        self.ir.in_annotation = outer;
        if let Some(own) = std::mem::replace(&mut self.ir.doubts.first, doubt) {
            return Err(own.message);
        }
        let term = is_straight
            .then(|| self.read_back(value))
            .flatten()
            .ok_or(NO_TERM)?;
        if term.has(&|it| matches!(it, Form::Any(_))) {
            return Err("it has a value of a type that is not tracked; leave that out".to_owned());
        }
        self.with_entry_values(&term)
    }

    /// What a pointer, or `p + (a .. b)`, points to.
    pub fn pointed_to(&mut self, node: Node<'_>) -> Result<Region, Refusal> {
        let node = node.without_parentheses();
        match node.kind() {
            Kind::UnaryExpression if node.symbol() == sym::AMPERSAND => {
                self.designated(node.child(0))
            }
            Kind::BinaryExpression
                if node.child(0).next_token().text() == "+" && is_range(node.child(1)) =>
            {
                self.elements(node.child(0), Some(node.child(1)))
            }
            _ => self.elements(node, None),
        }
    }

    /// The memory of an lvalue, or of `p[a .. b]`.
    pub fn designated(&mut self, node: Node<'_>) -> Result<Region, Refusal> {
        let node = node.without_parentheses();
        match node.kind() {
            Kind::SubscriptExpression if is_range(node.child(1)) => {
                self.elements(node.child(0), Some(node.child(1)))
            }
            Kind::UnaryExpression if node.symbol() == sym::STAR => self.pointed_to(node.child(0)),
            _ => {
                let mut size = None;
                let start =
                    self.term(
                        |it| match it.expression_for(node, Purpose::Address).into_place() {
                            Some(place)
                                if let (Location::Memory(address), None) =
                                    (place.location, place.bit_field) =>
                            {
                                size = it.ir.types.size_of(&place.ty);
                                address
                            }
                            _ => it.ir.int(0).value,
                        },
                    )?;
                let size = size.and_then(|it| u32::try_from(it).ok()).ok_or(
                    "it names no memory of a known size; name a member, a global, or `p[a .. b]`",
                )?;
                Ok(Region {
                    start,
                    count: Some(self.term(|it| it.ir.int(1).value)?),
                    size,
                })
            }
        }
    }

    fn elements(&mut self, pointer: Node<'_>, range: Option<Node<'_>>) -> Result<Region, Refusal> {
        let bounds: Option<Vec<Node<'_>>> =
            range.map(|it| it.without_parentheses().children().skip(1).collect());
        let (mut element, site) = (None, OperatorSite::between(pointer, pointer, pointer));
        let start = self.term(|it| {
            let start = it.value(pointer);
            element = start.ty.pointee().map(|own| it.ir.types.size_of(own));
            match bounds.as_deref() {
                Some(&[low, _]) if element.is_some() => {
                    let low = it.value(low);
                    it.ir.binary("+", start, low, site).value
                }
                _ => start.value,
            }
        })?;
        let size = element.ok_or("it needs a pointer here; pass one, as in `p + (0 .. n - 1)`")?;
        let size = size
            .and_then(|it| u32::try_from(it).ok())
            .filter(|&it| it > 0)
            .ok_or("the type that it points to is incomplete; include its definition")?;
        let count = match bounds.as_deref() {
            None => Some(self.term(|it| it.ir.int(1).value)?),
            Some(&[low, high]) => Some(self.term(|it| {
                let (low, high, one) = (it.value(low), it.value(high), it.ir.int(1));
                let last = if it.ir.constant(&low) == Some(0) {
                    high
                } else {
                    it.ir.binary("-", high, low, site)
                };
                it.ir.binary("+", last, one, site).value
            })?),
            Some(_) => {
                let mut length = None;
                self.term(|it| {
                    length = it
                        .expression_for(pointer, Purpose::Address)
                        .into_place()
                        .filter(|it| it.ty.is_array())
                        .and_then(|place| it.ir.types.size_of(&place.ty))
                        .map(|it| it / u64::from(size));
                    it.ir.int(0).value
                })?;
                // A last member of one element may go on.
                length.filter(|&it| it > 1).map(|it| {
                    Term::new(
                        ambit_ir::Type::Int(ambit_ir::IntType::WIDEST),
                        Form::Int(it.into()),
                    )
                })
            }
        };
        if count.as_ref().is_some_and(|it| it.ty.as_int().is_none()) {
            return Err("the bounds of its range are no integers; correct them".to_owned());
        }
        Ok(Region { start, count, size })
    }

    fn read_back(&mut self, value: Value) -> Option<Term> {
        let (function, logic) = (self.ir.builder.function(), &mut self.body.logic);
        fn read(
            function: &ambit_ir::Function,
            logic: &mut crate::lowerer::Logic,
            value: Value,
        ) -> Option<Term> {
            Term::of(function, value, &mut |part| {
                let local = match *function.op(part) {
                    Op::Observe(_, held) if logic.olds.contains(&part) => {
                        return Some(old(read(function, logic, held)
                            .unwrap_or(Term::new(function.ty(part), Form::Any(None)))));
                    }
                    Op::Observe(variable, held) if held == part => {
                        match logic.variables.iter().find(|it| it.0 == variable) {
                            Some(known) => return Some(known.1.clone()),
                            None => LocalStorage::Variable(variable),
                        }
                    }
                    Op::Address(object) if function.objects[object].storage == Storage::Local => {
                        match logic.objects.iter().find(|it| it.0 == object) {
                            Some(known) => return Some(known.1.clone()),
                            None => LocalStorage::Object(object),
                        }
                    }
                    _ => return None,
                };
                let name = logic
                    .named
                    .iter()
                    .position(|it| *it == Some(local))
                    .unwrap_or_else(|| {
                        logic.named.push(Some(local));
                        logic.named.len() - 1
                    });
                Some(Term::new(function.ty(part), Form::Named(name)))
            })
        }
        read(function, logic, value)
    }

    /// In `\old`, the variable of a parameter is what the parameter arrived with.
    pub(super) fn with_entry_values(&self, term: &Term) -> Result<Term, Refusal> {
        let logic = &self.body.logic;
        let parameter = |it: &Term| {
            let Form::Named(name) = *it.form else {
                return None;
            };
            let index = logic.parameters.iter().position(|it| {
                it.1.is_some() && it.1.map(LocalStorage::Variable) == logic.named[name]
            })?;
            Some(Term::new(it.ty, Form::Parameter(index as u32)))
        };
        let term =
            term.replaced(&|it| matches!(*it.form, Form::Old(_)).then(|| it.replaced(&parameter)));
        let is_late = |it: &Form| matches!(it, Form::Named(_) | Form::Result);
        match term.has(&|it| matches!(it, Form::Old(inner) if inner.has(&is_late))) {
            true => Err("`\\old` can only speak of parameters, globals and what they point to; take the rest out of it".to_owned()),
            false => Ok(term),
        }
    }

    /// Declares a name that stands for a term.
    pub fn declare_term(&mut self, name: Symbol, ty: Type, form: Form) {
        let storage = match self.ir.ir_type(&ty) {
            _ if ty.is_record() => {
                let object = self.ir.builder.object(ambit_ir::ObjectData::local(None));
                self.body
                    .logic
                    .objects
                    .push((object, Term::new(ambit_ir::Type::Pointer, form)));
                LocalStorage::Object(object)
            }
            own => {
                let variable = self.ir.builder.variable(own);
                self.body
                    .logic
                    .variables
                    .push((variable, Term::new(own, form)));
                LocalStorage::Variable(variable)
            }
        };
        let id = self.map_variable(name, &ty, u32::MAX, None);
        self.scopes.declare(
            name,
            Entity::Local(
                Local {
                    ty: ty.unqualified(),
                    storage,
                    id,
                    constant: None,
                }
                .into(),
            ),
        );
    }
}

/// What names no memory has not changed since the entry.
pub(super) fn old(term: Term) -> Term {
    let inner = term.replaced(&|it| {
        if let Form::Old(inner) = &*it.form {
            Some(inner.clone())
        } else {
            None
        }
    });
    if inner.has(&|it| {
        matches!(
            it,
            Form::Load(_) | Form::Length(_) | Form::Named(_) | Form::Result
        )
    }) {
        Term::new(inner.ty, Form::Old(inner))
    } else {
        inner
    }
}

/// The name that a node calls, if it is a call.
pub(super) fn called(node: Node<'_>) -> &'static str {
    if node.kind() == Kind::CallExpression && node.child(0).kind() == Kind::Identifier {
        node.symbol().as_str()
    } else {
        ""
    }
}

fn is_range(node: Node<'_>) -> bool {
    called(node.without_parentheses()) == "\\range"
}
