//! Messages for the checks on numbers.

use ambit_analysis::{Fact, Outcome, Verdict};
use ambit_ir::{CheckKind, Condition};
use ambit_lower::CheckSite;

use crate::context::Context;
use crate::numbers::{number, predicate};

pub(super) fn message(
    context: &Context<'_>,
    kind: CheckKind,
    site: &CheckSite,
    outcome: &Outcome,
) -> String {
    let message = Message { context, site, outcome };
    match kind {
        CheckKind::DivisionByZero => message.division(),
        CheckKind::SignedOverflow => message.overflow(),
        CheckKind::InvalidShift => message.shift(),
        CheckKind::InvalidConversion => message.conversion(),
        CheckKind::OutOfBounds => message
            .index(matches!(outcome.condition, Some(Condition::Index { one_past: true, .. }))),
        _ => message.assertion(),
    }
}

struct Message<'a> {
    context: &'a Context<'a>,
    site: &'a CheckSite,
    outcome: &'a Outcome,
}

impl Message<'_> {
    fn assertion(&self) -> String {
        let condition =
            self.context.spelling(self.context.without_parentheses(self.site.operands[0]));
        match (self.outcome.verdict, condition.as_str()) {
            (Verdict::Error, "") => "every run fails here".to_owned(),
            (_, "" | "0" | "false") if self.outcome.verdict == Verdict::Unknown => {
                "this place is not proved to be unreachable".to_owned()
            }
            (Verdict::Warning, "" | "0" | "false") => "a run can get here, and fails".to_owned(),
            (Verdict::Safe, _) => format!("`{condition}` holds in every run"),
            (Verdict::Error, _) => format!("`{condition}` is false in every run that gets here"),
            (Verdict::Warning, _) => match self.context.failing_side(self.site, self.outcome) {
                Some((side, value)) => format!(
                    "`{condition}` can be false: `{}` reaches {}",
                    self.context.spelling(side),
                    number(value)
                ),
                None => format!(
                    "`{condition}` can be false, for a value that the function itself supplies"
                ),
            },
            _ => format!("`{condition}` is not proved"),
        }
    }

    fn division(&self) -> String {
        let divisor = self.name(1);
        match self.outcome.verdict {
            Verdict::Safe if self.is_literal(1) => format!("the divisor is {divisor}"),
            Verdict::Safe => format!("divisor `{divisor}` is never 0"),
            Verdict::Error if self.is_literal(1) => "division by zero".to_owned(),
            Verdict::Error => format!("divisor `{divisor}` is 0"),
            Verdict::Warning => format!("divisor `{divisor}` can be 0"),
            _ => {
                format!("divisor `{divisor}` {}, and is not proved to differ from 0", self.state(0))
            }
        }
    }

    fn overflow(&self) -> String {
        let (whole, ty) = (self.context.spelling(self.site.range), &self.site.type_name);
        let varying =
            (0..2).filter(|&index| !self.is_literal(index) && !self.name(index).is_empty());
        let facts = varying.map(|index| match self.outcome.witness {
            Some(witness) if self.constant(index).is_none() => {
                format!("`{}` reaches {}", self.name(index), number(witness[index]))
            }
            _ => format!("`{}` {}", self.name(index), self.state(index)),
        });
        let facts = facts.collect::<Vec<_>>().join(" and ");
        let claim = match self.outcome.verdict {
            Verdict::Safe => "fits",
            Verdict::Error => "overflows",
            Verdict::Warning => "can overflow",
            _ => "is not proved to fit",
        };
        format!("`{whole}` {claim} `{ty}`{}{facts}", if facts.is_empty() { "" } else { ": " })
    }

    fn shift(&self) -> String {
        let (ty, bits) =
            (&self.site.type_name, self.site.int_type.map_or(0, |ty| i128::from(ty.bits)));
        let count = self.subject("shift count", 1, 1);
        let range = self.outcome.operands[1].as_int().map(|count| count.range());
        let is_valid = range.is_some_and(|range| range.low >= 0 && range.high < bits);
        let is_negative =
            self.outcome.witness.map(|it| it[1]).or(range.map(|it| it.high)) < Some(0);
        let base = || format!("`{}` {}", self.name(0), self.state(0));
        match self.outcome.verdict {
            Verdict::Safe => format!("{count}, and `{ty}` has {bits} bits"),
            Verdict::Warning if self.outcome.witness.is_none() => {
                format!("the shift loses bits of `{ty}`: {} and the {count}", base())
            }
            Verdict::Unknown if is_valid => {
                format!("the result of the shift is not proved to fit `{ty}`: {}", base())
            }
            Verdict::Unknown => format!("{count}, and is not proved to lie in [0, {}]", bits - 1),
            _ if is_negative => format!("{count}, which is negative"),
            _ => format!("{count}, but `{ty}` has {bits} bits"),
        }
    }

    fn conversion(&self) -> String {
        let claim = match self.outcome.verdict {
            Verdict::Safe => "which fits",
            Verdict::Error => "which does not fit",
            _ => "and is not proved to fit",
        };
        format!("`{}` {}, {claim} `{}`", self.name(0), self.state(0), self.site.type_name)
    }

    fn index(&self, one_past: bool) -> String {
        let (index, array) = (self.subject("index", 0, 0), self.name(1));
        let length = match self.constant(1) {
            Some(1) => format!("`{array}` has 1 element"),
            Some(length) => format!("`{array}` has {length} elements"),
            None => format!("the length of `{array}` {}", self.state(1)),
        };
        let highest = self.outcome.operands[0].as_int().map(|index| index.range().high);
        match self.outcome.verdict {
            Verdict::Safe if self.constant(1).is_none() => {
                format!("{index}, and stays within the length of `{array}`")
            }
            Verdict::Safe if one_past && highest == self.constant(1) => {
                format!("{index}, and an address may be one past the end of `{array}`")
            }
            Verdict::Safe => format!("{index}, and {length}"),
            Verdict::Unknown => format!("{index}, and is not proved to be inside: {length}"),
            _ if self.outcome.witness.map(|it| it[0]).or(highest) < Some(0) => {
                format!("{index}, which is before the start of `{array}`")
            }
            Verdict::Warning if self.constant(1).is_none() => {
                format!("index `{}` can reach the length of `{array}`", self.name(0))
            }
            _ if self.constant(1).is_none() => {
                format!("{index}, and is not below the length of `{array}`")
            }
            _ => format!("{index}, but {length}"),
        }
    }

    /// An operand with its failing value, or with all that it can be.
    fn subject(&self, noun: &str, written: usize, operand: usize) -> String {
        match self.outcome.witness {
            _ if self.is_literal(written) => format!("{noun} is {}", self.name(written)),
            Some(witness) => {
                format!("{noun} `{}` reaches {}", self.name(written), number(witness[operand]))
            }
            None => format!("{noun} `{}` {}", self.name(written), self.state(operand)),
        }
    }

    fn name(&self, written: usize) -> String {
        self.context.spelling(self.site.operands[written])
    }

    fn is_literal(&self, written: usize) -> bool {
        self.name(written).parse::<i128>().is_ok()
    }

    fn state(&self, operand: usize) -> String {
        predicate(self.outcome.operands.get(operand).unwrap_or(&Fact::Anything))
    }

    fn constant(&self, operand: usize) -> Option<i128> {
        self.outcome.operands.get(operand)?.as_int()?.constant()
    }
}
