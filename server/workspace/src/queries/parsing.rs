//! From the text of a unit to its items and functions.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ambit_preprocess::{
    Files, Problem, ProblemKind, SharedHeaders, SourceText, Span, Symbol, Token, preprocess,
};
use ambit_syntax::{IncludedFile, Item, PlacedItem, outline};
use rustc_hash::FxHashMap;

use crate::disk::plain_path;
use crate::inputs::{Counter, Db, File, Unit};

/// A function that a unit defines. It stays the same one while its name does.
#[salsa::tracked(debug)]
pub struct Function<'db> {
    #[returns(copy)]
    pub unit: Unit,
    #[returns(copy)]
    pub name: Symbol,
    #[tracked]
    #[returns(copy)]
    pub(crate) home: Home,
    #[tracked]
    pub item: Arc<Item>,
    /// Its index among the unit's items.
    #[tracked]
    #[returns(copy)]
    pub position: usize,
    /// The text that its tokens' spans count in.
    #[tracked]
    pub source: Arc<String>,
    /// Whether the preprocessor met a problem inside it.
    #[tracked]
    #[returns(copy)]
    pub is_damaged: bool,
}

/// The kind of file that a function stands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, salsa::SalsaValue)]
pub enum Home {
    Main,
    Included(File),
    System,
}

#[derive(PartialEq, Eq, salsa::SalsaValue)]
pub struct Parsed<'db> {
    pub items: Vec<PlacedItem>,
    /// The main file, and then each reading of a file of the project's that has code to check.
    pub files: Vec<ParsedFile<'db>>,
    /// The `.c` files that it includes, with or without code to check.
    pub included_sources: Vec<PathBuf>,
    /// With those from system headers.
    pub(crate) all_functions: Vec<Function<'db>>,
    pub problems: Vec<Problem>,
    /// Whether `assert(x)` is a use of a macro.
    pub has_assert: bool,
}

#[derive(PartialEq, Eq, salsa::SalsaValue)]
pub struct ParsedFile<'db> {
    pub path: PathBuf,
    pub text: Arc<SourceText>,
    /// Each with the offset that its spans count from.
    pub functions: Vec<(u32, Function<'db>)>,
    /// The positions of the declarations that are reported if they are not understood. In an included
    /// file those are only the ones with annotations or that may hide a function, since most of its others go unused.
    pub declarations: Vec<usize>,
}

#[salsa::tracked]
pub fn parsed(db: &dyn Db, unit: Unit) -> Parsed<'_> {
    let (path, build, shared) = (unit.path(db), unit.build(db), db.shared());
    let mut problems = Vec::new();
    let text = Headers(db)
        .read(path)
        .unwrap_or_else(|| Err("does not exist".into()))
        .unwrap_or_else(|cause| {
            problems.push(Problem {
                span: Span::default(),
                place: Span::default(),
                kind: ProblemKind::Directive,
                message: format!("the file {cause}"),
            });
            Arc::new(SourceText::new(String::new()))
        });
    let previous = shared
        .front_ends
        .get(&unit)
        .map(|it| Arc::clone(&it))
        .filter(|it| it.0 == *build);
    let earlier = previous.as_ref().map(|it| &it.1);
    let preprocessed = preprocess(path, &text, &build.preprocessor, &Headers(db), earlier);
    let outline = outline(
        &preprocessed,
        build.dialect,
        previous.as_ref().map(|it| &it.2),
    );
    shared.count(Counter::ExpandedChunks, preprocessed.expanded);
    shared.count(Counter::ReadHeaders, preprocessed.read_headers);
    for chunk in &preprocessed.chunks {
        let placed = |problem: &Problem| Problem {
            span: problem.span.offset_by(chunk.start),
            ..problem.clone()
        };
        problems.extend(chunk.expansion.problems.iter().map(placed));
    }
    let included = preprocessed
        .chunks
        .iter()
        .flat_map(|it| it.expansion.inclusions.paths());
    let is_source = |it: &&Path| it.extension().is_some_and(|it| it == "c");
    let included_sources = included.filter(is_source).map(plain_path).collect();
    let (mut items, mut sources, has_assert) = (
        outline.items.clone(),
        outline.sources.clone(),
        preprocessed.has_assert(),
    );
    if shared.edited.contains(&unit) {
        shared
            .front_ends
            .insert(unit, Arc::new((Arc::clone(build), preprocessed, outline)));
    } else {
        items
            .iter_mut()
            .zip(&mut sources)
            .filter(|it| it.0.file.is_some() || it.0.item.is_from_system())
            .for_each(|it| shared.share(&mut it.0.item, it.1));
    }
    let (files, all_functions) = sorted_into_files(db, unit, text, &items, &sources);
    Parsed {
        items,
        files,
        included_sources,
        all_functions,
        problems,
        has_assert,
    }
}

