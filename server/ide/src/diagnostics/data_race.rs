//! `data-race`: two threads or handlers may use one object at the same time.

use ambit_ir::CheckKind;

use super::kind::{Kind, Page};

pub(super) struct DataRace;

impl Kind for DataRace {
    fn page(&self) -> Page {
        Page {
            kind: CheckKind::DataRace,
            weakness: 362,
            markdown: include_str!("../../../../docs/checks/data-race.md"),
        }
    }
}
