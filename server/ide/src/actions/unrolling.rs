//! Unrolling in the source: all rounds of a short constant loop, or else the first.
//!
//! In a copy of the body, `break` becomes a `goto`, and `continue` gets a `do … while (0)` to leave.

use ambit_ir::Op;
use ambit_lower::{LoopParts, LoopSite};
use ambit_preprocess::{Span, sym};
use ambit_syntax::TokenRange;

use super::layout::Layout;
use super::{Action, ActionKind, Edit};
use crate::context::{Context, is_plain};
use crate::loops::counter_ends;

const MOST_COPIES: i128 = 16;

/// Lines of code, each with its depth.
type Lines = Vec<(usize, String)>;

struct Unrolling<'a> {
    context: &'a Context<'a>,
    layout: Layout<'a>,
    site: &'a LoopSite,
    parts: &'a LoopParts,
    label: String,
}

pub(super) fn source_unrolling(
    context: &Context<'_>,
    site: &LoopSite,
    layout: Layout<'_>,
) -> Option<Action> {
    let mut labels = (1..).map(|it| {
        if it == 1 {
            "loop_end".to_owned()
        } else {
            format!("loop_end_{it}")
        }
    });
    let label = labels.find(|it| !layout.text.as_str().contains(it))?;
    // What callers pass today has no say in what the text may become.
    let context = &context.at_stage(ambit_workspace::Stage::Quick)?;
    let unrolling = Unrolling {
        context,
        layout,
        site,
        parts: site.parts.as_ref()?,
        label,
    };
    let rounds = unrolling
        .is_copyable()
        .then(|| unrolling.constant_rounds())?;
    let title = match rounds {
        Some(rounds) => format!("Unroll all {rounds} rounds of this loop in the source"),
        None => "Unroll the first round of this loop in the source".to_owned(),
    };
    Some(Action {
        file: None,
        title,
        kind: ActionKind::Refactoring,
        edit: unrolling.edit(rounds),
    })
}

