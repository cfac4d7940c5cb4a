//! How often a loop runs, in the words of its heading.

use ambit_analysis::Count;
use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Op, Overflow, Value};
use ambit_lower::{LoopSite, Role};
use ambit_syntax::TokenRange;

use crate::context::Context;
use crate::numbers::{LARGEST_TELLING, grouped, with_offset};

/// Something that stands in a loop's heading, or nothing, plus a constant.
type Term = (Option<String>, i128);

impl Context<'_> {
    /// `runs n times`, `runs at most 8 times` or `never ends`.
    pub fn rounds(&self, site: &LoopSite) -> Option<String> {
        // A jump to a label in the body makes other code part of the cycle that was counted.
        let facts = self
            .analysis
            .loops
            .get(&site.marker)
            .filter(|_| !self.is_doubtful && site.parts.is_some())?;
        if facts.is_endless {
            let has_calls = self.map.calls.values().any(|call| site.range.covers(call.range));
            let text = if has_calls { "never ends, except inside a call" } else { "never ends" };
            return (!site.is_spelled_endless).then(|| text.to_owned());
        }
        let count = facts.count.as_ref()?;
        let mut assertions = count.assertions.iter().filter_map(|&it| self.map.checks[it].as_ref());
        let is_exact = count.is_exact && assertions.all(|it| site.range.covers(it.range));
        let (amount, is_exact) = match (count.rounds.constant(), self.formula(site, count)) {
            (None, Some(formula)) => (formula, is_exact),
            _ if count.rounds.high >= LARGEST_TELLING => return None,
            (constant, _) => (count.rounds.high.to_string(), is_exact && constant.is_some()),
        };
        let limit = if is_exact { "" } else { "at most " };
        Some(if amount == "1" {
            format!("runs {limit}once")
        } else {
            format!("runs {limit}{amount} times")
        })
    }

    /// The counter's first value and its bound.
    pub fn ends(&self, site: &LoopSite, count: &Count) -> Option<[Term; 2]> {
        let Op::Compare(_, a, b) = self.ir.values.get(count.test)?.op else { return None };
        let bound = if count.bound_is_second { b } else { a };
        let term = |value: Option<Value>, range: Interval| {
            value.and_then(|it| self.term(site, it)).or_else(|| Some((None, range.constant()?)))
        };
        self.ir.ty(bound).as_int()?;
        Some([term(count.start, count.first)?, term(Some(bound), count.bound)?])
    }

    fn formula(&self, site: &LoopSite, count: &Count) -> Option<String> {
        let [first, bound] = self.ends(site, count)?;
        let (from, to) = if count.rises { (first, bound) } else { (bound, first) };
        // A body that comes before its test runs once more.
        let least = i128::from(!count.is_tested_first);
        let constant = to.1 - from.1 + count.extra + least * count.step;
        let mut text = match (to.0, from.0) {
            (None, None) => return None,
            (Some(to), None) if constant == 0 => to,
            (Some(to), None) => with_offset(&grouped(&to), constant),
            (None, Some(from)) => format!("{constant} - {}", grouped(&from)),
            (Some(to), Some(from)) => {
                with_offset(&format!("{} - {}", grouped(&to), grouped(&from)), constant)
            }
        };
        if count.step > 1 {
            text = format!("⌈{} / {}⌉", grouped(&text), count.step);
        }
        (!text.contains('…'))
            .then(|| if count.may_be_negative { format!("max({text}, {least})") } else { text })
    }

    fn term(&self, site: &LoopSite, value: Value) -> Option<Term> {
        let ty = self.ir.values.get(value)?.ty.as_int()?;
        let all = Interval { low: ty.min(), high: ty.max() };
        let inner = match *self.ir.op(value) {
            Op::Int(constant) => Some((None, constant)),
            Op::Observe(_, held) if held != value => self.term(site, held),
            Op::Convert(a) if self.int(a).is_some_and(|it| all.includes(&it.range())) => {
                self.term(site, a)
            }
            Op::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), Overflow::Undefined, a, b) => {
                let added =
                    self.ir.constant(b).map(|it| if op == BinaryOp::Add { it } else { -it });
                added.zip(self.term(site, a)).map(|(added, term)| (term.0, term.1 + added))
            }
            _ => None,
        };
        inner.or_else(|| Some((Some(self.spelling(self.steady_text(site, value)?)), 0)))
    }

    /// Where the heading spells a value, with nothing in it that the loop assigns to or declares anew.
    fn steady_text(&self, site: &LoopSite, value: Value) -> Option<TokenRange> {
        let heading = TokenRange { start: site.keyword, end: site.opening };
        let reads = self
            .accesses_in(site.range)
            .map(|it| (TokenRange { start: it.token, end: it.token + 1 }, it.value));
        let computed = self
            .expressions_in(site.range)
            .filter(|it| it.assignment.is_none())
            .map(|it| (it.range, it.value));
        let is_steady = |range: TokenRange| {
            let written = self.accesses_in(site.range).filter(|it| it.role == Role::Write);
            let declared = self.map.variables.values();
            let hiding = declared.filter(|it| (range.end..heading.end).contains(&it.scope.start));
            let mut names =
                written.map(|it| &self.map.variables[it.variable]).chain(hiding).map(|it| it.name);
            !names.any(|name| range.of(self.tokens).iter().any(|token| token.is(name)))
        };
        let is_tested = |range: TokenRange| site.condition.is_some_and(|it| it.covers(range));
        // Memory that the start reads may have changed since.
        let found = reads.chain(computed).filter(|&(range, own)| {
            self.held(own) == value
                && (is_tested(range) || (heading.covers(range) && !self.reads_memory(range)))
                && is_steady(range)
        });
        found.map(|it| it.0).min_by_key(|range| range.end - range.start)
    }

    pub fn reads_memory(&self, range: TokenRange) -> bool {
        let reads = self.accesses_in(range).map(|it| it.value);
        let parts = self.expressions_in(range).map(|it| it.value);
        reads.chain(parts).any(|it| matches!(self.ir.op(it), Op::Load(_) | Op::Call(_)))
    }
}
