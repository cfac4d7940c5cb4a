//! What is known at a place in a function.

use ambit_analysis::Fact;
use ambit_ir::{Op, Value};
use ambit_lower::Role;
use ambit_preprocess::Span;
use ambit_syntax::TokenRange;

use crate::context::Context;
use crate::lens::tally;
use crate::numbers::{details, interval, number, predicate};
use crate::relations::Named;
use crate::{CheckReport, FunctionReport};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub span: Span,
    pub markdown: String,
}

impl Context<'_> {
    pub fn hover(&self, offset: u32, report: &FunctionReport) -> Option<Hover> {
        if report.name_span.contains(offset) {
            return Some(Hover {
                span: report.name_span,
                markdown: [
                    vec![format!("{} has {}", code(report.name), tally(report.tally))],
                    self.contract(),
                ]
                .concat()
                .join("\n\n"),
            });
        }
        // The argument of a macro stands inside the macro's use, and is the nearer of the two.
        let spans = self.tokens.iter().map(|token| token.span).filter(|span| span.contains(offset));
        let span = spans.min_by_key(|span| span.end - span.start)?;
        let described = self
            .loop_at(span)
            .or_else(|| self.callee_at(span))
            .or_else(|| self.variable_at(span))
            .or_else(|| self.expression_at(span));
        let (shown, mut paragraphs) = described.unwrap_or((span, Vec::new()));
        let is_here = |check: &CheckReport| {
            (check.anchor == span.start && (!check.verdict.is_proved() || check.origin.is_none()))
                || check.span == shown
        };
        // A report is not to be buried among the other checks of its operation.
        let here: Vec<CheckReport> = self.checks().into_iter().filter(is_here).collect();
        let has_report = here.iter().any(|it| it.verdict.is_reported());
        let listed = here.into_iter().filter(|it| it.verdict.is_reported() == has_report);
        let listed = listed.map(|it| self.worded(it));
        paragraphs.extend(listed.map(|check| {
            format!("**{}** ({}): {}", check.verdict.name(), check.kind.name(), check.message)
        }));
        paragraphs.dedup();
        (!paragraphs.is_empty()).then(|| Hover { span: shown, markdown: paragraphs.join("\n\n") })
    }

    fn loop_at(&self, span: Span) -> Option<(Span, Vec<String>)> {
        let is_here = |keyword: u32| {
            self.token(keyword).span == span && self.token(keyword).is_spelled_in_place()
        };
        let site = self.map.loops.iter().find(|site| is_here(site.keyword))?;
        let facts: String =
            self.invariant(site, true).iter().map(|fact| format!("\n- {}", code(fact))).collect();
        let phases = (1..).zip(self.phases(site)).map(|(number, facts)| {
            format!(
                "\n{number}. {}",
                facts.iter().map(|it| code(it)).collect::<Vec<_>>().join(", ")
            )
        });
        let lists = [("At the start of each round", facts), ("In its phases", phases.collect())];
        let lists = lists
            .into_iter()
            .filter(|it| !it.1.is_empty())
            .map(|(title, list)| format!("{title}:\n{list}"));
        let paragraphs: Vec<String> =
            lists.chain(self.rounds(site).map(|it| format!("It {it}."))).collect();
        (!paragraphs.is_empty()).then_some((span, paragraphs))
    }

    fn callee_at(&self, span: Span) -> Option<(Span, Vec<String>)> {
        let (&call, _) =
            self.map.calls.iter().find(|(_, site)| {
                self.span(site.callee) == span && self.stands_alone(site.callee)
            })?;
        let Op::Call(operands) = self.ir.op(call) else { return None };
        let callee =
            self.of_function(self.ir.objects[self.ir.named_object(operands.callee)?].name()?)?;
        let result = self.analysis.fact(call).filter(|fact| **fact != Fact::Anything);
        let here = result.map(|_| self.sentence("Here its result", std::iter::once(call)));
        Some((span, here.into_iter().chain(callee.contract()).collect()))
    }

    fn variable_at(&self, span: Span) -> Option<(Span, Vec<String>)> {
        let is_here =
            |token: u32| self.token(token).span == span && self.token(token).is_spelled_in_place();
        let accesses: Vec<_> =
            self.map.accesses.iter().filter(|access| is_here(access.token)).collect();
        let variable = &self.map.variables[accesses.first()?.variable];
        let mut paragraphs =
            vec![code(&format!("{} {}", variable.type_name, variable.name).replace("* ", "*"))];
        for role in [Role::Arrival, Role::Read, Role::Write] {
            let own: Vec<_> = accesses.iter().filter(|access| access.role == role).collect();
            let Some(first) = own.first() else { continue };
            let is_both = role == Role::Write && own.len() < accesses.len();
            let subject =
                if is_both { "Afterwards it".to_owned() } else { code(variable.name.as_str()) };
            paragraphs.push(self.sentence(&subject, own.iter().map(|access| access.value)));
            // A macro can use its argument at several places, and relations differ between them.
            if own.len() == 1 {
                let relations = self.relations_at(
                    &Named { name: variable.name.to_string(), value: first.value },
                    first.token,
                );
                paragraphs.extend(
                    (!relations.is_empty()).then(|| {
                        relations.iter().map(|it| code(it)).collect::<Vec<_>>().join(", ")
                    }),
                );
            }
        }
        Some((span, paragraphs))
    }

    /// The smallest expression that holds all that stands at a place.
    fn expression_at(&self, span: Span) -> Option<(Span, Vec<String>)> {
        let first = self.tokens.iter().position(|token| token.span == span)? as u32;
        let holds = |range: TokenRange| range.contains(first) && self.stands_alone(range);
        let smallest = self
            .map
            .expressions
            .iter()
            .filter(|it| holds(it.range))
            .min_by_key(|it| it.range.end - it.range.start)?;
        let (shown, spelling) = (self.span(smallest.range), self.spelling(smallest.range));
        // The same text can be read and then written, or be expanded twice.
        let length = |range: TokenRange| range.end - range.start;
        let copies = self.map.expressions.iter().filter(|it| {
            length(it.range) == length(smallest.range) && self.span(it.range) == shown
        });
        let is_tracked = !matches!(self.analysis.fact(smallest.value), Some(Fact::Anything));
        let says_more = is_tracked && spelling.parse::<i128>().is_err();
        Some((
            shown,
            says_more
                .then(|| self.sentence(&code(&spelling), copies.map(|it| it.value)))
                .into_iter()
                .collect(),
        ))
    }

    fn sentence(&self, subject: &str, values: impl Iterator<Item = Value>) -> String {
        let values: Vec<Value> = values.collect();
        if let [only] = values[..]
            && let Some(cases) = self.analysis.cases(only)
        {
            let spelled = cases
                .ranges()
                .iter()
                .map(|&it| it.constant().map_or(format!("in {}", interval(it)), number));
            return format!("{subject} is {}", spelled.collect::<Vec<_>>().join(" or "));
        }
        match values
            .into_iter()
            .filter_map(|value| self.analysis.fact(value).cloned())
            .reduce(|a, b| a.join(&b))
        {
            None if self.map.has_lost_control_flow => format!("{subject} can be anything"),
            None => "No run gets here".to_owned(),
            Some(Fact::Pointer(pointer)) => {
                format!("{subject} {}", self.pointer_predicate(&pointer))
            }
            Some(fact) => {
                let more = fact.as_int().map(details).unwrap_or_default();
                format!(
                    "{subject} {}{}",
                    predicate(&fact),
                    more.iter().map(|it| format!(", {it}")).collect::<String>()
                )
            }
        }
    }
}

/// Source text as a Markdown code span, whatever it holds.
fn code(text: &str) -> String {
    format!("`{}`", text.replace('`', "'"))
}
