//! `null-dereference`: a pointer that is used may be null.

use ambit_analysis::Verdict;
use ambit_ir::{CheckKind, Condition, Storage};

use super::kind::{Kind, Page};
use crate::why::Chain;
use crate::wording::{Call, Operation, Pointee};

pub(super) struct NullDereference;

impl Kind for NullDereference {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::NullDereference,
            weakness: 476,
            markdown: include_str!("../../../../docs/checks/null-dereference.md"),
        }
    }

    /// Its condition is `NonZero`, but is not about a number.
    fn call_message(&self, call: &Call<'_>) -> String {
        call.locate(&self.pointer_message(&call.pointee()))
    }

    fn pointer_message(&self, pointee: &Pointee<'_>) -> String {
        let subject = &pointee.subject;
        let is_allocated = || {
            pointee.storage() == Some(&Storage::Heap)
                && !pointee.objects().any(|it| it.has_other_allocator)
        };
        match pointee.outcome.verdict {
            Verdict::Safe => format!("{subject} is not null"),
            Verdict::Error => format!("{subject} is null"),
            Verdict::Warning if is_allocated() => {
                format!(
                    "{subject} can be null, since its allocation can fail (`malloc-may-fail = false` turns this off)"
                )
            }
            Verdict::Warning => format!("{subject} can be null"),
            _ => format!("{subject} is not proved to differ from null"),
        }
    }

    fn explain(&self, chain: &mut Chain<'_>, operation: &Operation<'_>, _: Condition) {
        chain.expression(operation.site.operands[0], Some(0));
    }

    fn explain_call(&self, chain: &mut Chain<'_>, call: &Call<'_>) {
        call.arguments()
            .for_each(|it| chain.expression(it, Some(0)));
    }

    fn lens_rank(&self) -> u8 {
        2
    }
}
