//! The paths of `secret` and `public`.

use ambit_contract::Region;
use ambit_preprocess::{Token, sym};
use ambit_syntax::{Kind, Node};

use super::{Clause, Refusal};
use crate::flows::{Mark, Marked};
use crate::lowerer::Lowerer;

impl Lowerer<'_> {
    /// What a clause names. Each path that names nothing is rejected by itself.
    pub fn marks(&mut self, clause: Clause<'_>) -> Vec<Mark<Marked>> {
        paths(clause)
            .into_iter()
            .filter_map(|path| self.mark(clause, path))
            .collect()
    }

    pub(super) fn mark_here(&mut self, clause: Clause<'_>) {
        for path in paths(clause) {
            let Some(Mark {
                is_secret,
                text,
                what,
            }) = self.mark(clause, path)
            else {
                continue;
            };
            let (marker, what) = match (what, self.variable_named(path)) {
                (Marked::Memory(region), _) => {
                    let extent = self.spell(|it| it.extent(&region, false));
                    (self.ir.observe(extent.address), Some(extent))
                }
                (_, Some(variable)) => {
                    let value = self.ir.builder.read(variable);
                    (self.ir.builder.write(variable, value), None)
                }
                (_, None) => continue,
            };
            self.ir.map.flows.marks.insert(
                marker,
                Mark {
                    is_secret,
                    text,
                    what,
                },
            );
        }
    }

    fn mark(&mut self, clause: Clause<'_>, path: Node<'_>) -> Option<Mark<Marked>> {
        let what = self
            .marked(path)
            .map_err(|cause| self.reject(clause.condition, &cause))
            .ok()?;
        Some(Mark {
            is_secret: clause.keyword == sym::SECRET,
            text: Token::spell(path.tokens()).into(),
            what,
        })
    }

    fn marked(&mut self, path: Node<'_>) -> Result<Marked, Refusal> {
        if path.kind() == Kind::Identifier && self.scopes.entity(path.symbol()).is_none() {
            return Err(format!(
                "`{}` names nothing here; name a parameter, a variable or a member",
                path.symbol()
            ));
        }
        if path.tokens().iter().any(|it| it.text() == "\\range") {
            let is_sum = path.kind() == Kind::BinaryExpression;
            return if is_sum {
                self.pointed_to(path)
            } else {
                self.designated(path)
            }
            .map(Marked::Memory);
        }
        let (mut has_no_end, mut is_folded) = (false, false);
        self.term(|it| {
            let found = it.expression(path);
            let ty = found.ty().clone();
            is_folded = found.into_place().is_some_and(|it| it.constant.is_some());
            has_no_end =
                ty.pointee().is_some() || (ty.is_array() && it.ir.types.size_of(&ty).is_none());
            it.ir.int(0).value
        })?;
        match self.variable_named(path) {
            _ if is_folded => Err(
                "it names a constant, which each use is replaced by; take away its `const`"
                    .to_owned(),
            ),
            _ if has_no_end => {
                let start = self.term(|it| it.value(path).value)?;
                Ok(Marked::Memory(Region {
                    start,
                    count: None,
                    size: 1,
                }))
            }
            Some(_) => self.term(|it| it.value(path).value).map(Marked::Value),
            None => self.designated(path).map(Marked::Memory),
        }
    }
}

pub(crate) fn paths(clause: Clause<'_>) -> Vec<Node<'_>> {
    let (mut pending, mut all) = (vec![clause.condition], Vec::new());
    while let Some(node) = pending.pop().map(Node::without_parentheses) {
        match node.kind() {
            Kind::CommaExpression => pending.extend([node.child(1), node.child(0)]),
            _ => all.push(node),
        }
    }
    all
}
