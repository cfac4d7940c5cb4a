//! A loop's invariant, as it holds at the start of the body.

use ambit_domains::{Interval, Lattice};
use ambit_ir::Op;
use ambit_lower::{LoopSite, LoopVariable, Role};
use ambit_preprocess::{TokenKind, sym};
use ambit_syntax::TokenRange;
use ambit_workspace::HintKind;

use crate::Hint;
use crate::context::{Context, is_plain};
use crate::linear::constraints;
use crate::numbers::{is_small_type, number, telling_bounds};
use crate::relations::{Named, lower_bound, upper_bound};

/// How many facts a hint shows. The hover has them all.
const MOST_FACTS: usize = 3;

impl Context<'_> {
    pub fn loop_hints(&self) -> impl Iterator<Item = Hint> {
        self.map.loops.iter().filter_map(|site| {
            let (keyword, opening) = (self.token(site.keyword), self.token(site.opening));
            // A loop whose heading comes from a macro gets a hint only if the user wrote its body.
            let is_visible =
                is_plain(opening) || (is_plain(self.token(site.opening + 1)) && !is_plain(keyword));
            let mut facts = is_visible.then(|| self.invariant(site, false))?;
            facts.truncate(if self.shows(HintKind::Invariants) { MOST_FACTS } else { 0 });
            let parts = (!facts.is_empty())
                .then(|| facts.join(", "))
                .into_iter()
                .chain(self.rounds(site).filter(|_| self.shows(HintKind::Rounds)));
            let label = parts.reduce(|facts, rounds| format!("{facts} · {rounds}"))?;
            Some(Hint { offset: opening.span.end, label })
        })
    }

    /// Only the `whole` of it has inequalities between three or more variables.
    pub fn invariant(&self, site: &LoopSite, is_whole: bool) -> Vec<String> {
        let named = |it: &LoopVariable| self.named(it);
        let linear = self
            .analysis
            .loops
            .get(&site.marker)
            .map(|it| constraints(&it.relations, &self.varying(site)))
            .unwrap_or_default();
        let (mut bounds, mut equations) = (Vec::new(), Vec::new());
        // Each variable is related to those that do not change, and to those before it.
        let mut others: Vec<Named> =
            site.variables.iter().filter(|it| !it.is_written).map(named).collect();
        others.extend(self.tested_expressions(site));
        for variable in site.variables.iter().filter(|it| it.is_written) {
            let subject = named(variable);
            let ranged =
                others.iter().filter_map(|other| Some((other, self.int(other.value)?.range())));
            let relations: Vec<_> = ranged
                .map(|(other, range)| (other, self.relation(&subject, other, range)))
                .collect();
            if let Some(equation) =
                relations.iter().find_map(|(_, relation)| relation.equation.clone()).or_else(|| {
                    let is_tested =
                        site.condition.is_some_and(|it| self.is_named(it, variable.variable));
                    let own =
                        linear.iter().find(|it| it.is_equation && it.subject == variable.value)?;
                    equations.extend(is_tested.then(|| own.text.clone()));
                    (!is_tested).then(|| own.text.clone())
                })
            {
                equations.push(equation);
                continue;
            }
            let tightest = |gaps: Vec<(&Named, i128)>| {
                let is_tested = |other: &Named| self.condition_text(site).contains(&other.name);
                gaps.into_iter()
                    .min_by_key(|(other, gap)| (!is_tested(other), gap.abs()))
                    .map(|(it, gap)| (it.name.clone(), gap))
            };
            let below = tightest(
                relations.iter().filter_map(|(other, it)| Some((*other, it.least_gap?))).collect(),
            );
            let above = tightest(
                relations
                    .iter()
                    .filter_map(|(other, it)| Some((*other, it.greatest_gap?)))
                    .collect(),
            );
            bounds.extend(self.bounded(site, variable, &subject.name, below, above));
            others.push(subject);
        }
        let inequalities = linear
            .into_iter()
            .filter(|it| !it.is_equation && !it.is_simple && (is_whole || it.terms == 2));
        bounds.into_iter().chain(equations).chain(inequalities.map(|it| it.text)).collect()
    }

    /// The invariant of each phase, where the loop has several.
    pub fn phases(&self, site: &LoopSite) -> Vec<Vec<String>> {
        let (variables, phases) =
            (self.varying(site), self.analysis.loops.get(&site.marker).map(|it| &it.phases));
        let described = phases.into_iter().flatten().map(|phase| {
            let ranges = site.variables.iter().filter(|it| it.is_written).filter_map(|variable| {
                let range = phase
                    .ranges
                    .iter()
                    .find(|it| it.0 == variable.value)?
                    .1
                    .meet(&self.int(variable.value)?.range())?;
                let (name, (low, high)) = (
                    self.named(variable).name,
                    telling_bounds(range, self.ir.ty(variable.value).as_int()?),
                );
                Some(match (range.constant(), low.or((range.low == 0).then_some(0)), high) {
                    (Some(only), ..) => format!("{name} = {}", number(only)),
                    (_, Some(low), Some(high)) => format!("{low} ≤ {name} ≤ {high}"),
                    (_, Some(low), None) => format!("{name} ≥ {low}"),
                    (_, None, high) => format!("{name} ≤ {}", high?),
                })
            });
            ranges
                .chain(constraints(&phase.relations, &variables).into_iter().map(|it| it.text))
                .collect()
        });
        let mut all: Vec<Vec<String>> = described.collect();
        all.dedup();
        if all.len() > 1 && all.iter().all(|it| !it.is_empty()) { all } else { Vec::new() }
    }

    fn named(&self, variable: &LoopVariable) -> Named {
        Named {
            name: self.map.variables[variable.variable].name.to_string(),
            value: variable.value,
        }
    }

    /// The variables that are not constants: first those that stay, then those that the loop changes.
    fn varying(&self, site: &LoopSite) -> Vec<Named> {
        let mut variables = site.variables.clone();
        variables.retain(|it| self.int(it.value).is_some_and(|int| int.constant().is_none()));
        variables.sort_by_key(|it| it.is_written);
        variables.iter().map(|it| self.named(it)).collect()
    }

    /// `0 ≤ i < n`. A bound on one side alone is either the loop's condition or of little use.
    fn bounded(
        &self,
        site: &LoopSite,
        variable: &LoopVariable,
        name: &str,
        below: Option<(String, i128)>,
        above: Option<(String, i128)>,
    ) -> Option<String> {
        let (ty, range) = (self.ir.ty(variable.value).as_int()?, self.int(variable.value)?.range());
        let is_related = below.is_some() || above.is_some();
        if let Some(constant) = range.constant() {
            let is_news = self.is_named(site.condition?, variable.variable)
                && !self.condition_text(site).contains("==");
            return is_news.then(|| format!("{name} = {}", number(constant)));
        }
        let is_plain_range =
            range == Interval { low: 0, high: 1 } || (is_small_type(range) && !is_related);
        if is_plain_range && !site.condition.is_some_and(|it| self.is_named(it, variable.variable))
        {
            return None;
        }
        let (low, high) = telling_bounds(range, ty);
        let is_counter =
            self.is_named(TokenRange { start: site.keyword, end: site.opening }, variable.variable);
        let starts_here =
            self.accesses_in(TokenRange { start: site.keyword, end: site.opening }).any(|access| {
                (access.variable, access.role) == (variable.variable, Role::Write)
                    && (site.keyword..site.condition.map_or(0, |it| it.start))
                        .contains(&access.token)
            });
        let natural = (0..=1).contains(&range.low)
            && (starts_here || (!is_counter && high.is_some()) || (range.low == 1 && is_related));
        let low = low.or(natural.then_some(range.low));
        // A relation that the heading does not suggest is seldom worth more than a plain bound.
        let is_apt = |(_, gap): &(String, i128), plain: Option<i128>| {
            plain.is_none() || is_counter || gap.abs() <= 1
        };
        let (below, above) =
            (below.filter(|it| is_apt(it, low)), above.filter(|it| is_apt(it, high)));
        let left = below
            .map(|(other, gap)| lower_bound(&other, gap))
            .or(low.map(|low| format!("{low} ≤")))?;
        let right = above
            .map(|(other, gap)| upper_bound(&other, gap))
            .or(high.map(|high| format!("≤ {high}")))?;
        Some(format!("{left} {name} {right}"))
    }

    /// The operands of the condition that are neither variables nor changed by it, such as `s->len`.
    pub fn tested_expressions(&self, site: &LoopSite) -> Vec<Named> {
        let Some(condition) = site.condition.filter(|it| it.start < site.opening) else {
            return Vec::new();
        };
        let is_order = |index: u32| {
            matches!(
                self.token(index).symbol,
                sym::LESS | sym::LESS_EQUAL | sym::GREATER | sym::GREATER_EQUAL | sym::NOT_EQUAL
            )
        };
        let ends_operand =
            |index: u32| !condition.contains(index) || self.token(index).is(sym::AND);
        let may_write_after = |operand: TokenRange| {
            let rest = TokenRange { start: operand.end, ..condition };
            self.assigns(rest)
                || self.map.calls.values().any(|it| rest.covers(it.range))
                || rest.of(self.tokens).iter().any(|it| it.is(sym::OPEN_BRACE))
        };
        let operands = self.expressions_in(condition).filter(|it| {
            let (before, after) = (it.range.start - 1, it.range.end);
            ((is_order(before) && ends_operand(after)) || (is_order(after) && ends_operand(before)))
                && !site.variables.iter().any(|variable| {
                    variable.is_written && self.is_named(it.range, variable.variable)
                })
                && !self.assigns(it.range)
                && self.is_repeatable(it.range)
                && !(self.reads_memory(it.range) && may_write_after(it.range))
        });
        let is_conjunction = !condition
            .of(self.tokens)
            .iter()
            .any(|token| token.is(sym::OR) || token.is(sym::QUESTION));
        operands
            .filter(|_| is_conjunction)
            .map(|it| Named { name: self.spelling(it.range), value: it.value })
            .collect()
    }

    /// Whether an expression has the same value when it is evaluated again at once.
    fn is_repeatable(&self, range: TokenRange) -> bool {
        let reads = self.accesses_in(range).map(|it| it.value);
        let mut values = reads.chain(self.expressions_in(range).map(|it| it.value));
        let mut calls = self.map.calls.values().filter(|it| range.covers(it.range));
        !values.any(|it| matches!(self.ir.op(it), Op::Load(access) if access.volatile))
            && calls.all(|it| self.token(it.callee.start).text() == "strlen")
    }

    pub fn assigns(&self, range: TokenRange) -> bool {
        range.of(self.tokens).iter().any(|it| {
            matches!(it.symbol, sym::INCREMENT | sym::DECREMENT)
                || (it.kind == TokenKind::Punctuator
                    && it.text().ends_with('=')
                    && !["==", "!=", "<=", ">="].contains(&it.text()))
        })
    }

    fn condition_text(&self, site: &LoopSite) -> String {
        site.condition.map(|condition| self.spelling(condition)).unwrap_or_default()
    }
}
