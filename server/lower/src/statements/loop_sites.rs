//! What the source map says of a loop: the variables for its hint, and the parts for unrolling it.

use std::ops::Range;

use ambit_preprocess::{Token, sym};
use ambit_syntax::{Field, Kind, Node};

use crate::lowerer::Lowerer;
use crate::scopes::Entity;
use crate::source_map::{LoopParts, LoopVariable, Role};

/// A hint has room for a few variables, and each one observed costs a phi.
const MOST_OBSERVED: usize = 16;

/// Reads the integer variables that the loop has named, and that its start has read, where
/// their names mean them at the start of its body.
pub(super) fn observe_loop(lowerer: &mut Lowerer<'_>, in_start: Range<usize>) -> Vec<LoopVariable> {
    let mut observed: Vec<LoopVariable> = Vec::new();
    let reads = lowerer.ir.map.accesses[in_start.clone()]
        .iter()
        .filter(|it| it.role == Role::Read);
    for access in lowerer.ir.map.accesses[in_start.end..].iter().chain(reads) {
        let info = &lowerer.ir.map.variables[access.variable];
        let is_written = access.role == Role::Write;
        if let Some(known) = observed
            .iter_mut()
            .find(|it| it.variable == access.variable)
        {
            known.is_written |= is_written;
        } else if let Some(variable) = info.variable
            && info.integer.is_some()
            && matches!(lowerer.scopes.entity(info.name), Some(Entity::Local(it)) if it.id == access.variable)
            && observed.len() < MOST_OBSERVED
        {
            observed.push(LoopVariable {
                variable: access.variable,
                value: lowerer.ir.builder.read(variable),
                is_written,
            });
        }
    }
    observed
}

/// `None` where a copy of the body would not do the same.
pub(super) fn loop_parts(node: Node<'_>, body: Node<'_>) -> Option<LoopParts> {
    let mut jumps = Vec::new();
    // With each node: whether a `break` and a `continue` in it are this loop's, and whether a
    // `case` in it has its switch inside the loop.
    let mut pending = vec![(body, true, true, false)];
    while let Some((inner, breaks, continues, in_switch)) = pending.pop() {
        // Compilers disagree on whose a jump in a heading is.
        let own_body = inner.field(Field::Body);
        let is_heading = |it: &Node<'_>| own_body.is_some_and(|body| body.range() != it.range());
        let is_jump = |it: &Token| ["break", "continue"].contains(&it.text());
        if inner.kind() != Kind::IfStatement
            && inner
                .children()
                .filter(is_heading)
                .flat_map(Node::tokens)
                .any(is_jump)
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
        pending.extend(
            inner
                .children()
                .map(|child| (child, below.0, below.1, below.2)),
        );
    }
    jumps.sort_unstable();
    // Each copy would have a static or an assembler label of its own, and braces in a heading may hold anything.
    let has_static = body
        .tokens()
        .iter()
        .any(|token| ["static", "asm", "__asm__", "__asm"].contains(&token.text()));
    let headings = [Field::Condition, Field::Step]
        .into_iter()
        .filter_map(|it| node.field(it));
    let has_braces = headings
        .flat_map(Node::tokens)
        .any(|token| token.is(sym::OPEN_BRACE));
    (!has_static && !has_braces && !node.has_error()).then(|| LoopParts {
        start: node
            .field(Field::Start)
            .map(|it| (it.range(), it.kind() == Kind::Declaration)),
        step: node.field(Field::Step).map(Node::range),
        body: body.range(),
        declares: body.child_of_kind(Kind::Declaration).is_some()
            || body
                .descendants()
                .any(|it| matches!(it.kind(), Kind::EnumSpecifier | Kind::RecordSpecifier)),
        jumps,
    })
}
