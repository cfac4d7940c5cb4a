//! `loop invariant`, `loop variant` and `loop assigns`.

use ambit_contract::{Form, Predicate, Region, Term};
use ambit_ir::{self as ir, About, Check, Comparison, Condition, Given, Op, Variable};
use ambit_preprocess::sym;
use ambit_syntax::{Kind, Node};

use super::terms::Refusal;
use super::{Clause, targets};
use crate::lowerer::Lowerer;
use crate::scopes::{Entity, LocalStorage};
use crate::source_map::Role;

#[derive(Default)]
pub(crate) struct LoopClauses<'t> {
    invariants: Vec<(Clause<'t>, Predicate)>,
    /// Each with the variable that holds its value at the start of a round.
    variants: Vec<(Clause<'t>, Term, Variable)>,
    /// The check of `loop assigns`, and the variables that it lists.
    assigns: Option<(Check, Vec<Variable>)>,
}

impl Lowerer<'_> {
    /// In the block before a loop's head.
    pub fn enter_loop<'t>(&mut self, clauses: &[Clause<'t>]) -> LoopClauses<'t> {
        let mut own = LoopClauses::default();
        for &clause in clauses {
            let read = match clause.keyword {
                sym::LOOP_INVARIANT => self
                    .predicate(clause.condition)
                    .map(|it| own.invariants.push((clause, it))),
                sym::LOOP_VARIANT => {
                    self.term(|it| it.value(clause.condition).value)
                        .and_then(|term| {
                            term.ty.as_int().ok_or("it is no integer; make it one")?;
                            let variable = self.ir.builder.variable(term.ty);
                            own.variants.push((clause, term, variable));
                            Ok(())
                        })
                }
                _ => Ok(()),
            };
            read.unwrap_or_else(|cause| self.reject(clause.condition, &cause));
        }
        own.invariants
            .iter()
            .for_each(|it| self.check_clause(it.0, &it.1));
        let lists: Vec<Clause<'_>> = clauses
            .iter()
            .copied()
            .filter(|it| it.keyword == sym::LOOP_ASSIGNS)
            .collect();
        own.assigns = lists.first().and_then(|&first| {
            self.allow_writes(&lists)
                .map_err(|cause| self.reject(first.condition, &cause))
                .ok()
        });
        own
    }

    /// At its head. Each way there has checked the invariants.
    pub fn assume_invariants(&mut self, clauses: &LoopClauses<'_>) {
        clauses
            .invariants
            .iter()
            .for_each(|it| self.spell(|speller| speller.assume(&it.1)));
        for (_, term, variable) in &clauses.variants {
            let value = self.spell(|it| it.term(term));
            self.ir.builder.write(*variable, value);
        }
    }

    /// On the way back to its head.
    pub fn end_round(&mut self, clauses: &LoopClauses<'_>) {
        clauses
            .invariants
            .iter()
            .for_each(|it| self.check_clause(it.0, &it.1));
        for (clause, term, variable) in &clauses.variants {
            self.body
                .logic
                .named
                .push(Some(LocalStorage::Variable(*variable)));
            let before = Term::new(term.ty, Form::Named(self.body.logic.named.len() - 1));
            let is = |comparison, a: &Term, b: &Term| {
                Predicate::Is(
                    Term::new(
                        ir::Type::BOOL,
                        Form::Compare(comparison, a.clone(), b.clone()),
                    ),
                    true,
                )
            };
            let zero = Term::new(term.ty, Form::Int(0));
            self.check_clause(
                *clause,
                &Predicate::All(vec![
                    is(Comparison::LessEqual, &zero, &before),
                    is(Comparison::Less, term, &before),
                ]),
            );
        }
    }

    /// A variable that the loop has written, from the access with this index on, must be listed.
    pub fn check_assigned_variables(&mut self, clauses: &LoopClauses<'_>, first: usize) {
        let Some((check, listed)) = &clauses.assigns else {
            return;
        };
        let mut written = self.ir.map.accesses[first..]
            .iter()
            .filter(|it| it.role == Role::Write);
        let is_unlisted = written.any(|access| {
            let info = &self.ir.map.variables[access.variable];
            info.variable.is_some_and(|it| !listed.contains(&it)) && matches!(self.scopes.entity(info.name), Some(Entity::Local(it)) if it.id == access.variable)
        });
        if is_unlisted {
            self.ir.builder.check(*check, Condition::Opaque);
        }
    }

    fn allow_writes(&mut self, lists: &[Clause<'_>]) -> Result<(Check, Vec<Variable>), Refusal> {
        let (mut variables, mut regions) = (Vec::new(), Vec::<Region>::new());
        for target in lists.iter().flat_map(|it| targets(it.condition)) {
            match self.variable_named(target) {
                Some(variable) => variables.push(variable),
                None => regions.push(self.designated(target)?),
            }
        }
        let check = self.declare_clause(lists[0], ir::CheckKind::Assertion);
        for region in &regions {
            let extent = self.spell(|it| it.extent(region, true));
            self.ir.effect(Op::Given(Box::new(Given {
                about: About::Assignable(check),
                extent,
                unless: Vec::new(),
            })));
        }
        self.ir
            .builder
            .check(check, Condition::Assigns(ambit_ir::Frame::OfLoop));
        Ok((check, variables))
    }

    /// The variable that a node is, where that does not live in memory.
    pub fn variable_named(&self, node: Node<'_>) -> Option<Variable> {
        match self
            .scopes
            .entity(node.symbol())
            .filter(|_| node.kind() == Kind::Identifier)?
        {
            Entity::Local(local) if let LocalStorage::Variable(variable) = local.storage => {
                Some(variable)
            }
            _ => None,
        }
    }
}
