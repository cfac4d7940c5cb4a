//! The queries from a file's text to each function's IR.
//!
//! Two of them stop changes from spreading. [`interfaces`] leaves out function bodies, so an edit in
//! one leaves the file's scope as it was. [`ir`] leaves out positions, so a function is analyzed
//! again only when its meaning has changed.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;
use std::sync::Arc;

use ambit_lower::{FileScope, Load, Lowered};
use ambit_preprocess::{
    Files, Problem, ProblemKind, SharedHeaders, SourceText, Span, Symbol, preprocess,
};
use ambit_syntax::{Item, PlacedItem, outline};

use crate::database::Counter;
use crate::{Db, Unit};

/// A function that a unit defines. It stays the same one while its name does.
#[salsa::tracked(debug)]
pub struct Function<'db> {
    #[returns(copy)]
    pub unit: Unit,
    #[returns(copy)]
    pub name: Symbol,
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

#[derive(PartialEq, Eq, salsa::SalsaValue)]
pub struct Parsed<'db> {
    pub text: Arc<SourceText>,
    pub items: Vec<PlacedItem>,
    /// Those that the main file defines, each with the offset that its spans count from.
    pub functions: Vec<(u32, Function<'db>)>,
    /// With those from headers.
    pub(crate) all_functions: Vec<Function<'db>>,
    pub problems: Vec<Problem>,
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
                kind: ProblemKind::Directive,
                message: format!("the file {cause}"),
            });
            Arc::new(SourceText::new(String::new()))
        });
    let previous =
        shared.front_ends.get(&unit).map(|it| Arc::clone(&it)).filter(|it| it.0 == *build);
    let preprocessed = preprocess(
        path,
        &text,
        &build.preprocessor,
        &Headers(db),
        previous.as_ref().map(|it| &it.1),
    );
    let outline = outline(&preprocessed, build.dialect, previous.as_ref().map(|it| &it.2));
    shared.count(Counter::ExpandedChunks, preprocessed.expanded);
    shared.count(Counter::ReadHeaders, preprocessed.read_headers);
    for chunk in &preprocessed.chunks {
        let placed = |problem: &Problem| Problem {
            span: problem.span.offset_by(chunk.start),
            ..problem.clone()
        };
        problems.extend(chunk.expansion.problems.iter().map(placed));
    }
    let items = outline.items.clone();
    if shared.edited.contains(&unit) {
        shared.front_ends.insert(unit, Arc::new((Arc::clone(build), preprocessed, outline)));
    }
    let defined = items.iter().enumerate().filter(|(_, it)| it.item.body.is_some());
    let functions = defined.map(|(position, PlacedItem { start, item, source })| {
        let span = item.span().offset_by(*start);
        let is_damaged =
            problems.iter().any(|it| it.span.overlaps(span) && it.kind != ProblemKind::Annotation);
        let name = item.tokens[item.names.first.unwrap_or(0)].symbol;
        (
            *start,
            Function::new(
                db,
                unit,
                name,
                Arc::clone(item),
                position,
                source.clone().unwrap_or_default(),
                is_damaged,
            ),
        )
    });
    let mut functions: Vec<(u32, Function<'_>)> = functions.collect();
    let all_functions = functions.iter().map(|(_, function)| *function).collect();
    functions.retain(|(_, function)| !function.item(db).is_from_header());
    Parsed { functions, all_functions, text, items, problems }
}

#[salsa::tracked(no_eq)]
pub fn file_scope(db: &dyn Db, unit: Unit) -> FileScope {
    let Interfaces { items, lacks_headers } = interfaces(db, unit);
    FileScope::new(
        unit.path(db).to_string_lossy().into(),
        items.clone(),
        unit.build(db).target.clone(),
        *lacks_headers,
    )
}

#[salsa::tracked]
pub fn lowered<'db>(db: &'db dyn Db, function: Function<'db>) -> Lowered {
    let (shared, key) = (db.shared(), (function.unit(db), function.name(db)));
    db.unwind_if_revision_cancelled();
    let (scope, item) = (file_scope(db, function.unit(db)), function.item(db));
    let (position, is_damaged) = (function.position(db), function.is_damaged(db));
    let mut kept = shared.take_tree(key);
    let lowered =
        contain(|| ambit_lower::lower_function(scope, position, item, is_damaged, &mut kept));
    shared.count(Counter::Lowered, 1);
    shared.count(Counter::EditedTrees, std::mem::take(&mut kept.edits));
    shared.keep_tree(key, kept);
    lowered.unwrap_or_else(|message| Lowered::failed(item, message))
}

/// A query of its own, so that a report need not be made again when another declaration changes.
#[salsa::tracked]
pub fn name_behind<'db>(
    db: &'db dyn Db,
    function: Function<'db>,
    parameter: u32,
    loads: Vec<Load>,
) -> Option<String> {
    let (scope, position) = (file_scope(db, function.unit(db)), function.position(db));
    ambit_lower::name_behind(scope, position, function.item(db), parameter, &loads)
}

/// The items of a unit, equal as long as only function bodies and positions change.
struct Interfaces {
    items: Vec<Arc<Item>>,
    lacks_headers: bool,
}

impl PartialEq for Interfaces {
    fn eq(&self, other: &Interfaces) -> bool {
        let is_same = |(a, b): (&Arc<Item>, &Arc<Item>)| Arc::ptr_eq(a, b) || a.has_interface_of(b);
        (self.lacks_headers, self.items.len()) == (other.lacks_headers, other.items.len())
            && self.items.iter().zip(&other.items).all(is_same)
    }
}

#[salsa::tracked]
fn interfaces(db: &dyn Db, unit: Unit) -> Interfaces {
    let parsed = parsed(db, unit);
    Interfaces {
        items: parsed.items.iter().map(|placed| Arc::clone(&placed.item)).collect(),
        lacks_headers: parsed
            .problems
            .iter()
            .any(|problem| problem.kind == ProblemKind::MissingHeader),
    }
}

#[salsa::tracked]
pub(crate) fn ir<'db>(db: &'db dyn Db, function: Function<'db>) -> Option<Arc<ambit_ir::Function>> {
    lowered(db, function).function.clone()
}

/// Keeps a bug that one function runs into from costing the others. Cancellation passes through.
pub(crate) fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        match text.and_then(|text| text.lines().next()) {
            Some(cause) => {
                format!("Ambit failed on this function ({cause}); please report it as a bug")
            }
            None => resume_unwind(panic),
        }
    })
}

struct Headers<'db>(&'db dyn Db);

impl Files for Headers<'_> {
    fn read(&self, path: &Path) -> Option<Result<Arc<SourceText>, String>> {
        self.0.file(path).contents(self.0).clone()
    }

    fn shared(&self) -> Option<&SharedHeaders> {
        Some(&self.0.shared().headers)
    }

    fn poll(&self) {
        self.0.unwind_if_revision_cancelled();
    }
}
