//! Gives a call a check for each of its callee's requirements.

use ambit_contract::{Affine, Base, Certainty, Need, Path, Requirement, Summary, When};
use ambit_ir::{CheckKind, Condition, Extent, Name, Op, Type, Value};
use rustc_hash::FxHashSet;

use super::{CallCheck, Expander};
use crate::options::Pass;
use crate::{Origin, Verdict};

impl Expander<'_> {
    /// A requirement that every returning run has met is assumed afterwards. The callee may make its
    /// checks in another order than the list's, so none is assumed while it could settle a later one.
    pub(super) fn check_requirements(
        &mut self,
        name: &Name,
        summary: &Summary,
        arguments: &[Value],
    ) {
        self.check_moved_arguments(name, summary, arguments);
        let (mut afterwards, mut is_blocked) = (Vec::new(), FxHashSet::default());
        for (index, requirement) in summary.requirements.iter().enumerate() {
            let Requirement {
                kind,
                need,
                when,
                certainty,
            } = requirement;
            if self.is_past_help(name, index, requirement) {
                // A copy proves its call's checks only where it proves all of its own.
                if self.verdict_in_copy(*kind) == Some(Verdict::Requires)
                    && is_blocked.insert(*kind)
                {
                    self.library_check(*kind, Condition::Opaque, 0, Certainty::Sometimes, false);
                }
                continue;
            }
            let certainty = &self.certainty.min(*certainty);
            let ways = (*when != When::TRUE).then(|| [(); 2].map(|()| self.builder.block()));
            if let Some([yes, no]) = ways {
                self.branch_on(when, arguments, yes, no);
                self.builder.switch_to(yes);
            }
            let condition = self.condition(need, arguments);
            let site = CallCheck {
                callee: Some(name.clone()),
                argument: need.parameter().map(|it| it as usize),
                skipped: ways.map(|it| it[1]),
                ..self.site(Some(Origin::Requirement(name.clone(), index)), *certainty)
            };
            // An operand beside the call may run first, also where the callee then ends the run.
            let is_met = match self.has_siblings.contains(&self.call.0) {
                true => *certainty == Certainty::Always && *kind != CheckKind::Assertion,
                false => *certainty >= Certainty::BeforeReturn,
            };
            let must_wait = summary.requirements[index + 1..]
                .iter()
                .any(|it| bears_on(requirement, it));
            self.call_check(*kind, condition, site, is_met && !must_wait);
            afterwards.extend((is_met && must_wait && ways.is_none()).then_some(condition));
            if let Some([_, no]) = ways {
                let end = self.builder.block();
                self.builder.jump(end);
                self.builder.switch_to(no);
                self.builder.jump(end);
                self.builder.switch_to(end);
                self.result.copied.insert(end);
            }
        }
        afterwards
            .into_iter()
            .for_each(|condition| self.effect(Op::Assume(condition)));
    }

    /// Null meets each need about what is behind it. Null that has been moved does not, and is no longer seen to be null.
    fn check_moved_arguments(&mut self, name: &Name, summary: &Summary, arguments: &[Value]) {
        for (index, &argument) in (0..).zip(arguments) {
            let (function, mut all) = (self.function(), summary.requirements.iter());
            let is_moved = function.base(argument) != function.held(argument)
                && function.named_object(argument).is_none();
            let is_checked = all.clone().any(|it| {
                it.need == Need::NonZero(Path::Parameter(index)) && it.when == When::TRUE
            });
            if let Some(first) = all
                .position(|it| it.need.dereferenced() == Some(index))
                .filter(|_| is_moved && !is_checked)
            {
                let site = CallCheck {
                    callee: Some(name.clone()),
                    argument: Some(index as usize),
                    has_counterpart: false,
                    ..self.site(
                        Some(Origin::Requirement(name.clone(), first)),
                        Certainty::Sometimes,
                    )
                };
                self.call_check(
                    CheckKind::NullDereference,
                    Condition::NonZero(argument),
                    site,
                    false,
                );
            }
        }
    }

    /// The second pass knows more of numbers and of null, and nothing more of the callers' memory.
    fn is_past_help(
        &self,
        name: &Name,
        index: usize,
        Requirement {
            kind, need, when, ..
        }: &Requirement,
    ) -> bool {
        let is_of_memory = match need {
            Need::Bytes { start, size, .. } => start.term.is_none() && size.term.is_none(),
            Need::NonZero(path) => *kind == CheckKind::NullDereference && path.depth() > 0,
            Need::Alive(_) | Need::AliveAcrossCalls(_) | Need::Separate | Need::Invariant(_) => {
                true
            }
            Need::Within(..) | Need::Sum { .. } | Need::Freeable(_) | Need::Apart(..) => false,
        };
        let is_far =
            need.path().is_none_or(|it| it.depth() > 0) && *kind != CheckKind::NullDereference;
        let verdict = match self.copies.is_empty() {
            true => self
                .first_verdicts
                .get(&(self.call.0, Origin::Requirement(name.clone(), index)))
                .copied(),
            false => self.verdict_in_copy(*kind),
        };
        // A branch blurs the evidence about what it tests, so none is made for what is already proved.
        let is_idle_branch = *when != When::TRUE
            && *kind == CheckKind::NullDereference
            && verdict.is_some_and(Verdict::is_proved);
        let is_settled = |it: Verdict| {
            is_far || it.is_proved() || (it == Verdict::Requires && self.copies.is_empty())
        };
        self.pass == Pass::Second
            && (is_idle_branch || (is_of_memory && verdict.is_some_and(is_settled)))
    }

    /// What the first pass of the body that is being copied has made of this call's checks of a kind.
    fn verdict_in_copy(&self, kind: CheckKind) -> Option<Verdict> {
        let copy = self.copies.last()?;
        Some(
            copy.verdicts
                .calls
                .get(&(
                    Value::from_u32(self.call.0.as_u32() - copy.first_value),
                    kind,
                ))
                .copied()
                .unwrap_or(Verdict::Requires),
        )
    }

    fn condition(&mut self, need: &Need, arguments: &[Value]) -> Condition {
        let function = self.function();
        let is_null =
            |index: u32| function.constant(function.held(arguments[index as usize])) == Some(0);
        match need {
            // Whether the callee uses a null pointer is a requirement of its own.
            _ if need.dereferenced().is_some_and(is_null) => Condition::Passed,
            Need::Separate => Condition::Separate,
            Need::Invariant(holds) => {
                let pointer = self.path(&holds.pointer, arguments);
                self.invariant(pointer, holds)
            }
            Need::NonZero(path) => Condition::NonZero(self.path(path, arguments)),
            Need::Within(path, range) => {
                Condition::Within(self.path(path, arguments), range.low, range.high)
            }
            Need::Sum {
                a,
                b,
                subtract,
                range,
            } => {
                let (a, b) = (self.path(a, arguments), self.path(b, arguments));
                Condition::Sum {
                    a,
                    b,
                    subtract: *subtract,
                    low: range.low,
                    high: range.high,
                }
            }
            Need::Alive(path) => Condition::Alive(self.path(path, arguments)),
            Need::AliveAcrossCalls(path) => Condition::AliveAcrossCalls(self.path(path, arguments)),
            Need::Freeable(path) => Condition::Freeable(self.path(path, arguments)),
            Need::Bytes {
                pointer,
                start,
                size,
                are_initialized,
                are_written,
            } => {
                let address = self.place(&Base::Pointer(pointer.clone()), start, arguments);
                let (count, scale) = size
                    .term
                    .as_ref()
                    .map(|(path, scale)| (self.path(path, arguments), *scale))
                    .unzip();
                let extent = Extent {
                    address,
                    count,
                    scale: scale.unwrap_or(0),
                    extra: size.constant,
                    is_written: *are_written,
                };
                if *are_initialized {
                    Condition::Initialized(extent, None)
                } else {
                    Condition::Inside(extent)
                }
            }
            Need::Apart(places, size) => {
                let [a, b] = [0, 1].map(|it| self.place(&places[it].0, &places[it].1, arguments));
                let extent = match size {
                    Some(Affine {
                        term: Some((path, scale)),
                        constant,
                    }) => Extent {
                        scale: *scale,
                        ..Extent::counted(a, self.path(path, arguments), *constant)
                    },
                    _ => Extent::fixed(a, size.as_ref().map_or(i64::MAX, |it| it.constant)),
                };
                Condition::Apart(extent, b, None)
            }
        }
    }

    fn place(&mut self, base: &Base, start: &Affine, arguments: &[Value]) -> Value {
        let base = match base {
            Base::Pointer(path) => self.path(path, arguments),
            Base::Global(data) => {
                let object = self.global(data);
                self.builder.emit(Op::Address(object), Type::Pointer)
            }
        };
        let bytes = self.affine(start, arguments, self.function().offset_type());
        self.builder
            .emit(Op::Offset(base, bytes, None), Type::Pointer)
    }
}

/// Whether assuming one requirement could narrow what another is judged by.
fn bears_on(earlier: &Requirement, later: &Requirement) -> bool {
    let is_null_check = |it: &Requirement| it.kind == CheckKind::NullDereference;
    let is_numeric = |it: &Requirement| match &it.need {
        Need::NonZero(_) => !is_null_check(it),
        Need::Within(..) | Need::Sum { .. } | Need::Apart(..) => true,
        Need::Bytes { start, size, .. } => start.term.is_some() || size.term.is_some(),
        Need::Alive(_)
        | Need::AliveAcrossCalls(_)
        | Need::Freeable(_)
        | Need::Invariant(_)
        | Need::Separate => false,
    };
    let are_about_zero = matches!(
        (&earlier.need, &later.need),
        (Need::NonZero(_), Need::NonZero(_))
    );
    match later.when {
        When::Constant(_) => {
            (is_numeric(earlier) && is_numeric(later))
                || (are_about_zero && earlier.kind != later.kind)
        }
        _ => is_numeric(earlier) || is_null_check(earlier),
    }
}
