//! Keeps hints from flickering. A half-typed statement may do anything, which costs its function most
//! hints until it is whole, and a sketch has fewer than the settled function. So for a moment after
//! each edit, the last hints stay on the lines that it did not touch.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use ambit_ide::{FileView, Hint, Span, Stage};

/// After a pause of this length, the hints are those of the text as it stands.
pub const PAUSE: Duration = Duration::from_secs(2);

/// For one document.
#[derive(Default)]
pub struct HintDebouncer(Mutex<Shown>);

#[derive(Default)]
struct Shown {
    hints: Vec<Hint>,
    /// The stretch for which those were last asked, and what has been edited since.
    asked: Option<Span>,
    touched: Option<Span>,
    /// The stretch that the editor last wanted hints for.
    viewed: Option<Span>,
    /// The version that the last edit made, its time and its place.
    edit: Option<(i32, Instant, u32)>,
}

impl HintDebouncer {
    /// Moves the hints past an edit, and drops those on the `lines` that it touches.
    pub fn edit(&self, version: i32, replaced: Span, length: u32, lines: Span) {
        let Ok(mut shown) = self.0.lock() else { return };
        let moved = |offset: u32| match offset {
            _ if offset < replaced.end => offset.min(replaced.start),
            _ => offset - (replaced.end - replaced.start) + length,
        };
        let stretched = |it: Span| Span {
            start: moved(it.start).min(it.start),
            end: moved(it.end),
        };
        shown.hints.retain(|hint| !is_within(hint, lines));
        for hint in shown
            .hints
            .iter_mut()
            .filter(|hint| hint.offset > replaced.end)
        {
            hint.offset = moved(hint.offset);
        }
        shown.touched = Some(stretched(shown.touched.map_or(lines, |it| it.cover(lines))));
        (shown.asked, shown.viewed) = (shown.asked.map(stretched), shown.viewed.map(stretched));
        shown.edit = Some((version, Instant::now(), replaced.start + length));
    }

    pub fn view(&self, within: Span) {
        self.0
            .lock()
            .into_iter()
            .for_each(|mut it| it.viewed = Some(within));
    }

    pub fn viewed(&self) -> Option<Span> {
        self.0.lock().ok()?.viewed
    }

    /// The hints to show, and whether some are held. Only a client that can be told to ask again gets
    /// such.
    pub fn hints(
        &self,
        file: FileView<'_>,
        version: i32,
        within: Span,
        can_refresh: bool,
    ) -> (Vec<Hint>, bool) {
        let current = || {
            self.0
                .lock()
                .ok()
                .filter(|it| it.edit.is_none_or(|it| it.0 == version))
        };
        let recent = current().and_then(|shown| {
            let (_, _, place) = shown
                .edit
                .filter(|it| can_refresh && it.1.elapsed() < PAUSE)?;
            let held = shown
                .hints
                .iter()
                .filter(|it| is_within(it, within))
                .cloned();
            Some((
                held.collect::<Vec<Hint>>(),
                place,
                shown.asked,
                shown.touched,
            ))
        });
        match recent {
            Some((held, place, ..)) if !held.is_empty() && file.is_half_typed_at(place) => {
                (held, true)
            }
            Some((mut held, _, Some(asked), touched)) if file.stage() == Stage::Sketch => {
                let before = Span {
                    end: asked.start.min(within.end),
                    ..within
                };
                let after = Span {
                    start: asked.end.max(within.start),
                    ..within
                };
                let gaps = [before, after]
                    .into_iter()
                    .chain(touched)
                    .filter(|it| it.start < it.end);
                held.extend(
                    gaps.flat_map(|it| file.hints(it))
                        .filter(|it| is_within(it, within)),
                );
                held.sort_by_key(|hint| hint.offset);
                held.dedup_by_key(|hint| hint.offset);
                (held, true)
            }
            _ => {
                let hints = file.hints(within);
                if let Some(mut shown) = current() {
                    shown.hints.retain(|it| !is_within(it, within));
                    shown.hints.extend_from_slice(&hints);
                    shown.hints.sort_by_key(|hint| hint.offset);
                    (shown.asked, shown.touched) = (Some(within), None);
                }
                (hints, false)
            }
        }
    }
}

fn is_within(hint: &Hint, span: Span) -> bool {
    (span.start..=span.end).contains(&hint.offset)
}
