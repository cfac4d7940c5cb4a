//! `untrusted-input`: a format string or a shell command may come from outside.

use ambit_analysis::Verdict;
use ambit_ir::CheckKind;

use super::kind::{Kind, Page};
use crate::wording::Call;

pub(super) struct UntrustedInput;

impl Kind for UntrustedInput {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::UntrustedInput,
            weakness: 20,
            markdown: include_str!("../../../../docs/checks/untrusted-input.md"),
        }
    }

    fn call_message(&self, call: &Call<'_>) -> String {
        let claim = if call.check.outcome.verdict == Verdict::Safe {
            "is a literal"
        } else {
            "is not proved to be the program's own text"
        };
        format!("{} {claim}", call.subject())
    }
}
