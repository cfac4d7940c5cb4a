//! The conditions and cases of a summary, in C's own spelling.

use ambit_analysis::{Case, Fact, Path, Root, Test, When};
use ambit_domains::Interval;
use ambit_ir::{Type, Value};

use crate::context::Context;
use crate::linear::spelled;
use crate::numbers::{interval, number, telling_bounds};
use crate::relations::Named;

impl Context<'_> {
    pub fn condition(&self, when: &When) -> String {
        let joined = |parts: &[When], operator: &str| {
            let each = parts.iter().map(|it| match it {
                When::All(_) | When::Any(_) => format!("({})", self.condition(it)),
                _ => self.condition(it),
            });
            each.collect::<Vec<_>>().join(operator)
        };
        let (test, truth) = match when {
            When::Constant(truth) => return truth.to_string(),
            When::All(parts) => return joined(parts, " && "),
            When::Any(parts) => return joined(parts, " || "),
            When::Literal(test, truth) => (test, usize::from(*truth)),
        };
        match test {
            Test::Is(a, 0) if self.path_type(a) == Some(Type::Pointer) => {
                format!("{} {} NULL", self.path(a), ["≠", "="][truth])
            }
            Test::Is(a, 0) => format!("{}{}", ["", "!"][truth], self.path(a)),
            Test::Is(a, constant) => {
                format!("{} {} {}", self.path(a), ["≠", "="][truth], number(*constant))
            }
            Test::AtMost(a, -1) => format!("{} {} 0", self.path(a), ["≥", "<"][truth]),
            Test::AtMost(a, bound) => {
                format!("{} {} {}", self.path(a), [">", "≤"][truth], number(*bound))
            }
            Test::Less(a, b) => format!("{} {} {}", self.path(a), ["≥", "<"][truth], self.path(b)),
            Test::Same(a, b) => format!("{} {} {}", self.path(a), ["≠", "="][truth], self.path(b)),
            Test::Chance(..) => "…".to_owned(),
        }
    }

    /// A paragraph with a line such as `returns 0 ⇒ *out ∈ [0, 9]` for each case that says something.
    pub fn cases(&self) -> Option<String> {
        let mut lines: Vec<String> =
            self.first.summary.cases.iter().filter_map(|it| self.case(it)).collect();
        lines.dedup();
        (!lines.is_empty()).then(|| format!("By cases:\n{}", lines.concat()))
    }

    fn case(&self, case: &Case) -> Option<String> {
        let (summary, parameter) =
            (&self.first.summary, |index: u32| self.path(&Path::Parameter(index)));
        let arguments = case.arguments.iter().filter_map(|(index, fact)| {
            Some(format!(
                "{} {}",
                parameter(*index),
                bounds(fact, self.path_type(&Path::Parameter(*index))?)?
            ))
        });
        let writes =
            case.writes.iter().filter(|it| !it.initialized.is_empty()).filter_map(|write| {
                let Root::Parameter(index) = write.root else { return None };
                let is_all = |bits: u32| {
                    write.ranges.as_deref() == Some(std::slice::from_ref(&(0..i64::from(bits / 8))))
                };
                let only = write.known.first().filter(|it| it.position == 0 && is_all(it.bits));
                let stated = only.and_then(|it| {
                    let base = Box::new(Path::Parameter(index));
                    let name = self.field_name(&Path::Field {
                        base,
                        offset: 0,
                        bits: it.bits,
                        ty: it.ty,
                    })?;
                    Some(format!("{name} {}", bounds(&it.fact, it.ty)?))
                });
                stated.or_else(|| Some(format!("{} has been written through", parameter(index))))
            });
        // The names stand in for values, in an order that solves for the result.
        let slots: Vec<Option<u32>> =
            summary.parameters.iter().map(|it| Some(it.0)).chain([None]).collect();
        let named = |(number, slot): (u32, &Option<u32>)| Named {
            name: slot.map_or("result".to_owned(), parameter),
            value: Value::from_u32(number),
        };
        let names: Vec<Named> = (0..).zip(&slots).map(named).collect();
        let relations = spelled(
            case.relations
                .constraints(&slots)
                .into_iter()
                .map(|(linear, is_equation)| {
                    let terms = linear.terms.iter().filter_map(|term| {
                        Some((names[slots.iter().position(|it| *it == term.0)?].value, term.1))
                    });
                    (
                        ambit_domains::Linear { terms: terms.collect(), constant: linear.constant },
                        is_equation,
                    )
                })
                .collect(),
            &names,
        );
        let facts: Vec<String> =
            arguments.chain(writes).chain(relations.into_iter().map(|it| it.text)).collect();
        let link = if self.is_told_by_result(case) == Some(true) { " ⇒ " } else { ", " };
        let result = bounds(&case.result, summary.result_type?)
            .map(|it| format!("returns {}{link}", it.trim_start_matches("= ")))
            .unwrap_or_default();
        (!facts.is_empty()).then(|| format!("\n- `{result}{}`", facts.join(", ")))
    }

    /// Whether no other case gives a result within the bounds that are shown for this one.
    fn is_told_by_result(&self, case: &Case) -> Option<bool> {
        let (summary, own) = (&self.first.summary, case.result.as_int()?);
        let shown =
            match (own.constant(), telling_bounds(own.range(), summary.result_type?.as_int()?)) {
                (Some(only), _) => Some(Interval::exactly(only)),
                (_, (None, None)) => None,
                (_, (low, high)) => {
                    Interval::new(low.unwrap_or(-Interval::LIMIT), high.unwrap_or(Interval::LIMIT))
                }
            };
        let mut others = summary.cases.iter().filter(|it| !std::ptr::eq(*it, case));
        Some(others.all(|other| {
            other.result.as_int().is_some_and(|it| {
                shown.map_or(it.constant() == Some(0), |shown| it.within(shown).is_none())
            })
        }))
    }
}

/// What follows a name: `= 3`, `∈ [0, 9]`, `≥ 0` or `≠ 0`.
fn bounds(fact: &Fact, ty: Type) -> Option<String> {
    let int = fact.as_int()?;
    Some(match (int.constant(), telling_bounds(int.range(), ty.as_int()?)) {
        (Some(only), _) => format!("= {}", number(only)),
        (_, (Some(_), Some(_))) => format!("∈ {}", interval(int.range())),
        (_, (Some(low), None)) => format!("≥ {low}"),
        (_, (None, Some(high))) => format!("≤ {high}"),
        _ => (!int.contains(0)).then(|| "≠ 0".to_owned())?,
    })
}
