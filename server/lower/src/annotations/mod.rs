//! The clauses of annotations, which the preprocessor has made attributes. Those in a body are lowered in
//! place, and `contracts` reads those before a function.

mod assertions;
mod loops;
mod predicates;
mod secrets;
mod terms;

use ambit_contract::{Predicate, Speller};
use ambit_ir::{self as ir, Builder, Check, CheckKind, Exit, Function, ObjectData, Op};
use ambit_preprocess::{ANNOTATIONS, Symbol, sym};
use ambit_syntax::{Field, Kind, Node, TokenRange};
pub use assertions::ASSERT_HANDLERS;
pub(crate) use assertions::{failure_call, is_error_marker, reports_failure};
pub(crate) use secrets::paths;
pub(crate) use terms::Refusal;

use crate::doubts::{Doubt, DoubtKind};
use crate::lowerer::Lowerer;
use crate::scopes::{FileScope, LocalStorage};
use crate::source_map::CheckSite;
use crate::types::Type;

/// The largest count that `//@ loop unroll` takes.
pub const MOST_UNROLLED: u32 = 10_000;

#[derive(Clone, Copy)]
pub(crate) struct Clause<'t> {
    /// The attribute's name.
    pub keyword: Symbol,
    pub condition: Node<'t>,
    /// The condition as it was written.
    pub text: &'static str,
}

