//! The checks that a call gets.

use ambit_contract::Certainty;
use ambit_ir::{Block, Check, CheckKind, Condition, Name, Value};

use super::Expander;
use crate::{Origin, Verdict};

#[derive(Clone)]
pub(crate) struct CallCheck {
    /// The call in the original function, and the block in which it starts.
    pub call: Value,
    pub block: Block,
    pub callee: Option<Name>,
    pub argument: Option<usize>,
    pub origin: Option<Origin>,
    pub certainty: Certainty,
    /// For a check in a copied body: its verdict in the callee, and the block that the copy returns to.
    pub inlined: Option<(Verdict, Block)>,
    /// For a requirement with a condition, the block that runs take where that does not hold.
    pub skipped: Option<Block>,
    /// Whether the callee is one of several that the call may run, so that it is no precondition.
    pub is_alternative: bool,
    /// Whether a copy of the callee has a check that stands for it.
    pub has_counterpart: bool,
}

impl Expander<'_> {
    /// For a check of the call that is being expanded.
    pub(super) fn site(&self, origin: Option<Origin>, certainty: Certainty) -> CallCheck {
        CallCheck {
            call: self.call.0,
            block: self.call.1,
            callee: None,
            argument: None,
            origin,
            certainty,
            inlined: None,
            skipped: None,
            is_alternative: self.is_alternative,
            has_counterpart: true,
        }
    }

    pub(super) fn call_check(
        &mut self,
        kind: CheckKind,
        condition: Condition,
        site: CallCheck,
        is_assumed: bool,
    ) {
        let check = self.builder.declare_check(kind);
        self.builder
            .check(check, self.in_any_order(self.call.0, condition));
        self.register(check, site, is_assumed);
    }

    pub(super) fn library_check(
        &mut self,
        kind: CheckKind,
        condition: Condition,
        argument: usize,
        certainty: Certainty,
        is_assumed: bool,
    ) {
        let site = CallCheck {
            argument: Some(argument),
            ..self.site(None, certainty)
        };
        self.call_check(kind, condition, site, is_assumed);
    }

    /// In a copy of a callee, a check belongs to the call of the outermost one.
    pub(super) fn register(&mut self, check: Check, mut site: CallCheck, is_assumed: bool) {
        if let (Some(outermost), Some(copy)) = (self.copies.first(), self.copies.last()) {
            let call = Value::from_u32(site.call.as_u32() - copy.first_value);
            let verdict = copy
                .verdicts
                .calls
                .get(&(call, self.function().checks[check]))
                .copied()
                .unwrap_or(Verdict::Requires);
            site.origin = site.origin.or(Some(Origin::Call(copy.name.clone(), call)));
            site = CallCheck {
                call: outermost.call,
                callee: Some(outermost.name.clone()),
                argument: None,
                inlined: Some((verdict, outermost.end)),
                ..site
            };
        }
        site.certainty = site.certainty.min(self.certainty);
        self.result
            .not_assumed
            .extend((!is_assumed).then_some(check));
        self.result.call_checks.insert(check, site);
    }
}
