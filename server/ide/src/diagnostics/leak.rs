//! `leak`: memory, a stream or a descriptor may be lost without being released.

use ambit_ir::CheckKind;

use super::kind::{Kind, Page};

pub(super) struct Leak;

impl Kind for Leak {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::Leak,
            weakness: 401,
            markdown: include_str!("../../../../docs/checks/leak.md"),
        }
    }
}
