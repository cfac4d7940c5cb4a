//! `secret-flow`: a secret may decide a branch, an address, a division or an output.

use ambit_ir::CheckKind;

use super::kind::{Kind, Page};

pub(super) struct SecretFlow;

impl Kind for SecretFlow {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::SecretFlow,
            weakness: 208,
            markdown: include_str!("../../../../docs/checks/secret-flow.md"),
        }
    }
}
