//! `deadlock`: locks may be taken in orders that wait for each other.

use ambit_ir::CheckKind;

use super::kind::{Kind, Page};

pub(super) struct Deadlock;

impl Kind for Deadlock {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::Deadlock,
            weakness: 833,
            markdown: include_str!("../../../../docs/checks/deadlock.md"),
        }
    }
}
