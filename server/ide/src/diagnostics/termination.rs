//! `termination`: a loop or a recursion may never end.

use ambit_ir::CheckKind;

use super::kind::{Kind, Page};

pub(super) struct Termination;

impl Kind for Termination {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::Termination,
            weakness: 835,
            markdown: include_str!("../../../../docs/checks/termination.md"),
        }
    }
}
