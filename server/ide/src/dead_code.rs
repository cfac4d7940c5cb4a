//! The statements that no run reaches, unless a macro or a constant switched them off.

use ambit_ir::Block;
use ambit_lower::Statement;
use ambit_preprocess::{Span, sym};
use rustc_hash::FxHashSet;

use crate::context::{Context, is_plain};

impl Context<'_> {
    pub fn dead_code(&self) -> Vec<Span> {
        if self.is_doubtful {
            return Vec::new();
        }
        let excused = self.excused_blocks();
        let statements = &self.map.statements;
        let (mut spans, mut next, mut previous_end): (Vec<Span>, _, _) = (Vec::new(), 0, None);
        while let Some(statement) = statements.get(next) {
            next += 1;
            if !self.is_dead(statement.block)
                || excused.contains(&statement.block)
                || !self.is_worth_fading(statement)
            {
                continue;
            }
            // A label inside may let runs in.
            let inside =
                statements[next..].iter().take_while(|inner| statement.range.covers(inner.range));
            if inside.clone().all(|inner| self.is_dead(inner.block)) {
                next += inside.count();
                let span = self.span(statement.range);
                match spans.last_mut().filter(|_| previous_end == Some(statement.range.start)) {
                    Some(previous) => *previous = previous.cover(span),
                    None => spans.push(span),
                }
                previous_end = Some(statement.range.end);
            }
        }
        spans
    }

    fn is_dead(&self, block: Block) -> bool {
        !self.analysis.reached.contains(&block)
    }

    /// The dead blocks that an excused one leads to.
    fn excused_blocks(&self) -> FxHashSet<Block> {
        let (mut excused, mut pending) = (FxHashSet::default(), self.map.excused.clone());
        while let Some(block) = pending.pop() {
            if self.is_dead(block) && excused.insert(block) {
                pending.extend(self.ir.blocks[block].exit.successors());
            }
        }
        excused
    }

    /// A `break` after a `return` is a habit, not a mistake, and a part of a macro cannot be faded.
    fn is_worth_fading(&self, statement: &Statement) -> bool {
        let first = self.token(statement.range.start);
        let is_whole = is_plain(first)
            || is_plain(self.token(statement.range.end - 1)) && self.stands_alone(statement.range);
        let is_label = self.token(statement.range.end - 1).is(sym::COLON);
        is_whole && !is_label && !matches!(first.symbol, sym::BREAK | sym::SEMICOLON)
    }
}
