//! `untrusted`, which names parameters, a result, members or globals.

use ambit_ir::Member;
use ambit_preprocess::{Token, sym};
use ambit_syntax::{Field, Kind, Node};

use super::Reader;
use crate::annotations::{Clause, Refusal, clauses_of};
use crate::types::Type;

impl Reader<'_, '_> {
    pub(super) fn read_untrusted_parameters(&mut self, clause: Clause<'_>) -> Result<(), Refusal> {
        let index_of = |name: &Token| {
            let declares = |it: Node<'_>| {
                it.field(Field::Declarator)
                    .is_some_and(|it| it.tokens().iter().any(|it| it.is(name.symbol)))
            };
            let own = self
                .parameters
                .iter()
                .find(|it| declares(it.0))
                .map(|it| Some(it.1));
            own.or((name.text() == "\\result").then_some(None))
                .ok_or_else(|| {
                    format!("`{}` is no parameter; name one, or `\\result`", name.text())
                })
        };
        let all = names(clause)
            .iter()
            .map(index_of)
            .collect::<Result<Vec<_>, _>>()?;
        self.contract.untrusted_parameters.extend(all);
        Ok(())
    }

    /// For the declaration of a global, or of a struct of this type.
    pub(super) fn read_untrusted_members(&mut self, node: Node<'_>, ty: &Type) {
        let is_untrusted = |it: &Clause<'_>| it.keyword == sym::UNTRUSTED;
        for clause in clauses_of(node).filter(is_untrusted) {
            let is_declared = |name: &Token| {
                node.children_of_kind(Kind::InitDeclarator)
                    .flat_map(|it| it.tokens())
                    .any(|it| it.is(name.symbol))
            };
            match names(clause) {
                all if all.iter().all(is_declared) => self
                    .contract
                    .untrusted_members
                    .extend(all.iter().map(|it| Member::of_variable(it.text()))),
                _ => self.lowerer.reject(
                    clause.condition,
                    "it names no global that is declared here; correct the name",
                ),
            }
        }
        let record = self.lowerer.ir.types.ir_record(ty);
        for clause in node
            .descendants()
            .filter(|it| it.range() != node.range() && it.kind() != Kind::AttributedStatement)
            .flat_map(clauses_of)
            .filter(is_untrusted)
        {
            let find = |name: &Token| {
                record.as_ref().and_then(|record| {
                    Some(Member {
                        record: record.id,
                        index: record.fields.iter().position(|it| it.name == name.text())? as u32,
                    })
                })
            };
            match names(clause).iter().map(find).collect::<Option<Vec<_>>>() {
                Some(all) => self.contract.untrusted_members.extend(all),
                None => self.lowerer.reject(
                    clause.condition,
                    "it names no member of the outermost struct here; correct the name",
                ),
            }
        }
    }
}

/// The name that each of its paths starts with.
fn names(clause: Clause<'_>) -> Vec<Token> {
    let mut depth = 0;
    let paths = clause.condition.without_parentheses().tokens().split(|it| {
        depth += i32::from(it.is(sym::OPEN_PAREN)) - i32::from(it.is(sym::CLOSE_PAREN));
        depth == 0 && it.is(sym::COMMA)
    });
    paths
        .filter_map(|it| it.iter().find(|it| it.is_identifier()).copied())
        .collect()
}
