//! `invalid-lock`: a lock may be taken twice, or released when it is not held.

use ambit_ir::CheckKind;

use super::kind::{Kind, Page};

pub(super) struct InvalidLock;

impl Kind for InvalidLock {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::InvalidLock,
            weakness: 667,
            markdown: include_str!("../../../../docs/checks/invalid-lock.md"),
        }
    }
}
