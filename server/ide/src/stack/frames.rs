//! The `.su` files that `-fstack-usage` makes gcc and Clang write.

use std::path::{Component, Path, PathBuf};

use ambit_dependences::Frame;

/// One line of one: `src/main.c:12:6:parse<TAB>48<TAB>static`.
struct Row {
    source: PathBuf,
    name: String,
    bytes: u64,
    is_bounded: bool,
}

pub(super) struct Listing {
    pub path: PathBuf,
    rows: Vec<Row>,
}

impl Listing {
    /// `None` where a line is not understood, since the missing function would pass for an inlined one.
    pub fn parse(path: &Path, text: &str) -> Option<Listing> {
        let row = |line: &str| {
            let [place, bytes, kind] = line.split('\t').collect::<Vec<_>>()[..] else {
                return None;
            };
            let (place, name) = place.rsplit_once(':')?;
            let source =
                Path::new(place.trim_end_matches(|it: char| it.is_ascii_digit() || it == ':'));
            let source = source
                .components()
                .filter(|it| !matches!(it, Component::CurDir | Component::ParentDir))
                .collect();
            Some(Row {
                source,
                name: name.to_owned(),
                bytes: bytes.parse().ok()?,
                is_bounded: kind.trim() != "dynamic",
            })
        };
        Some(Listing {
            path: path.to_owned(),
            rows: text
                .lines()
                .filter(|it| !it.is_empty())
                .map(row)
                .collect::<Option<_>>()?,
        })
    }

    pub fn is_about(&self, source: &Path) -> bool {
        // A build inside another folder has measured that folder's file of the same name.
        let is_of_other = |row: &Row| {
            let beside = self.path.with_file_name(&row.source).canonicalize();
            beside.is_ok_and(|it| source.canonicalize().is_ok_and(|own| own != it))
        };
        self.rows
            .iter()
            .any(|it| source.ends_with(&it.source) && !is_of_other(it))
    }

    /// The compiler may split a function into `f` and `f.part.0`, of which one calls the other.
    fn frame(&self, function: &str) -> Option<(bool, u64)> {
        let own = self
            .rows
            .iter()
            .filter(|it| it.name.split('.').next() == Some(function));
        own.map(|it| (!it.is_bounded, it.bytes))
            .reduce(|a, b| (a.0 || b.0, a.1.saturating_add(b.1)))
    }
}

/// The largest, where several builds have measured a file. Only a function that no other file can name may vanish.
pub(super) fn frame_of(listings: &[&Listing], function: &str, may_vanish: bool) -> Frame {
    match listings.iter().filter_map(|it| it.frame(function)).max() {
        Some((true, bytes)) => Frame::Dynamic(bytes),
        Some((false, bytes)) => Frame::Measured(bytes),
        None if may_vanish && !listings.is_empty() => Frame::Inlined,
        None => Frame::Unknown,
    }
}
