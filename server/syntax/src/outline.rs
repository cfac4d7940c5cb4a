//! The items of a translation unit, kept across edits.

use std::path::Path;
use std::sync::Arc;

use ambit_preprocess::{Chunk, Expansion, Inclusions, Preprocessed, SourceText, Span, Token};
use rustc_hash::FxHashMap;

use crate::item::{clearly_starts_definition, split};
use crate::{Dialect, Item};

#[derive(Clone, Default)]
pub struct Outline {
    pub items: Vec<PlacedItem>,
    /// For each that is a function, its text up to the end of its last line, where a comment may belong to it.
    pub sources: Vec<Option<Arc<String>>>,
    groups: Vec<Arc<Group>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlacedItem {
    /// `None` is the main file.
    pub file: Option<Arc<IncludedFile>>,
    /// The offset in that file that the item's spans count from.
    pub start: u32,
    pub item: Arc<Item>,

    /// Whether the preprocessor met a problem inside it.
    pub is_damaged: bool,
}

/// The items from one `#include` of a file share one allocation of this.
#[derive(Debug, PartialEq, Eq)]
pub struct IncludedFile {
    pub path: Arc<Path>,
    pub text: Arc<SourceText>,
}

/// The chunks from one function definition to the next. No item reaches out of its group, so the
/// same chunks always give the same items.
struct Group {
    chunks: Vec<Arc<Expansion>>,
    items: Vec<PlacedItem>,
    sources: Vec<Option<Arc<String>>>,
}

/// Splits a preprocessed file into items. `previous` must come from the same dialect.
pub fn outline(
    preprocessed: &Preprocessed,
    dialect: Dialect,
    previous: Option<&Outline>,
) -> Outline {
    let earlier = previous.iter().flat_map(|previous| &previous.groups);
    let earlier: FxHashMap<_, _> = earlier.map(|it| (Arc::as_ptr(&it.chunks[0]), it)).collect();
    let find = |chunk: &Chunk| earlier.get(&Arc::as_ptr(&chunk.expansion));
    let (mut outline, mut rest) = (Outline::default(), &preprocessed.chunks[..]);
    outline
        .items
        .reserve(previous.map_or(0, |it| it.items.len() + 1));
    while let Some(first) = rest.first() {
        let same = find(first).filter(|group| {
            let now = rest
                .iter()
                .take(group.chunks.len())
                .map(|it| Arc::as_ptr(&it.expansion));
            group.chunks.iter().map(Arc::as_ptr).eq(now)
        });
        let known = same.map_or(1, |group| group.chunks.len());
        let continues = |chunk: &&Chunk| find(chunk).is_none() && !starts_group(chunk, dialect);
        let chunks;
        (chunks, rest) = rest.split_at(known + rest[known..].iter().take_while(continues).count());
        let group = match same.filter(|_| chunks.len() == known) {
            Some(&group) => Arc::clone(group),
            None => Arc::new(Group::new(chunks, dialect, &preprocessed.text)),
        };
        outline
            .items
            .extend(group.items.iter().map(|placed| PlacedItem {
                start: placed.start
                    + if placed.file.is_none() {
                        chunks[0].start
                    } else {
                        0
                    },
                ..placed.clone()
            }));
        outline.sources.extend_from_slice(&group.sources);
        outline.groups.push(group);
    }
    outline
}

/// No function's heading is longer. One that is merely shares a group with the function before.
const LONGEST_HEADING: usize = 200;

fn starts_group(chunk: &Chunk, dialect: Dialect) -> bool {
    let tokens = &chunk.expansion.tokens;
    clearly_starts_definition(&dialect.convert_all(&tokens[..tokens.len().min(LONGEST_HEADING)]))
}

impl Group {
    fn new(chunks: &[Chunk], dialect: Dialect, text: &SourceText) -> Group {
        let (mut tokens, mut damage, mut files) = (Vec::new(), Vec::new(), Inclusions::default());
        for Chunk { start, expansion } in chunks {
            let offset = start - chunks[0].start;
            let moved = files.append(&expansion.inclusions, |it| it.offset_by(offset));
            let converted = dialect.convert_all(&expansion.tokens).into_iter();
            tokens.extend(converted.map(|it| Token {
                span: moved(it.span),
                ..it
            }));
            let harmful = expansion
                .problems
                .iter()
                .filter(|it| !it.kind.is_harmless());
            damage.extend(harmful.map(|it| moved(it.place)));
        }
        let mut included: FxHashMap<usize, Arc<IncludedFile>> = FxHashMap::default();
        let place = |(range, body): (std::ops::Range<usize>, Option<usize>)| {
            let (start, item) = Item::new(&tokens[range], body, &files);
            let whole = item.span().offset_by(start);
            let home = files.file_of(whole);
            let is_damaged = damage
                .iter()
                .filter_map(|&it| files.within(home, it))
                .any(|it| it.overlaps(whole));
            let (text, start, span) = match home.map(|it| files.get(it)) {
                Some(file) => (
                    &*file.text,
                    start - file.start,
                    whole.relative_to(file.start),
                ),
                None => (text, start, whole.offset_by(chunks[0].start)),
            };
            let source = item.body.map(|_| {
                let end = text.line_span(text.line_of(span.end)).end.max(span.end);
                Arc::new(text.slice(Span { end, ..span }).to_owned())
            });
            let file = home.map(|index| {
                let (path, text) = (&files.get(index).path, &files.get(index).text);
                let new = || {
                    IncludedFile {
                        path: Arc::clone(path),
                        text: Arc::clone(text),
                    }
                    .into()
                };
                Arc::clone(included.entry(index).or_insert_with(new))
            });
            (
                PlacedItem {
                    file,
                    start,
                    item: Arc::new(item),
                    is_damaged,
                },
                source,
            )
        };
        let (items, sources) = split(&tokens).into_iter().map(place).unzip();
        Group {
            chunks: chunks
                .iter()
                .map(|chunk| Arc::clone(&chunk.expansion))
                .collect(),
            items,
            sources,
        }
    }
}
