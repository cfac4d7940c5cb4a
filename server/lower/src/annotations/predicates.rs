//! From the syntax of a clause to what it says.

use ambit_contract::{Form, Memory, Predicate, Region, Term};
use ambit_ir::{self as ir, BinaryOp, Comparison, IntType, Op, Overflow};
use ambit_preprocess::sym;
use ambit_syntax::{Field, Kind, Node};

use super::terms::{Refusal, called, old};
use crate::lowerer::Lowerer;
use crate::types::Integer;

/// Each conditional expression inside a comparison doubles that.
const MOST_CHOICES: usize = 4;
const DEEPEST_PREDICATE: usize = 300;

const NEGATED: &str =
    "memory and `\\forall` can only be claimed, not denied or tested; move that part after `==>`";

impl Lowerer<'_> {
    pub fn predicate(&mut self, node: Node<'_>) -> Result<Predicate, Refusal> {
        if node.without_parentheses().kind() == Kind::String || node.has_error() {
            return Err("it is not a C expression; correct it".to_owned());
        }
        self.claim(node, 0)
    }

    fn claim(&mut self, node: Node<'_>, depth: usize) -> Result<Predicate, Refusal> {
        let (node, depth) = (node.without_parentheses(), depth + 1);
        let arguments: Vec<Node<'_>> = node.children().skip(1).collect();
        match (node.kind(), called(node), &arguments[..]) {
            _ if depth > DEEPEST_PREDICATE => Err("it nests too deeply; split it".to_owned()),
            (Kind::UnaryExpression, ..) if node.symbol() == sym::BANG => {
                Ok(self.claim(node.child(0), depth)?.negated().ok_or(NEGATED)?)
            }
            (Kind::BinaryExpression, _, &[right])
                if matches!(node.child(0).next_token().symbol, sym::AND | sym::OR) =>
            {
                let both = vec![self.claim(node.child(0), depth)?, self.claim(right, depth)?];
                if node.child(0).next_token().is(sym::AND) {
                    Ok(Predicate::All(both))
                } else {
                    any(both)
                }
            }
            (Kind::ConditionalExpression, ..)
                if let (Some(yes), Some(no)) =
                    (node.field(Field::Body), node.field(Field::Alternative)) =>
            {
                either(
                    self.claim(node.child(0), depth)?,
                    self.claim(yes, depth)?,
                    self.claim(no, depth)?,
                )
            }
            (_, "\\old", &[inner]) => {
                let inner = Some(self.claim(inner, depth)?)
                    .filter(Predicate::is_plain)
                    .ok_or(NEGATED)?;
                inner
                    .terms()
                    .into_iter()
                    .try_for_each(|it| self.with_entry_values(&old(it.clone())).map(|_| ()))?;
                Ok(inner.map(&|it| self.old_comparison(it)))
            }
            (_, "\\forall", &[name, body, ref ty @ ..]) => {
                self.for_all(name, body, ty.first().copied(), depth)
            }
            (_, "\\valid", &[set]) => self.memory(Memory::Writable, set),
            (_, "\\valid_read", &[set]) => self.memory(Memory::Readable, set),
            (_, "\\initialized", &[set]) => self.memory(Memory::Initialized, set),
            (_, "\\freeable", &[set]) => self.memory(Memory::Freeable, set),
            (_, "valid_string", &[string]) => self.string(Memory::Writable, string),
            (_, "valid_read_string", &[string]) => self.string(Memory::Readable, string),
            (_, "\\separated", [_, _, ..]) => {
                let all: Vec<Region> = arguments
                    .iter()
                    .map(|&it| self.pointed_to(it))
                    .collect::<Result<_, _>>()?;
                let pairs = (0..all.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
                Ok(Predicate::All(
                    pairs
                        .map(|(a, b)| {
                            Predicate::Separated(Box::new([all[a].clone(), all[b].clone()]))
                        })
                        .collect(),
                ))
            }
            (_, name, _) if name.starts_with('\\') => Err(format!(
                "`{name}` has the wrong number of arguments; correct them"
            )),
            _ => self.comparison(node, depth),
        }
    }

    fn comparison(&mut self, node: Node<'_>, depth: usize) -> Result<Predicate, Refusal> {
        if node.descendants().any(|it| {
            it.kind() == Kind::CallExpression
                && !matches!(called(it), "\\old" | "strlen" | "\\range")
        }) {
            return Err("it calls a function; write the condition out".to_owned());
        }
        let chosen = &self.body.logic.chosen;
        if let Some(choice) = node.descendants().find(|it| {
            it.kind() == Kind::ConditionalExpression && chosen.iter().all(|own| own.0 != it.range())
        }) {
            if chosen.len() == MOST_CHOICES {
                return Err("it has too many `?:` in one comparison; split it".to_owned());
            }
            let mut condition = self.claim(choice.child(0), depth)?;
            if node
                .descendants()
                .any(|it| called(it) == "\\old" && it.range().covers(choice.range()))
            {
                condition = condition.map(&|it| self.old_comparison(it));
            }
            let [yes, no] = [true, false].map(|outcome| {
                self.body.logic.chosen.push((choice.range(), outcome));
                let claim = self.comparison(node, depth);
                self.body.logic.chosen.pop();
                claim
            });
            return either(condition, yes?, no?);
        }
        let term = self.term(|it| {
            let operand = it.value(node);
            let is_truth = matches!(it.ir.function().op(operand.value), Op::Compare(..));
            if is_truth {
                operand.value
            } else {
                it.ir
                    .compare_to_zero(Comparison::NotEqual, &operand, ir::Type::BOOL)
            }
        })?;
        Ok(term.constant().map_or(Predicate::Is(term, true), |it| {
            if it == 0 {
                Predicate::FALSE
            } else {
                Predicate::TRUE
            }
        }))
    }

    /// It stays a comparison, of what its operands were.
    fn old_comparison(&self, term: &Term) -> Term {
        let earlier = |it: &Term| {
            self.with_entry_values(&old(it.clone()))
                .unwrap_or(Term::new(it.ty, Form::Any(None)))
        };
        match &*term.form {
            Form::Compare(comparison, a, b) => {
                Term::new(term.ty, Form::Compare(*comparison, earlier(a), earlier(b)))
            }
            _ => earlier(term),
        }
    }

    fn memory(&mut self, memory: Memory, set: Node<'_>) -> Result<Predicate, Refusal> {
        let region = self.pointed_to(set)?;
        region
            .count
            .as_ref()
            .ok_or("its range has no bounds; give it some, as in `(0 .. n - 1)`")?;
        Ok(Predicate::Memory(memory, region))
    }

    fn string(&mut self, memory: Memory, string: Node<'_>) -> Result<Predicate, Refusal> {
        let Region { start, size, .. } = self.pointed_to(string)?;
        (size == 1)
            .then_some(())
            .ok_or("it needs a pointer to characters; pass one")?;
        let length = Term::new(
            self.ir.ir_type(&self.target.size_type.into()),
            Form::Length(start.clone()),
        );
        let region = Region {
            start,
            count: Some(plus(widest(&length), 1)),
            size,
        };
        Ok(Predicate::All(vec![
            Predicate::Memory(memory, region.clone()),
            Predicate::Memory(Memory::Initialized, region),
        ]))
    }

    /// `\forall integer k; a <= k < b ==> P`. A type's limits bound the variable too.
    fn for_all(
        &mut self,
        variable: Node<'_>,
        body: Node<'_>,
        zero: Option<Node<'_>>,
        depth: usize,
    ) -> Result<Predicate, Refusal> {
        let limits = zero
            .map(|it| {
                self.term(|lowerer| lowerer.value(it).value)?
                    .ty
                    .as_int()
                    .ok_or("its variable is no integer; make it one".to_owned())
            })
            .transpose()?;
        let name = self.body.logic.named.len();
        self.body.logic.named.push(None);
        let body = self.scoped(u32::MAX, |it| {
            it.declare_term(variable.symbol(), Integer::WIDEST.into(), Form::Named(name));
            it.claim(body, depth)
        })?;
        let (mut ways, mut bounds) = (
            if let Predicate::Any(ways) = body {
                ways
            } else {
                vec![body]
            },
            [None, None],
        );
        ways.retain(|way| match bound(way, name) {
            Some((side, term)) if bounds[side].is_none() => {
                bounds[side] = Some(term);
                false
            }
            _ => true,
        });
        let [low, high] = bounds;
        let limit = |it: i128| Term::new(ir::Type::Int(IntType::WIDEST), Form::Int(it));
        let low = low.or(limits.filter(|it| !it.signed).map(|_| limit(0)));
        let (Some(low), Some(high)) = (low, high) else {
            return Err("its variable needs a range; write it as in `\\forall integer k; 0 <= k < n ==> ...`".to_owned());
        };
        // Beyond its type the clause says nothing, so its range must surely end inside that.
        let is_inside = |it: &Term| limits.is_none_or(|ty| fits(it, ty));
        if !is_inside(&low) || !is_inside(&high) {
            return Err("its range may leave the type of its variable; use `integer`".to_owned());
        }
        let body = if ways.len() == 1 {
            ways.remove(0)
        } else {
            Predicate::Any(ways)
        };
        Ok(Predicate::ForAll {
            name,
            bounds: Box::new([low, high]),
            body: Box::new(body),
        })
    }
}

