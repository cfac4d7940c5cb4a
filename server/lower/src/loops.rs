//! Loops, and the variables that a loop's hint may speak of.

use std::ops::Range;

use ambit_ir::{Op, Type};
use ambit_preprocess::{Token, sym};
use ambit_syntax::{Field, Kind, Node, TokenRange};

use crate::lowerer::{Lowerer, Mode};
use crate::scopes::Entity;
use crate::{LoopParts, LoopSite, LoopVariable, Role};

/// A hint has room for a few variables, and each one observed costs a phi.
const MOST_OBSERVED: usize = 16;

impl Lowerer<'_> {
    pub fn loop_statement(&mut self, node: Node<'_>) {
        let unroll = self.body.unroll.take();
        self.block(node, |it| {
            let before_start = it.map.accesses.len();
            if let Some(start) = node.field(Field::Start) {
                it.statement(start);
            }
            it.rounds(node, unroll, before_start);
        });
    }

    fn rounds(&mut self, node: Node<'_>, unroll: Option<(u32, TokenRange)>, before_start: usize) {
        let [test, top, first, step, end] = [(); 5].map(|()| self.builder.block());
        let (condition, body) = (node.field(Field::Condition), node.field(Field::Body));
        let earlier_accesses = self.map.accesses.len();
        let head = if node.kind() == Kind::DoStatement { top } else { test };
        self.builder.jump(head);
        self.builder.switch_to(head);
        let marker = self.builder.emit(Op::Loop(unroll.map_or(0, |it| it.0)), Type::Opaque);

        self.builder.switch_to(test);
        let mut constant = Some(true);
        match condition.map(|condition| self.fork(condition, [None, None])) {
            Some(fork) => {
                constant = fork.constant;
                for (from, to) in [(fork.yes, top), (fork.no, end)] {
                    self.builder.switch_to(from);
                    self.builder.jump(to);
                }
            }
            None => self.builder.jump(top),
        }

        self.builder.switch_to(top);
        self.builder.jump(first);
        self.builder.switch_to(first);
        self.breakable(end, Some(step), |it| {
            body.into_iter().for_each(|body| it.implicit_block(body, |it| it.statement(body)))
        });
        self.builder.jump(step);
        self.builder.switch_to(step);
        if let Some(step) = node.field(Field::Step) {
            self.value(step);
        }
        self.builder.jump(test);

        if let (Some(body), true, Mode::Evaluated) = (body, constant != Some(false), self.mode) {
            let opening = body.range().start - u32::from(body.symbol() != sym::OPEN_BRACE);
            self.builder.switch_to(top);
            self.effect(Op::Round(marker));
            let variables = self.observe_loop(before_start..earlier_accesses);
            let condition = condition.map(Node::range);
            self.map.loops.push(LoopSite {
                keyword: node.range().start,
                opening,
                condition,
                variables,
                marker,
                unroll: unroll.map(|it| it.1),
                is_spelled_endless: constant.is_some(),
                range: node.range(),
                parts: parts(node, body),
            });
        }
        self.builder.switch_to(end);
    }

    /// Reads the integer variables that the loop has named, and that its start has read, where
    /// their names mean them at the start of its body.
    fn observe_loop(&mut self, in_start: Range<usize>) -> Vec<LoopVariable> {
        let mut observed: Vec<LoopVariable> = Vec::new();
        let reads = self.map.accesses[in_start.clone()].iter().filter(|it| it.role == Role::Read);
        for access in self.map.accesses[in_start.end..].iter().chain(reads) {
            let info = &self.map.variables[access.variable];
            let is_written = access.role == Role::Write;
            if let Some(known) = observed.iter_mut().find(|it| it.variable == access.variable) {
                known.is_written |= is_written;
            } else if let Some(variable) = info.variable
                && info.integer.is_some()
                && matches!(self.entity(info.name), Some(Entity::Local(it)) if it.id == access.variable)
                && observed.len() < MOST_OBSERVED
            {
                observed.push(LoopVariable {
                    variable: access.variable,
                    value: self.builder.read(variable),
                    is_written,
                });
            }
        }
        observed
    }
}

fn parts(node: Node<'_>, body: Node<'_>) -> Option<LoopParts> {
    let mut jumps = Vec::new();
    // With each node: whether a `break` and a `continue` in it are this loop's, and whether a
    // `case` in it has its switch inside the loop.
    let mut pending = vec![(body, true, true, false)];
    while let Some((inner, breaks, continues, in_switch)) = pending.pop() {
        // Compilers disagree on whose a jump in a heading is.
        let is_heading =
            |it: &Node<'_>| inner.field(Field::Body).is_some_and(|body| body.range() != it.range());
        let is_jump = |it: &Token| ["break", "continue"].contains(&it.text());
        if inner.kind() != Kind::IfStatement
            && inner.children().filter(is_heading).flat_map(Node::tokens).any(is_jump)
        {
            return None;
        }
        let below = match inner.kind() {
            Kind::NamedLabel | Kind::LocalLabels | Kind::FunctionDefinition => return None,
            Kind::CaseLabel | Kind::DefaultLabel if !in_switch => return None,
            Kind::WhileStatement | Kind::DoStatement | Kind::ForStatement => {
                (false, false, in_switch)
            }
            Kind::SwitchStatement => (false, continues, true),
            kind => {
                let is_own = (kind == Kind::BreakStatement && breaks)
                    || (kind == Kind::ContinueStatement && continues);
                jumps.extend(is_own.then_some(inner.range().start));
                (breaks, continues, in_switch)
            }
        };
        pending.extend(inner.children().map(|child| (child, below.0, below.1, below.2)));
    }
    jumps.sort_unstable();
    // Each copy would have a static or an assembler label of its own, and braces in a heading may hold anything.
    let has_static = body
        .tokens()
        .iter()
        .any(|token| ["static", "asm", "__asm__", "__asm"].contains(&token.text()));
    let headings = [Field::Condition, Field::Step].into_iter().filter_map(|it| node.field(it));
    let has_braces = headings.flat_map(Node::tokens).any(|token| token.is(sym::OPEN_BRACE));
    (!has_static && !has_braces && !node.has_error()).then(|| LoopParts {
        start: node.field(Field::Start).map(|it| (it.range(), it.kind() == Kind::Declaration)),
        step: node.field(Field::Step).map(Node::range),
        body: body.range(),
        declares: body.child_of_kind(Kind::Declaration).is_some()
            || body
                .descendants()
                .any(|it| matches!(it.kind(), Kind::EnumSpecifier | Kind::RecordSpecifier)),
        jumps,
    })
}
