//! Conditions as control flow: `&&`, `||`, `!`, `?:`, and the shapes that `assert` expands to.

use ambit_ir::{self as ir, Block, Condition, Exit, Op};
use ambit_preprocess::{TokenKind, sym};
use ambit_syntax::{Field, Kind, Node, TokenRange};

use super::beliefs::note_truth_test;
use crate::annotations::failure_call;
use crate::emit::{Emitter, Operand};
use crate::lowerer::Lowerer;
use crate::provenance::is_user_written;
use crate::types::Type;

/// Where a condition sends the runs.
pub(crate) struct Fork {
    pub yes: Block,
    pub no: Block,
    /// The outcome, where it is the same for all runs.
    pub constant: Option<bool>,
}

impl Lowerer<'_> {
    /// Branches on a condition. `arms` are what runs for true and for false: where one of them
    /// starts by reporting a failed assertion, the condition is that assertion.
    pub fn fork(&mut self, condition: Node<'_>, arms: [Option<Node<'_>>; 2]) -> Fork {
        let (yes, no) = (self.ir.builder.block(), self.ir.builder.block());
        let constant = self.branch(condition, yes, no);
        if constant.is_some() || !condition.tokens().iter().all(is_user_written) {
            self.ir.map.excused.extend([yes, no]);
        }
        let failures = arms.map(|arm| arm.and_then(|it| failure_call(&self.scopes, it)));
        if let [Some(call), None] | [None, Some(call)] = failures {
            let holds_when = failures[0].is_none();
            let check = self.ir.declare_assertion(call, condition.range());
            self.body.assertion =
                Some((call.range(), check, fails_directly(condition, holds_when)));
            self.ir.builder.switch_to(if holds_when { yes } else { no });
            self.ir.builder.check(check, Condition::Passed);
            self.ir.map.excused.push(if holds_when { no } else { yes });
        }
        Fork { yes, no, constant }
    }

    /// Fails a check on one side of a condition's fork, and goes on from the other.
    pub fn check_fork(&mut self, check: ir::Check, condition: Node<'_>, fork: &Fork) {
        self.ir.builder.switch_to(fork.no);
        self.ir.builder.check(
            check,
            Condition::Failed {
                directly: fails_directly(condition, true),
            },
        );
        self.ir.builder.switch_to(fork.yes);
        self.ir.builder.check(check, Condition::Passed);
    }

    pub fn assert(&mut self, call: Node<'_>, condition: Node<'_>) {
        let (check, fork) = (
            self.ir.declare_assertion(call, condition.range()),
            self.fork(condition, [None, None]),
        );
        self.check_fork(check, condition, &fork);
    }

    pub fn fail_assertion(&mut self, call: Node<'_>) {
        let (check, directly) = match self.body.assertion.take_if(|it| it.0 == call.range()) {
            Some((_, check, directly)) => (check, directly),
            None => (
                self.ir.declare_assertion(call, TokenRange::default()),
                false,
            ),
        };
        if self.ir.is_evaluated() {
            self.ir.builder.check(check, Condition::Failed { directly });
        }
        // The usual arguments are texts and a line number, which would only take room.
        let computes = |argument: &Node<'_>| {
            argument
                .tokens()
                .iter()
                .any(|it| it.kind == TokenKind::Identifier && !it.text().starts_with("__"))
        };
        for argument in call.children().skip(1).filter(computes) {
            self.value(argument);
            self.ir
                .map
                .failure_arguments
                .extend(self.ir.is_evaluated().then(|| argument.range()));
        }
        self.ir.stop(Exit::Stop, call);
        self.ir.excuse_block();
    }

    /// The value of `&&` or `||`.
    pub fn logical_value(&mut self, node: Node<'_>) -> Operand {
        let (left, right, int) = (node.child(0), node.child(1), self.target.int());
        let fork = match failure_call(&self.scopes, right) {
            // `condition || (fail(), 0)` is an assertion.
            Some(_) => {
                let is_or = left.next_token().is(sym::OR);
                let fork = self.fork(
                    left,
                    if is_or {
                        [None, Some(right)]
                    } else {
                        [Some(right), None]
                    },
                );
                self.ir
                    .builder
                    .switch_to(if is_or { fork.no } else { fork.yes });
                self.value(right);
                self.ir
                    .builder
                    .switch_to(if is_or { fork.yes } else { fork.no });
                return self.ir.integer(is_or.into(), int);
            }
            None => self.fork(node, [None, None]),
        };
        let arms = [(fork.yes, 1), (fork.no, 0)].map(|(block, value)| {
            self.ir.builder.switch_to(block);
            (self.ir.integer(value, int), block, node.range())
        });
        merge(&mut self.ir, arms, fork.constant, int.into())
    }

    pub fn conditional(&mut self, node: Node<'_>) -> Operand {
        let (condition, body, alternative) = (
            node.child(0),
            node.field(Field::Body),
            node.field(Field::Alternative),
        );
        if let Some(&(_, is_true)) = self
            .body
            .logic
            .chosen
            .iter()
            .find(|it| it.0 == node.range())
            && let Some(arm) = if is_true { body } else { alternative }
        {
            return self.value(arm);
        }
        let (fork, tested) = match body {
            Some(_) => (self.fork(condition, [body, alternative]), None),
            None => {
                let (tested, yes, no) = (
                    self.value(condition),
                    self.ir.builder.block(),
                    self.ir.builder.block(),
                );
                (
                    Fork {
                        yes,
                        no,
                        constant: self.ir.branch_on(&tested, yes, no),
                    },
                    Some(tested),
                )
            }
        };
        let arms = [(fork.yes, body), (fork.no, alternative)].map(|(block, arm)| {
            self.ir.builder.switch_to(block);
            let value = arm.map(|arm| self.value(arm)).or(tested.clone());
            let value = value.unwrap_or_else(|| self.ir.unknown(Type::UNKNOWN));
            (
                value,
                self.ir.builder.current(),
                arm.unwrap_or(condition).range(),
            )
        });
        let ty = conditional_type(&self.ir, &arms[0].0, &arms[1].0);
        merge(&mut self.ir, arms, fork.constant, ty)
    }

    fn branch(&mut self, node: Node<'_>, yes: Block, no: Block) -> Option<bool> {
        let node = node.without_parentheses();
        match (node.kind(), node.children().next()) {
            (Kind::UnaryExpression, Some(inner)) if node.symbol() == sym::BANG => {
                self.branch(inner, no, yes).map(|outcome| !outcome)
            }
            (Kind::BinaryExpression, Some(left))
                if matches!(left.next_token().symbol, sym::AND | sym::OR) =>
            {
                let (decisive, rest) = (left.next_token().is(sym::OR), self.ir.builder.block());
                let first = if decisive {
                    self.branch(left, yes, rest)
                } else {
                    self.branch(left, rest, no)
                };
                self.ir.builder.switch_to(rest);
                let second = self.branch(node.child(1), yes, no);
                if first == Some(decisive) || second == Some(decisive) {
                    Some(decisive)
                } else {
                    first.and(second)
                }
            }
            // As in `assert(!"never")`.
            (Kind::String, _) => {
                self.ir.builder.jump(yes);
                Some(true)
            }
            (Kind::CommaExpression, Some(first)) => {
                self.value(first);
                self.branch(node.child(1), yes, no)
            }
            (Kind::CallExpression, Some(callee))
                if let Some(likely) = expected_truth(callee, node) =>
            {
                self.branch(likely, yes, no)
            }
            _ => {
                let operand = self.value(node);
                self.ir
                    .map
                    .tests
                    .insert(self.ir.builder.current(), node.range());
                note_truth_test(self, node, operand.value);
                self.ir.branch_on(&operand, yes, no)
            }
        }
    }
}