/// Those before a statement, a declaration or a function.
pub(crate) fn clauses_of(node: Node<'_>) -> impl Iterator<Item = Clause<'_>> {
    let holder = if node.kind() == Kind::AttributedStatement {
        Some(node)
    } else {
        node.child_of_kind(Kind::Specifiers)
    };
    let attributes = holder
        .into_iter()
        .flat_map(|it| it.children_of_kind(Kind::Attributes))
        .flat_map(Node::children);
    attributes
        .filter(|it| ANNOTATIONS.contains(&it.symbol()))
        .filter_map(|attribute| {
            let quoted = attribute.children().last()?.first_token().text();
            Some(Clause {
                keyword: attribute.symbol(),
                condition: attribute.field(Field::Value)?,
                text: quoted.strip_prefix('"')?.strip_suffix('"')?,
            })
        })
}

/// What an `assigns` clause lists.
pub(crate) fn targets(list: Node<'_>) -> Vec<Node<'_>> {
    let (mut pending, mut all) = (vec![list], Vec::new());
    while let Some(node) = pending.pop().map(Node::without_parentheses) {
        match node.kind() {
            Kind::CommaExpression => pending.extend([node.child(1), node.child(0)]),
            Kind::Identifier if matches!(node.symbol().as_str(), "\\nothing" | "\\result") => {}
            _ => all.push(node),
        }
    }
    all
}

impl Lowerer<'_> {
    /// Lowers the annotations before a statement, and gives those that wait for a loop.
    pub fn annotations<'t>(&mut self, node: Node<'t>) -> Vec<Clause<'t>> {
        let mut statements = std::iter::successors(Some(node), |it| {
            it.field(Field::Body)
                .filter(|_| it.kind() == Kind::AttributedStatement)
        });
        let is_loop = statements.any(|it| {
            matches!(
                it.kind(),
                Kind::WhileStatement | Kind::DoStatement | Kind::ForStatement
            )
        });
        let (mut waiting, is_evaluated) = (Vec::new(), self.ir.is_evaluated());
        for clause @ Clause {
            keyword, condition, ..
        } in clauses_of(node).filter(|_| is_evaluated)
        {
            match keyword {
                sym::NO_FRAME => {}
                _ if condition.without_parentheses().kind() == Kind::String => {
                    self.reject(condition, "it is not a C expression; correct it")
                }
                sym::ASSERT => self.assertion(clause),
                sym::SECRET | sym::PUBLIC => self.mark_here(clause),
                sym::REQUIRES => {
                    self.reject(condition, "`requires` belongs before a function; move it")
                }
                sym::ENSURES | sym::ASSIGNS | sym::FREES | sym::INVARIANT | sym::UNTRUSTED => {
                    self.reject(condition, "it belongs outside functions; move it")
                }
                _ if !is_loop => self.reject(condition, "no loop follows it; move it"),
                sym::UNROLL => self.unroll_count(condition),
                _ => waiting.push(clause),
            }
        }
        waiting
    }

    /// No run stops at a false `assert` in a comment, so it is checked but never assumed.
    fn assertion(&mut self, clause: Clause<'_>) {
        let condition = clause.condition;
        if condition
            .descendants()
            .any(|it| it.kind() == Kind::CallExpression)
        {
            return match self.predicate(condition) {
                Ok(predicate) => self.check_clause(clause, &predicate),
                Err(cause) => self.reject(condition, &cause),
            };
        }
        // Plain C is lowered as that, so that each of its parts has a range to show.
        let doubt = self.ir.doubts.first.take();
        self.ir.in_annotation = true;
        self.unevaluated(|it| it.value(condition));
        if let Some(own) = std::mem::replace(&mut self.ir.doubts.first, doubt) {
            self.ir.in_annotation = false;
            return self.reject(condition, &own.message);
        }
        let (check, [aside, next]) = (
            self.declare_clause(clause, CheckKind::Assertion),
            [(); 2].map(|()| self.ir.builder.block()),
        );
        self.ir.builder.exit(Exit::Choice(vec![aside, next]));
        self.ir.builder.switch_to(aside);
        self.ir.map.flows.asides.push(aside);
        let fork = self.fork(condition, [None, None]);
        self.ir.in_annotation = false;
        self.check_fork(check, condition, &fork);
        self.ir.builder.switch_to(next);
    }

    fn check_clause(&mut self, clause: Clause<'_>, predicate: &Predicate) {
        let mut made = Vec::new();
        self.spell(|it| {
            it.check(predicate, &mut |builder, kind, _| {
                made.push(builder.declare_check(kind));
                made[made.len() - 1]
            })
        });
        made.into_iter()
            .for_each(|it| self.place_clause(it, clause));
    }

    fn declare_clause(&mut self, clause: Clause<'_>, kind: CheckKind) -> Check {
        let check = self.ir.builder.declare_check(kind);
        self.place_clause(check, clause);
        check
    }

    fn place_clause(
        &mut self,
        check: Check,
        Clause {
            condition,
            text,
            keyword,
        }: Clause<'_>,
    ) {
        let site = CheckSite::new(
            condition.range(),
            condition.range().start,
            [condition.range(), TokenRange::default()],
            &Type::VOID,
        );
        self.ir.map.checks[check] = Some(site);

        self.ir.map.clauses.insert(check, (keyword, text));
    }

    /// Spells out terms or predicates here.
    fn spell<T>(&mut self, spell: impl FnOnce(&mut Speller<'_>) -> T) -> T {
        let (logic, missing) = (
            &self.body.logic,
            self.ir.builder.emit(Op::Unknown, ir::Type::Opaque),
        );
        let named = logic.named.iter().map(|it| match *it {
            Some(LocalStorage::Variable(variable)) => self.ir.builder.read(variable),
            Some(LocalStorage::Object(object)) => self.ir.object_address(object),
            None => missing,
        });
        let (named, arguments) = (
            named.collect(),
            logic.parameters.iter().map(|it| it.0).collect::<Vec<_>>(),
        );
        let (entry, is_unsteady, globals) = (
            logic.entry.unwrap_or(Function::ENTRY),
            self.ir.demoted.is_all(),
            &mut self.ir.globals,
        );
        let object = &mut |builder: &mut Builder, data: &ObjectData| match data.name() {
            Some(name) => *globals
                .entry(name.clone())
                .or_insert_with(|| builder.object(whole(self.file, data))),
            None => builder.object(data.clone()),
        };
        spell(&mut Speller {
            builder: &mut self.ir.builder,
            arguments: &arguments,
            result: None,
            named,
            entry,
            object,
            is_unsteady,
        })
    }

    fn unroll_count(&mut self, count: Node<'_>) {
        let doubt = self.ir.doubts.first.take();
        let constant = self.try_constant(count).map(|it| it.0);
        self.ir.doubts.first = doubt;
        match constant {
            None | Some(..0) => self.reject(count, "its count must be a constant, 0 or more"),
            Some(rounds) if rounds > MOST_UNROLLED.into() => self.reject(
                count,
                &format!("at most {MOST_UNROLLED} rounds can be unrolled; lower its count"),
            ),
            Some(rounds) => self.body.unroll = Some((rounds as u32, count.range())),
        }
    }

    pub fn reject(&mut self, condition: Node<'_>, cause: &str) {
        let message = format!("this annotation is ignored: {cause}");
        self.ir.map.rejected_annotations.push(Doubt {
            token: condition.range().start + 1,
            kind: DoubtKind::Unsupported,
            message,
        });
    }
}

/// A global with all that its file says of it, also further down.
fn whole(file: &FileScope, data: &ObjectData) -> ObjectData {
    let last = data
        .name()
        .and_then(|it| file.last_global(Symbol::intern(&it.text)))
        .map(|it| &it.object);
    last.filter(|it| it.name() == data.name())
        .unwrap_or(data)
        .clone()
}
