//! `invalid-free`: what is freed may not be the start of a living allocation.

use ambit_analysis::Verdict;
use ambit_ir::{CheckKind, Storage};

use super::kind::{Kind, Page};
use crate::why::Chain;
use crate::wording::{Call, Pointee};

pub(super) struct InvalidFree;

impl Kind for InvalidFree {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::InvalidFree,
            weakness: 763,
            markdown: include_str!("../../../../docs/checks/invalid-free.md"),
        }
    }

    fn pointer_message(&self, pointee: &Pointee<'_>) -> String {
        let (subject, storage) = (&pointee.subject, pointee.storage());
        let inside = pointee
            .pointer()
            .filter(|it| storage == Some(&Storage::Heap) && !it.offset.contains(0));
        match pointee.outcome.verdict {
            Verdict::Safe => format!("{subject} is null or a living allocation"),
            Verdict::Unknown => {
                format!("{subject} is not proved to be null or a living allocation")
            }
            _ if !matches!(storage, None | Some(Storage::Heap | Storage::Parameter(_))) => {
                format!(
                    "{subject} points into {}, which was not allocated",
                    pointee.name()
                )
            }
            _ if inside.is_some() => {
                format!("{subject} does not point to the start of its allocation")
            }
            Verdict::Error => format!("{subject} has been freed already"),
            _ => format!("{subject} can have been freed already"),
        }
    }

    fn explain_call(&self, chain: &mut Chain<'_>, call: &Call<'_>) {
        for argument in call.arguments() {
            chain.freed(argument);
            chain.object(argument);
        }
    }
}
