//! Gives each check its verdict: its checker's, raised by evidence, or `requires` where callers can settle it.

use ambit_contract::Certainty;

use crate::checks::{CheckInstance, Site};
use crate::deduction::Deducer;
use crate::evidence::{Context, Rules, Stage};
use crate::infer::Preconditions;
use crate::transfer::Frame;
use crate::{Subject, Verdict};

pub(super) struct Judge<'a> {
    pub context: Context<'a>,
    /// Only where there are callers, and the pass makes a summary for them.
    pub preconditions: Option<Preconditions>,
    pub instances: Vec<CheckInstance>,
    early: Rules,
    deducer: Deducer<'a>,
}

impl<'a> Judge<'a> {
    pub fn new(
        context: Context<'a>,
        preconditions: Option<Preconditions>,
        subject: &Subject,
    ) -> Judge<'a> {
        Judge {
            deducer: Deducer::new(context.fixpoint, subject),
            context,
            preconditions,
            instances: Vec::new(),
            early: Rules::of(Stage::Early),
        }
    }

    pub fn judge(&mut self, frame: &Frame<'a>) {
        let context = &mut self.context;
        let Some(
            site @ Site {
                instruction,
                check,
                condition,
                ..
            },
        ) = Site::new(context.fixpoint, frame)
        else {
            return;
        };
        let mut instance = CheckInstance {
            step: frame.step,
            instruction,
            check,
            condition,
            outcome: site.judge_by(&mut self.deducer),
            ceiling: None,
        };
        if instance.outcome.verdict.is_proved() {
            return self.instances.push(instance);
        }
        if instance.outcome.verdict == Verdict::Unknown {
            self.early.apply(context, &site, &mut instance);
        }
        let (call, outcome) = (
            context.expanded.call_checks.get(&check),
            &mut instance.outcome,
        );
        if let Some(call) = call.filter(|_| outcome.verdict.is_reported()) {
            outcome.verdict = outcome.verdict.min(context.ceiling(call, &site));
        }
        let (is_declared, is_harmless) = (
            context.original.declared_requirements.contains(&check),
            site.checker().is_harmless(&site),
        );
        let is_unknown =
            outcome.verdict == Verdict::Unknown && call.is_none_or(|it| !it.is_alternative);
        if is_declared {
            outcome.verdict = if self.preconditions.is_some() {
                Verdict::Requires
            } else {
                Verdict::Unknown
            };
        } else if is_harmless || is_unknown {
            let most = if is_harmless {
                Certainty::Sometimes
            } else {
                call.map_or(Certainty::Always, |it| it.certainty)
            };
            let needed = self
                .preconditions
                .as_mut()
                .and_then(|it| it.require(context, &site, most));
            outcome.leave_to_callers(needed.unwrap_or_default());
        }
        // What a callee cannot prove or require by itself is the call's business only where it fails.
        instance.ceiling = match call.map(|it| (it, it.inlined.map(|inlined| inlined.0))) {
            _ if is_declared => None,
            None if is_harmless => Some(Verdict::Unknown),
            None => Some(Verdict::Error),
            Some((call, None)) if context.may_skip(call) => Some(Verdict::Unknown),
            Some((call, None)) => Some(Verdict::ceiling(call.certainty)),
            Some((_, Some(Verdict::Requires))) => Some(Verdict::Unknown),
            Some((_, Some(_))) => outcome.verdict.is_reported().then_some(Verdict::Unknown),
        };
        self.instances.push(instance);
    }

    /// Whether a second pass may find evidence that the first does not look for.
    pub fn awaits_late_rules(&mut self) -> bool {
        // Path conditions cost too much for a guess.
        let (conditions, mut rules) = (self.context.conditions.take(), Rules::of(Stage::Late));
        let awaits = self
            .instances
            .iter()
            .any(|it| rules.may_apply(&mut self.context, it));
        self.context.conditions = conditions;
        awaits
    }

    pub fn apply_late_rules(&mut self) {
        let (fixpoint, mut rules) = (self.context.fixpoint, Rules::of(Stage::Late));
        for instance in &mut self.instances {
            if rules.may_apply(&mut self.context, instance)
                && let Some(site) = Site::new(fixpoint, &fixpoint.frame(instance.step))
            {
                rules.apply(&mut self.context, &site, instance);
            }
        }
    }
}