impl Unrolling<'_> {
    /// Whether the user wrote each part where it stands, and no directive or comment is tied to it.
    fn is_copyable(&self) -> bool {
        let (context, site, parts) = (self.context, self.site, self.parts);
        let (whole, body) = (self.span(site.range), self.body());
        let around = [
            site.keyword,
            parts.body.start - 1,
            site.range.end - 1,
            parts.body.end - 1,
        ];
        let pieces = [parts.start.map(|it| it.0), site.condition, parts.step]
            .into_iter()
            .flatten();
        let edges = pieces.flat_map(|it| {
            [
                it.start - 1,
                it.end - u32::from(parts.start.is_some_and(|start| start.0 == it)),
            ]
        });
        let text = self.layout.text;
        let before = text.as_str()[..self.layout.lines(whole).start as usize].trim_end();
        let above = before.rsplit(['\n', '\r']).next().unwrap_or("");
        let has_directive = lines(text.slice(whole)).any(|line| {
            line.trim_start().starts_with('#')
                || line.trim_end().ends_with('\\')
                || ["_Pragma", "__COUNTER__"]
                    .iter()
                    .any(|it| line.contains(it))
        });
        let heading = [
            Span {
                end: body.start,
                ..whole
            },
            Span {
                start: body.end,
                ..whole
            },
        ]
        .map(|it| text.slice(it));
        let mut tokens = around
            .into_iter()
            .chain(edges)
            .chain(parts.jumps.iter().copied());
        tokens.all(|it| is_plain(context.token(it)))
            && !has_directive
            && !above.to_lowercase().contains("pragma")
            && !heading
                .iter()
                .any(|it| it.contains("//") || it.contains("/*"))
            && context.token(site.keyword - 1).is_spelled_in_place()
    }

    /// Where the condition does nothing but compare a counter with a constant.
    fn constant_rounds(&self) -> Option<usize> {
        let (context, condition) = (self.context, self.site.condition?);
        let facts = context.analysis.loops.get(&self.site.marker)?;
        let count = facts.count.as_ref().filter(|it| it.is_steady)?;
        let is_constant = counter_ends(context, self.site, count)?
            .iter()
            .all(|term| term.0.is_none())
            && context
                .ir
                .values
                .get(count.start?)
                .is_some_and(|it| matches!(it.op, Op::Int(_)));
        let is_pure = condition.of(context.tokens).iter().all(|token| {
            let text = token.text();
            !["++", "--", "&&", "||", "?", ","].contains(&text)
                && (!text.ends_with('=') || ["<=", ">=", "!="].contains(&text))
        });
        let is_tested = context
            .expressions_in(condition)
            .any(|it| it.value == count.test);
        let rounds = count
            .rounds
            .constant()
            .filter(|it| (2..=MOST_COPIES).contains(it))?;
        // Without the condition, a counter that the body does not name would be set and never used.
        let body = self.parts.body.of(context.tokens);
        let is_used = condition
            .of(context.tokens)
            .iter()
            .any(|it| it.is_identifier() && body.iter().any(|own| own.symbol == it.symbol));
        (is_constant && is_used && is_pure && is_tested && !context.reads_memory(condition))
            .then_some(rounds as usize)
    }

    fn edit(&self, rounds: Option<usize>) -> Edit {
        let (context, parts, whole) = (self.context, self.parts, self.span(self.site.range));
        let start = parts.start.map(|it| self.text(it.0)).filter(|it| it != ";");
        let mut all: Lines = start.map(|it| (0, it)).into_iter().collect();
        match rounds {
            Some(rounds) => (0..rounds).for_each(|_| all.extend(self.round())),
            None => all.extend(self.peeled()),
        }
        if self.has_jump("break") {
            all.push((0, format!("{}:;", self.label)));
        }
        let is_in_block = matches!(
            context.token(self.site.keyword - 1).symbol,
            sym::SEMICOLON | sym::OPEN_BRACE | sym::CLOSE_BRACE
        );
        if !is_in_block || parts.start.is_some_and(|it| it.1) {
            all = enclosed("{", all, "}");
        }
        let (indentation, step) = (
            self.layout.indentation(whole.start),
            self.layout.step(whole),
        );
        let indented = all.iter().map(|(depth, line)| match line.is_empty() {
            true => String::new(),
            false => format!("{indentation}{}{line}", step.repeat(*depth)),
        });
        let mut lines: Vec<String> = indented.collect();
        let after = self.layout.text.slice(Span {
            start: whole.end,
            end: self.layout.lines(whole).end,
        });
        if lines.last().is_some_and(|it| it.contains("//")) && !after.trim().is_empty() {
            lines.push(indentation.to_owned());
        }
        let text = lines.join(self.layout.line_end(whole.start));

        Edit {
            span: whole,
            text: text.trim_start().to_owned(),
        }
    }

    fn peeled(&self) -> Lines {
        let [condition, step] =
            [self.site.condition, self.parts.step].map(|it| it.map(|it| self.text(it)));
        let spaced =
            |part: &Option<String>| part.as_ref().map_or(String::new(), |it| format!(" {it}"));
        let keyword = self.context.token(self.site.keyword).text();
        let heading = match (keyword, &condition) {
            ("for", _) | (_, None) => format!("for (;{};{})", spaced(&condition), spaced(&step)),
            (_, Some(condition)) => format!("while ({condition})"),
        };
        let rest = self.statements(self.layout.text.slice(self.body()));
        let both = [self.round(), enclosed(&format!("{heading} {{"), rest, "}")].concat();
        match condition.filter(|_| keyword != "do") {
            Some(condition) => enclosed(&format!("if ({condition}) {{"), both, "}"),
            None => both,
        }
    }

    /// A copy of the body, and the step.
    fn round(&self) -> Lines {
        let (body, mut text) = (self.body(), self.layout.text.slice(self.body()).to_owned());
        let jumps = self
            .parts
            .jumps
            .iter()
            .rev()
            .map(|&it| self.context.token(it));
        for token in jumps.filter(|it| it.text() == "break") {
            let place = token
                .span
                .offset_by(self.layout.start)
                .relative_to(body.start);
            text.replace_range(place.range(), &format!("goto {}", self.label));
        }
        let mut copy = match (
            self.statements(&text),
            self.has_jump("continue"),
            self.parts.declares,
        ) {
            (copy, true, _) => enclosed("do {", copy, "} while (0);"),
            (copy, _, true) => enclosed("{", copy, "}"),
            (copy, ..) => copy,
        };
        copy.extend(self.parts.step.map(|step| (0, self.text(step) + ";")));
        copy
    }

    /// The lines of a body without its own braces and its common indentation.
    fn statements(&self, body: &str) -> Lines {
        let inner = body
            .trim()
            .strip_prefix('{')
            .and_then(|it| it.strip_suffix('}'))
            .unwrap_or(body);
        let mut all: Vec<&str> = lines(inner.trim_end()).map(str::trim_end).collect();
        let first = all.remove(0).trim_start();
        let margin = |line: &&str| line.len() - line.trim_start_matches([' ', '\t']).len();
        let common = all
            .iter()
            .filter(|it| !it.is_empty())
            .map(margin)
            .min()
            .unwrap_or(0);
        let rest = all.into_iter().map(|line| line.get(common..).unwrap_or(""));
        let first = Some(first).filter(|it| !it.is_empty());
        first
            .into_iter()
            .chain(rest)
            .map(|it| (0, it.to_owned()))
            .collect()
    }

    /// With the comments before it.
    fn body(&self) -> Span {
        let end_of = |token: u32| self.context.token(token).span.end + self.layout.start;
        Span {
            start: end_of(self.parts.body.start - 1),
            end: end_of(self.parts.body.end - 1),
        }
    }

    fn has_jump(&self, keyword: &str) -> bool {
        self.parts
            .jumps
            .iter()
            .any(|&it| self.context.token(it).text() == keyword)
    }

    /// A part of the heading, on one line. It reaches from the token before it to the one after it,
    /// since a macro at its edge may expand to nothing.
    fn text(&self, range: TokenRange) -> String {
        let (before, last, after) = [range.start - 1, range.end - 1, range.end]
            .map(|it| self.context.token(it))
            .into();
        let end = if last.is(sym::SEMICOLON) {
            last.span.end
        } else {
            after.span.start
        };
        let span = Span {
            start: before.span.end,
            end,
        }
        .offset_by(self.layout.start);
        let text = self.layout.text.slice(span);
        lines(text)
            .map(str::trim)
            .collect::<Vec<_>>()
            .join(" ")
            .trim()
            .to_owned()
    }

    fn span(&self, range: TokenRange) -> Span {
        self.context.span(range).offset_by(self.layout.start)
    }
}

fn enclosed(opening: &str, inner: Lines, closing: &str) -> Lines {
    let inner = inner.into_iter().map(|(depth, line)| (depth + 1, line));
    [(0, opening.to_owned())]
        .into_iter()
        .chain(inner)
        .chain([(0, closing.to_owned())])
        .collect()
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split('\n')
        .flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'))
}
