//! Keeps hints from flickering. A half-typed statement may do anything, which costs its function most
//! hints until it is whole. So for as long as the user keeps typing it, the last hints stay.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use ambit_ide::{FileView, Hint, Span};

/// After a pause of this length, the hints are those of the text as it stands.
pub const PAUSE: Duration = Duration::from_secs(2);

/// For one document.
#[derive(Default)]
pub struct Steady(Mutex<Shown>);

#[derive(Default)]
struct Shown {
    hints: Vec<Hint>,
    /// The version that the last edit made, its time and its place.
    edit: Option<(i32, Instant, u32)>,
}

impl Steady {
    /// Moves the hints past an edit, and drops those on the `lines` that it touches.
    pub fn edit(&self, version: i32, replaced: Span, length: u32, lines: Span) {
        let Ok(mut shown) = self.0.lock() else { return };
        shown.hints.retain(|hint| hint.offset < lines.start || lines.end < hint.offset);
        for hint in shown.hints.iter_mut().filter(|hint| hint.offset > replaced.end) {
            hint.offset = hint.offset - (replaced.end - replaced.start) + length;
        }
        shown.edit = Some((version, Instant::now(), replaced.start + length));
    }

    /// The last hints, where they are to stay.
    pub fn held(&self, file: FileView<'_>, version: i32, within: Span) -> Option<Vec<Hint>> {
        let (edited, time, place) = self.0.lock().ok()?.edit?;
        (edited == version && time.elapsed() < PAUSE && file.is_half_typed_at(place))
            .then_some(())?;
        let shown = self.0.lock().ok().filter(|it| it.edit.is_some_and(|it| it.0 == version))?;
        Some(shown.hints.iter().filter(|it| is_within(it, within)).cloned().collect::<Vec<_>>())
            .filter(|it| !it.is_empty())
    }

    pub fn remember(&self, version: i32, within: Span, hints: &[Hint]) {
        if let Some(mut shown) =
            self.0.lock().ok().filter(|it| it.edit.is_none_or(|it| it.0 == version))
        {
            shown.hints.retain(|it| !is_within(it, within));
            shown.hints.extend_from_slice(hints);
            shown.hints.sort_by_key(|hint| hint.offset);
        }
    }
}

fn is_within(hint: &Hint, span: Span) -> bool {
    (span.start..=span.end).contains(&hint.offset)
}
