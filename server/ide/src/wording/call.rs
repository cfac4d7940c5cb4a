//! A check at a call, and the words for the callee's requirement and for the argument.

use ambit_analysis::{CallOutcome, Origin};
use ambit_contract::Path;
use ambit_ir::Condition;
use ambit_lower::CallSite;
use ambit_syntax::TokenRange;

use super::numbers::{number, predicate};
use super::pointee::Pointee;
use super::requirements::{path_in, spell_requirement};
use crate::context::Context;

pub(crate) struct Call<'a> {
    pub context: &'a Context<'a>,
    pub site: &'a CallSite,
    pub check: &'a CallOutcome,
}

impl<'a> Call<'a> {
    pub fn callee(&self) -> String {
        self.context.spelling(self.site.callee)
    }

    /// The callee's requirement as a sentence, where the check stands for one.
    pub fn needs(&self) -> Option<String> {
        let (callee, index) = self.requirement()?;
        Some(format!(
            "`{}` requires that {}",
            self.callee(),
            spell_requirement(&callee, index)
        ))
    }

    /// What the check is about, as the subject of a sentence.
    pub fn subject(&self) -> String {
        let requirement = self.requirement();
        let path = requirement
            .as_ref()
            .and_then(|(callee, index)| path_in(callee, *index));
        match (path, self.check.argument) {
            (
                Some((
                    Path::Field { .. } | Path::Length(_) | Path::Least(_) | Path::Difference(..),
                    text,
                )),
                _,
            ) => {
                format!("`{text}`")
            }
            (_, Some(index)) => {
                let argument = self.site.arguments.get(index);
                format!(
                    "`{}`",
                    argument
                        .map(|&it| self.context.spelling(it))
                        .unwrap_or_default()
                )
            }
            _ => "a pointer".to_owned(),
        }
    }

    /// The argument that the check is about, or else all of them.
    pub fn arguments(&self) -> impl Iterator<Item = TokenRange> {
        let all = self.site.arguments.iter().copied().enumerate();
        all.filter(|it| self.check.argument.is_none_or(|own| own == it.0))
            .map(|it| it.1)
    }

    pub fn pointee(&self) -> Pointee<'a> {
        Pointee::new(self.context, self.subject(), &self.check.outcome)
    }

    /// A message with the call that it is about.
    pub fn locate(&self, message: &str) -> String {
        format!("in this call of `{}`, {message}", self.callee())
    }

    /// What the callee needs of a number and what it gets, where the condition is about one.
    pub fn range_message(&self) -> Option<String> {
        let outcome = &self.check.outcome;
        if !matches!(
            outcome.condition?,
            Condition::NonZero(_)
                | Condition::Within(..)
                | Condition::Sum { .. }
                | Condition::Opaque
        ) {
            return None;
        }
        let needs = self
            .needs()
            .unwrap_or_else(|| format!("`{}` needs a value in its range", self.callee()));
        let mut found = match (outcome.witness, &outcome.operands[..]) {
            (Some([value, _]), [_]) => format!("{} reaches {}", self.subject(), number(value)),
            (_, [only]) => format!("{} {}", self.subject(), predicate(only)),
            (_, [a, b]) => format!("the first {} and the second {}", predicate(a), predicate(b)),
            _ => return Some(format!("{needs}, which is not proved")),
        };
        if self.check.in_callee.is_some() {
            found = found.replace("a pointer", "the value");
        }
        let link = if outcome.verdict.is_reported() {
            "but"
        } else {
            "and"
        };
        Some(format!("{needs}, {link} {found}"))
    }

    /// The callee, and the index of its requirement that the check stands for.
    pub fn requirement(&self) -> Option<(Context<'a>, usize)> {
        let (Some(Origin::Requirement(_, index)), None) =
            (&self.check.origin, self.check.in_callee)
        else {
            return None;
        };
        Some((
            self.context.of_function(self.check.callee.as_ref()?)?,
            *index,
        ))
    }
}