fn sorted_into_files<'db>(
    db: &'db dyn Db,
    unit: Unit,
    text: Arc<SourceText>,
    items: &[PlacedItem],
    sources: &[Option<Arc<String>>],
) -> (Vec<ParsedFile<'db>>, Vec<Function<'db>>) {
    let empty = |path, text| ParsedFile {
        path,
        text,
        functions: Vec::new(),
        declarations: Vec::new(),
    };
    let (mut files, mut all_functions) = (vec![empty(unit.path(db).clone(), text)], Vec::new());
    let mut indices: FxHashMap<*const IncludedFile, usize> = FxHashMap::default();
    for (position, placed) in items.iter().enumerate() {
        let PlacedItem {
            file,
            start,
            item,
            is_damaged,
        } = placed;
        let function = sources[position].as_ref().map(|source| {
            let name = item.tokens[item.names.first.unwrap_or(0)].symbol;
            let home = match file {
                _ if item.is_from_system() => Home::System,
                Some(file) => Home::Included(db.file(&file.path)),
                None => Home::Main,
            };
            let (item, source) = (Arc::clone(item), Arc::clone(source));
            Function::new(db, unit, name, home, item, position, source, *is_damaged)
        });
        all_functions.extend(function);
        if item.is_from_system()
            || !(function.is_some()
                || file.is_none()
                || item.may_hide_body()
                || item.is_annotated())
        {
            continue;
        }
        let index = file.as_ref().map_or(0, |file| {
            *indices.entry(Arc::as_ptr(file)).or_insert_with(|| {
                files.push(empty(plain_path(&file.path), Arc::clone(&file.text)));
                files.len() - 1
            })
        });
        match function {
            Some(function) => files[index].functions.push((*start, function)),
            None => files[index].declarations.push(position),
        }
    }
    (files, all_functions)
}

struct Headers<'db>(&'db dyn Db);

impl Files for Headers<'_> {
    fn read(&self, path: &Path) -> Option<Result<Arc<SourceText>, String>> {
        self.0.file(path).contents(self.0).clone()
    }

    fn read_bytes(&self, path: &Path) -> Option<Result<Arc<SourceText>, String>> {
        self.0.resource(path).contents(self.0).clone()
    }

    fn shared(&self) -> Option<&SharedHeaders> {
        Some(&self.0.shared().headers)
    }

    fn poll(&self) {
        self.0.unwind_if_revision_cancelled();
    }
}

/// The tokens that some clauses become, where no macro is defined.
pub(crate) fn annotation_tokens(db: &dyn Db, unit: Unit, clauses: &str) -> Vec<Token> {
    let text = Arc::new(SourceText::new(format!("/*@ {clauses} */ int x;")));
    let read = preprocess(
        Path::new(""),
        &text,
        &Default::default(),
        &Headers(db),
        None,
    );
    let items = outline(&read, unit.build(db).dialect, None).items;
    items
        .first()
        .map(|it| it.item.tokens[..it.item.tokens.len() - it.item.plain_interface().len()].to_vec())
        .unwrap_or_default()
}

impl Function<'_> {
    pub fn is_in_main_file(self, db: &dyn Db) -> bool {
        self.home(db) == Home::Main
    }
}
