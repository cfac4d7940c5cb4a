//! Inlay hints. One appears only where it says something that the type and the line do not.

mod lens;
mod loops;
mod states;
mod values;

use ambit_workspace::HintKind;
pub(crate) use lens::lens;
use loops::loop_hints;
use serde::{Deserialize, Serialize};
use values::{heading_hints, value_hints};

use crate::context::Context;
use crate::wording::Assumed;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hint {
    pub offset: u32,
    pub label: String,
    /// For a loop's hint that stands after a body on the same line, how far before it that body starts.
    pub back: u32,
}

impl Hint {
    fn at(offset: u32, label: String) -> Hint {
        Hint {
            offset,
            label,
            back: 0,
        }
    }

    /// The label, cut after a whole fact where that can be done, unless it fits in `length` or that is 0.
    pub fn shortened(&self, length: usize) -> Option<String> {
        let (end, _) = self
            .label
            .char_indices()
            .nth(length)
            .filter(|_| length > 0)?;
        let mut depth = 0;
        let breaks = self.label[..end].char_indices().filter(|&(at, it)| {
            depth += i32::from("([".contains(it)) - i32::from(")]".contains(it));
            depth == 0 && (it == ',' || self.label[at..].starts_with(" · "))
        });
        Some(format!(
            "{} …",
            self.label[..breaks.last().map_or(end, |it| it.0)].trim_end()
        ))
    }
}

pub(crate) fn inlay_hints(context: &Context<'_>) -> Vec<Hint> {
    let assumed = Assumed::new(context);
    let mut hints: Vec<Hint> = loop_hints(context, &assumed)
        .chain(value_hints(context, &assumed))
        .chain(heading_hints(context))
        .collect();
    if shows(context, HintKind::States) {
        hints.extend(states::state_hints(context));
    }
    hints.sort_by_key(|hint| hint.offset);
    hints.dedup_by_key(|hint| hint.offset);
    hints
}

fn shows(context: &Context<'_>, kind: HintKind) -> bool {
    context.settings().hints.contains(&kind)
}
