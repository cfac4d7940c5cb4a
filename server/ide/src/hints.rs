//! Inlay hints. One appears only where it says something that the type and the line do not.

use ambit_analysis::Fact;
use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Op, Type};
use ambit_lower::{Assignment, Expression, Role};
use ambit_preprocess::{TokenKind, literal, sym};
use ambit_syntax::TokenRange;
use ambit_workspace::HintKind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::{Context, is_plain};
use crate::numbers::{interval, is_small_type, number, telling_bounds};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hint {
    pub offset: u32,
    pub label: String,
}

impl Hint {
    /// The label, cut after a whole fact where that can be done, unless it fits in `length` or that is 0.
    pub fn shortened(&self, length: usize) -> Option<String> {
        let (end, _) = self.label.char_indices().nth(length).filter(|_| length > 0)?;
        let mut depth = 0;
        let breaks = self.label[..end].char_indices().filter(|&(at, it)| {
            depth += i32::from("([".contains(it)) - i32::from(")]".contains(it));
            depth == 0 && (it == ',' || self.label[at..].starts_with(" · "))
        });
        Some(format!("{} …", self.label[..breaks.last().map_or(end, |it| it.0)].trim_end()))
    }
}

impl Context<'_> {
    pub fn hints(&self) -> Vec<Hint> {
        // A loop's own hint speaks of its counters.
        let headings: FxHashSet<u32> =
            self.map.loops.iter().flat_map(|it| it.keyword..it.opening).collect();
        let assignments =
            self.map.expressions.iter().filter(|it| !headings.contains(&it.range.start));
        let assignments = assignments.filter_map(|it| self.assignment_hint(it, it.assignment?));
        let fields = self.shows(HintKind::Fields).then(|| self.field_hints());
        let mut hints: Vec<Hint> = assignments
            .filter(|_| self.shows(HintKind::Assignments))
            .chain(self.loop_hints())
            .chain(self.heading_hints())
            .chain(fields.into_iter().flatten())
            .collect();
        hints.sort_by_key(|hint| hint.offset);
        hints.dedup_by_key(|hint| hint.offset);
        hints
    }

    fn assignment_hint(&self, target: &Expression, assignment: Assignment) -> Option<Hint> {
        let last = Some(self.token(target.range.end - 1)).filter(|token| is_plain(token))?;
        let (ty, range) = (self.ir.ty(target.value).as_int()?, self.int(target.value)?.range());
        let label = match (range.constant(), telling_bounds(range, ty)) {
            _ if self.repeats_the_line(assignment, range) => return None,
            (Some(constant), _) => format!("= {}", number(constant)),
            // What a `short` comes to after adding or taking a little is still only its type.
            _ if [range.low, range.high].iter().any(|it| (65533..=65537).contains(&it.abs())) => {
                return None;
            }
            (_, (low, Some(_))) if low.is_some() || range.low == 0 => {
                format!("∈ {}", interval(range))
            }
            // A sign alone mostly follows from the operands' types, or from the test just above.
            (_, (Some(low), None)) if low > 1 && !assignment.is_compound => format!("≥ {low}"),
            (_, (None, Some(high))) if high > 1 && !assignment.is_compound => format!("≤ {high}"),
            _ => return None,
        };
        Some(Hint { offset: last.span.end, label })
    }

    /// What callers pass, and what comes back.
    fn heading_hints(&self) -> Vec<Hint> {
        let arrivals = self
            .map
            .accesses
            .iter()
            .filter(|it| it.role == Role::Arrival && is_plain(self.token(it.token)));
        let mut hints: Vec<Hint> = arrivals
            .filter(|_| self.shows(HintKind::Parameters))
            .filter_map(|access| {
                let range =
                    self.telling_range(self.int(access.value)?, self.ir.ty(access.value))?;
                let label = range.constant().map_or(format!("∈ {}", interval(range)), |only| {
                    format!("= {}", number(only))
                });
                Some(Hint { offset: self.token(access.token).span.end, label })
            })
            .collect();
        let close = self
            .function
            .item(self.db)
            .body
            .map(|body| self.token(body as u32 - 1))
            .filter(|it| it.is(sym::CLOSE_PAREN) && is_plain(it));
        let result = self
            .analysis
            .result
            .as_ref()
            .and_then(Fact::as_int)
            .zip(self.first.summary.result_type);
        // A function that returns one constant, or a truth value, shows that at a glance.
        let range = result
            .and_then(|(int, ty)| self.telling_range(int, ty))
            .filter(|range| range.high - range.low > 1 && self.shows(HintKind::Results));
        hints.extend(close.zip(range).map(|(close, range)| Hint {
            offset: close.span.end,
            label: format!("→ {}", interval(range)),
        }));
        hints
    }

    /// A member that is read, where its range is new. Unlike a variable, it has no declaration in sight.
    fn field_hints(&self) -> Vec<Hint> {
        let (mut hints, mut shown) = (Vec::new(), FxHashMap::default());
        let is_member = |it: &&Expression| {
            it.range.end >= 2
                && matches!(self.token(it.range.end - 2).symbol, sym::ARROW | sym::DOT)
        };
        for field in self
            .map
            .expressions
            .iter()
            .filter(is_member)
            .filter(|it| is_plain(self.token(it.range.end - 1)))
        {
            let Some(int) = self.int(field.value).filter(|_| {
                field.assignment.is_some() || matches!(self.ir.op(field.value), Op::Load(_))
            }) else {
                continue;
            };
            let range = self
                .telling_range(int, self.ir.ty(field.value))
                .filter(|range| range.high - range.low > 1);
            let is_new = shown.insert(self.spelling(field.range), int.range()) != Some(int.range());
            let is_compared = [field.range.start.wrapping_sub(1), field.range.end]
                .iter()
                .any(|&it| ["<", "<=", ">", ">=", "==", "!="].contains(&self.token(it).text()));
            if let (Some(range), true, None) = (range, is_new && !is_compared, field.assignment) {
                hints.push(Hint {
                    offset: self.token(field.range.end - 1).span.end,
                    label: format!("∈ {}", interval(range)),
                });
            }
        }
        hints
    }

    /// A range that is bounded on both sides by something other than a type.
    fn telling_range(&self, int: &Int, ty: Type) -> Option<Interval> {
        let (range, (low, high)) = (int.range(), telling_bounds(int.range(), ty.as_int()?));
        let is_bounded =
            range.constant().is_some() || (high.is_some() && (low.is_some() || range.low >= 0));
        (is_bounded && !is_small_type(range) && (range.low, range.high) != (0, 1)).then_some(range)
    }

    fn repeats_the_line(&self, assignment: Assignment, range: Interval) -> bool {
        let Some(source) = self.int(assignment.unconverted).map(|source| source.range()) else {
            return false;
        };
        if !source.includes(&range) {
            // The conversion changed the value, which is news unless that is `-1` for all ones.
            return source.constant() == Some(-1);
        }
        let reads_variables = self.accesses_in(assignment.source).next().is_some();
        let spelled = self.spelled_numbers(assignment.source);
        let is_spelled = |bound: i128| bound == 0 || spelled.contains(&bound.abs());

        let is_computed = matches!(self.ir.op(self.held(assignment.unconverted)), Op::Binary(..));
        (range.constant().is_some() && !reads_variables && !assignment.is_compound)
            || (is_spelled(range.low) && is_spelled(range.high))
            || (range.low, range.high) == (0, 1)
            || (!is_computed && is_small_type(range))
    }

    /// The integers that stand on the line as literals.
    fn spelled_numbers(&self, range: TokenRange) -> Vec<i128> {
        let numbers = range
            .of(self.tokens)
            .iter()
            .filter(|it| it.kind == TokenKind::Number && it.is_spelled_in_place());
        numbers
            .filter_map(|token| i128::try_from(literal::integer(token.text())?.value).ok())
            .collect()
    }
}
