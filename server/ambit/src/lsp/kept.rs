//! Keeps a report underlined while other code of its function is half-typed. Such code may do anything, so the analysis
//! loses its evidence, and the fault would look fixed.

use std::sync::Mutex;

use ambit_ide::{Diagnostic, FileView, Severity, Span};

/// The reports of one document's functions as they last were whole, moved with the text to a version.
#[derive(Default)]
pub struct KeptReports(Mutex<(i32, Vec<Diagnostic>)>);

impl KeptReports {
    pub fn opened(version: i32) -> KeptReports {
        KeptReports(Mutex::new((version, Vec::new())))
    }

    /// A report goes with any edit inside it.
    pub fn edit(&self, version: i32, replaced: Span, length: u32) {
        let Ok(mut kept) = self.0.lock() else { return };
        let moved = |span: &mut Span| {
            if span.start >= replaced.end {
                *span = span
                    .relative_to(replaced.end)
                    .offset_by(replaced.start + length);
                return true;
            }
            span.end <= replaced.start
        };
        kept.0 = version;
        kept.1.retain_mut(|report| {
            report.why.steps.retain_mut(|it| moved(&mut it.span));
            (report.origin, report.notes) = (None, Vec::new());
            moved(&mut report.span)
        });
    }

    /// Those that are missing from what is found now. With `is_settled`, the others make way for that.
    pub fn beside(
        &self,
        file: FileView<'_>,
        version: i32,
        found: &[Diagnostic],
        is_settled: bool,
    ) -> Vec<Diagnostic> {
        let current = || self.0.lock().ok().filter(|it| it.0 == version);
        // A query may unwind, so none runs under the lock.
        let mut held = current().map(|it| it.1.clone()).unwrap_or_default();
        held.retain(|it| file.is_broken_at(it.span.start));
        if is_settled {
            let whole = found
                .iter()
                .filter(|it| it.severity <= Severity::Warning && !file.is_broken_at(it.span.start));
            let all = whole.chain(&held).cloned().collect();
            current()
                .into_iter()
                .zip([all])
                .for_each(|(mut kept, all)| kept.1 = all);
        }
        held.retain(|own| {
            found.iter().all(|it| {
                (it.span, it.code) != (own.span, own.code) || it.severity > Severity::Warning
            })
        });
        held
    }
}
