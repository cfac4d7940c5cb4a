//! Puts the paragraphs of a hover together, within a length that is read at a glance.

use ambit_preprocess::Span;
use rustc_hash::FxHashSet;

const MOST_LINES: usize = 15;
/// A list is cut to no fewer items.
const FEWEST_ITEMS: usize = 2;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub span: Span,
    pub markdown: String,
}

impl Hover {
    /// The paragraphs come in the order of their weight. The lines of one after its first are the items of a list.
    pub(crate) fn new(span: Span, paragraphs: &[String]) -> Option<Hover> {
        let mut seen = FxHashSet::default();
        let lines = paragraphs
            .iter()
            .filter(|it| seen.insert(*it))
            .map(|it| (it.lines().filter(|it| !it.is_empty()).collect(), 0));
        let mut all: Vec<(Vec<&str>, usize)> = lines.collect();
        while all
            .iter()
            .map(|it| it.0.len() + usize::from(it.1 > 0) + 1)
            .sum::<usize>()
            > MOST_LINES + 1
        {
            match all
                .iter_mut()
                .filter(|it| it.0.len() > FEWEST_ITEMS + 1)
                .max_by_key(|it| it.0.len())
            {
                Some((longest, cut)) => *cut += usize::from(longest.pop().is_some()),
                None => _ = all.pop(),
            }
        }
        let texts = all.iter().map(|(lines, cut)| {
            lines.join("\n")
                + &if *cut > 0 {
                    format!("\n- and {cut} more")
                } else {
                    String::new()
                }
        });
        Some(Hover {
            span,
            markdown: texts.reduce(|a, b| a + "\n\n" + &b)?,
        })
    }
}