/// Joins two arms, each with its value, its last block and its tokens.
fn merge(
    ir: &mut Emitter<'_>,
    arms: [(Operand, Block, TokenRange); 2],
    constant: Option<bool>,
    ty: Type,
) -> Operand {
    let (result, end) = (ir.builder.variable(ir.ir_type(&ty)), ir.builder.block());
    let [yes, no] = arms.map(|(value, block, range)| {
        ir.builder.switch_to(block);
        let value = ir.convert(value, &ty, range);
        ir.builder.write(result, value.value);
        ir.builder.jump(end);
        value
    });
    ir.builder.switch_to(end);
    match constant {
        Some(true) => yes,
        Some(false) => no,
        None if ty.is_void() => ir.unknown(ty),
        None if ir.ir_type(&ty) == ir::Type::Opaque => {
            let chosen = ir.builder.read(result);
            ir.computed(Op::Unknown, &[chosen], ty)
        }
        None => Operand {
            ty,
            value: ir.builder.read(result),
        },
    }
}

/// C23 6.5.16.
fn conditional_type(ir: &Emitter<'_>, a: &Operand, b: &Operand) -> Type {
    let is_null =
        |it: &Operand| ir.constant(it) == Some(0) && it.ty.pointee().is_none_or(Type::is_void);
    match (a.ty.pointee(), b.ty.pointee()) {
        _ if a.ty.is_void() || b.ty.is_void() => Type::VOID,
        _ if a.ty.is_record() && b.ty.is_record() => a.ty.clone(),
        (None, None) => ir.target.common_type(&a.ty, &b.ty),
        (Some(_), None) => a.ty.clone(),
        (None, Some(_)) => b.ty.clone(),
        _ if is_null(b) => a.ty.clone(),
        _ if is_null(a) => b.ty.clone(),
        (Some(x), Some(y)) => {
            let pointee = if x.is_compatible(y) {
                x.clone()
            } else {
                Type::VOID.qualified(x.qualifiers)
            };
            pointee.qualified(y.qualifiers).pointer()
        }
    }
}

/// The condition inside `__builtin_expect(condition, constant)`, where it is 0 or 1.
fn expected_truth<'t>(callee: Node<'t>, call: Node<'t>) -> Option<Node<'t>> {
    let [_, first, second] = call.children().collect::<Vec<_>>()[..] else {
        return None;
    };
    let inner = first.without_parentheses();
    let is_truth = inner.symbol() == sym::BANG && inner.kind() == Kind::UnaryExpression
        || (inner.kind() == Kind::BinaryExpression
            && matches!(inner.child(0).next_token().symbol, sym::AND | sym::OR));
    (callee.symbol().as_str() == "__builtin_expect"
        && is_truth
        && second.without_parentheses().kind() == Kind::Number)
        .then_some(inner)
}

/// Whether each single test that can end the condition makes the assertion fail by itself.
fn fails_directly(condition: Node<'_>, holds_when: bool) -> bool {
    let node = condition.without_parentheses();
    match (node.kind(), node.children().next()) {
        (Kind::UnaryExpression, Some(inner)) if node.symbol() == sym::BANG => {
            fails_directly(inner, !holds_when)
        }
        (Kind::BinaryExpression, Some(left))
            if matches!(left.next_token().symbol, sym::AND | sym::OR) =>
        {
            left.next_token().is(sym::AND) == holds_when
                && node.children().all(|it| fails_directly(it, holds_when))
        }
        _ => true,
    }
}
