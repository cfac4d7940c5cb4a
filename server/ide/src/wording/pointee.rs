//! What the pointer of a check points to, and the words for an access to it.

use ambit_analysis::{Bounds, Fact, Outcome, Pointer, Verdict};
use ambit_domains::Interval;
use ambit_ir::{Condition, Object, ObjectData, Storage};

use super::names::object_name;
use super::numbers::amount;
use crate::context::Context;

pub(crate) struct Pointee<'a> {
    context: &'a Context<'a>,
    /// The pointer, as the subject of a sentence.
    pub subject: String,
    pub outcome: &'a Outcome,
}

impl<'a> Pointee<'a> {
    pub fn new(context: &'a Context<'a>, subject: String, outcome: &'a Outcome) -> Pointee<'a> {
        Pointee {
            context,
            subject,
            outcome,
        }
    }

    pub fn pointer(&self) -> Option<&'a Pointer> {
        match self.outcome.operands.first()? {
            Fact::Pointer(pointer) => Some(pointer),
            _ => None,
        }
    }

    pub fn name(&self) -> String {
        self.only_object()
            .map_or("its object".to_owned(), |it| object_name(self.context, it))
    }

    /// Where it can be only one object.
    pub fn storage(&self) -> Option<&'a Storage> {
        Some(
            &self
                .context
                .analysis
                .objects
                .get(self.only_object()?)?
                .storage,
        )
    }

    /// All that it can be.
    pub fn objects(&self) -> impl Iterator<Item = &'a ObjectData> {
        let targets = self.pointer().into_iter().flat_map(|it| &it.targets);
        targets.filter_map(|it| self.context.analysis.objects.get(it.object))
    }

    /// Whether the access stays inside it, and may write it.
    pub fn access(&self) -> String {
        let (subject, object, verdict) = (&self.subject, self.name(), self.outcome.verdict);
        let is_write =
            matches!(self.outcome.condition, Some(Condition::Inside(it)) if it.is_written);
        if is_write && !verdict.is_proved() && self.objects().any(|it| it.read_only) {
            return match verdict {
                Verdict::Unknown => {
                    format!("{subject} may point into a constant, which must not be written")
                }
                _ => format!("{subject} points into {object}, which must not be written"),
            };
        }
        match self.outcome.bounds.as_deref() {
            Some(bounds) => bounded_access(subject, &object, bounds, verdict),
            None if verdict != Verdict::Safe => {
                format!("the size of what {subject} points to is not known")
            }
            None if self.pointer().is_some_and(|it| it.may_be_foreign) => {
                format!("the access through {subject} stays inside its object")
            }
            None => format!("no byte of {subject} is touched"),
        }
    }

    fn only_object(&self) -> Option<Object> {
        Some(self.pointer()?.only_target()?.object)
    }
}

fn bounded_access(
    subject: &str,
    object: &str,
    &Bounds {
        offset,
        bytes,
        size,
    }: &Bounds,
    verdict: Verdict,
) -> String {
    let is_vague = |range: Interval| range.high - range.low > 1 << 24;
    let through = if subject == object {
        String::new()
    } else {
        format!(" through {subject}")
    };
    if is_vague(size) {
        let claim = match verdict {
            Verdict::Safe => "stays inside",
            Verdict::Error if offset.high < 0 => "is before the start of",
            Verdict::Error => "goes past the end of",
            Verdict::Warning => "can go outside",
            _ => "is not proved to stay inside",
        };
        return format!("the access{through} {claim} {object}, whose size is computed at run time");
    }
    let (past, size) = (offset.plus(bytes).minus(size), amount(size, "byte"));
    let verb = if verdict == Verdict::Warning {
        "can go"
    } else {
        "goes"
    };
    let claim = match verdict {
        Verdict::Safe => "stays inside".to_owned(),
        Verdict::Unknown => "is not proved to stay inside".to_owned(),
        _ if offset.high < 0 || past.high <= 0 => format!("{verb} before the start of"),
        _ if past.constant().is_some() => {
            format!("{verb} {} past the end of", amount(past, "byte"))
        }
        _ => format!("{verb} past the end of"),
    };
    format!("the access{through} {claim} {object}, which has {size}")
}