fn any(parts: Vec<Predicate>) -> Result<Predicate, Refusal> {
    let parts: Vec<Predicate> = parts
        .into_iter()
        .flat_map(|it| {
            if let Predicate::Any(own) = it {
                own
            } else {
                vec![it]
            }
        })
        .collect();
    match parts.iter().filter(|it| !it.is_plain()).count() {
        0 | 1 => Ok(Predicate::Any(parts)),
        _ => Err("only one side of `||` can speak of memory or have `\\forall`; say when each holds, with `==>`".to_owned()),
    }
}

fn either(condition: Predicate, yes: Predicate, no: Predicate) -> Result<Predicate, Refusal> {
    Ok(Predicate::All(vec![
        any(vec![condition.negated().ok_or(NEGATED)?, yes])?,
        any(vec![condition, no])?,
    ]))
}

/// The bound, 0 for a lower one, that a way out of an implication puts on a name.
fn bound(way: &Predicate, name: usize) -> Option<(usize, Term)> {
    let Predicate::Is(term, truth) = way else {
        return None;
    };
    let Form::Compare(comparison @ (Comparison::Less | Comparison::LessEqual), a, b) = &*term.form
    else {
        return None;
    };
    // In the range, the way is false.
    let ((below, above), is_strict) = (
        if *truth { (b, a) } else { (a, b) },
        (*comparison == Comparison::Less) != *truth,
    );
    let varies = |it: &Term| it.has(&|it| *it == Form::Named(name));
    match (&*below.form, &*above.form) {
        (_, Form::Named(own)) if *own == name && !varies(below) => {
            Some((0, plus(below.clone(), is_strict.into())))
        }
        (Form::Named(own), _) if *own == name && !varies(above) => {
            Some((1, plus(above.clone(), -i128::from(is_strict))))
        }
        _ => None,
    }
}

/// Whether a bound lies in a type, or just before it so that its range is empty.
fn fits(bound: &Term, ty: IntType) -> bool {
    match &*bound.form {
        Form::Int(constant) => ty.contains(*constant),
        Form::Binary(BinaryOp::Add, _, inner, step) if step.constant() == Some(-1) => {
            fits(inner, ty)
        }
        Form::Convert(inner) if bound.ty == ir::Type::Int(IntType::WIDEST) => fits(inner, ty),
        _ => bound.ty.as_int().is_some_and(|it| ty.includes(it)),
    }
}

fn widest(term: &Term) -> Term {
    Term::new(ir::Type::Int(IntType::WIDEST), Form::Convert(term.clone()))
}

fn plus(term: Term, constant: i128) -> Term {
    match term.constant() {
        _ if constant == 0 => term,
        Some(own) => Term::new(term.ty, Form::Int(own + constant)),
        None => Term::new(
            term.ty,
            Form::Binary(
                BinaryOp::Add,
                Overflow::Undefined,
                term.clone(),
                Term::new(term.ty, Form::Int(constant)),
            ),
        ),
    }
}
