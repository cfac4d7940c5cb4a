//! `secret` and `public` outside a body: in a contract, and before a global or a member.

use ambit_contract::{Form, Term};
use ambit_ir::Member;
use ambit_preprocess::{Symbol, sym};
use ambit_syntax::{Kind, Node};

use super::Reader;
use crate::annotations::{Clause, clauses_of, paths};
use crate::flows::{Mark, Marked};
use crate::scopes::Scope;
use crate::types::Type;

impl Reader<'_, '_> {
    pub(super) fn read_marks(&mut self, clause: Clause<'_>, result: &Type) {
        self.lowerer.scopes.blocks.push(Scope::default());
        if !result.is_void() {
            let form = if result.is_record() {
                Form::Parameter(0)
            } else {
                Form::Result
            };
            self.lowerer
                .declare_term(Symbol::intern("\\result"), result.clone(), form);
        }
        self.contract.marks.extend(self.lowerer.marks(clause));
        self.lowerer.scopes.blocks.pop();
    }

    /// For the declaration of a global, or of a struct of this type.
    pub(super) fn read_secret_objects(&mut self, node: Node<'_>, ty: &Type) {
        let is_secret = |it: &Clause<'_>| it.keyword == sym::SECRET;
        self.lowerer.body.is_open = true;
        for clause in clauses_of(node).filter(is_secret) {
            for mark in self.lowerer.marks(clause) {
                match &mark.what {
                    Marked::Memory(region) if is_in_global(&region.start) => self.contract.marks.push(mark),
                    _ => self.lowerer.reject(clause.condition, "it names no global, nor a part of one; put it before the member in its struct"),
                }
            }
        }
        let record = self.lowerer.ir.types.ir_record(ty);
        let inner = node
            .descendants()
            .filter(|it| it.range() != node.range() && it.kind() != Kind::AttributedStatement);
        for clause in inner
            .flat_map(clauses_of)
            .filter(|it| matches!(it.keyword, sym::SECRET | sym::PUBLIC))
        {
            for path in paths(clause) {
                let name = path.symbol().as_str();
                let member = record
                    .as_ref()
                    .filter(|_| path.kind() == Kind::Identifier)
                    .and_then(|record| {
                        let index = record.fields.iter().position(|it| it.name == name)? as u32;
                        Some(Member {
                            record: record.id,
                            index,
                        })
                    });
                match member {
                    _ if !is_secret(&clause) => self.lowerer.reject(
                        clause.condition,
                        "`public` belongs before a statement or a function; move it",
                    ),
                    Some(member) => self.contract.marks.push(Mark {
                        is_secret: true,
                        text: name.into(),
                        what: Marked::Member(member),
                    }),
                    None => self.lowerer.reject(
                        clause.condition,
                        "it names no member of the outermost struct here; correct the name",
                    ),
                }
            }
        }
    }
}

/// Whether an address is a fixed one in a global, or is read from such a one.
fn is_in_global(address: &Term) -> bool {
    fn is_fixed(address: &Term) -> bool {
        match &*address.form {
            Form::Offset(base, bytes, _) => matches!(*bytes.form, Form::Int(_)) && is_fixed(base),
            form => matches!(form, Form::Address(_)),
        }
    }
    is_fixed(if let Form::Load(place) = &*address.form {
        &place.address
    } else {
        address
    })
}
