//! Edits redo only what they touch, and end where a cold run would.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use ambit_harness::corpus::libraries;
use ambit_harness::generator::generate;
use ambit_harness::storm::TYPED;
use ambit_ide::{Details, Diagnostic, FileView, PlacedFunction, SourceText, Stage};
use ambit_workspace::{Configuration, Configurator, Counts, Database, Program, STACK_SIZE, Unit};
use fastrand::Rng;

use crate::Project;

struct Editor<'a> {
    db: Database,
    program: Program,
    unit: Unit,
    path: &'a Path,
}

impl Editor<'_> {
    fn new<'a>(path: &'a Path, configuration: &Configuration) -> Editor<'a> {
        let db = Database::default();
        let unit = db.add_unit(path, configuration.clone());
        db.start_editing(unit);
        Editor {
            program: db.add_program(vec![unit], Vec::new()),
            unit,
            db,
            path,
        }
    }

    fn results(&mut self, text: &str) -> (Vec<PlacedFunction>, Vec<Diagnostic>, Vec<Details>) {
        self.db
            .set_text(self.path, Some(Arc::new(SourceText::new(text.to_owned()))));
        let file = FileView::new(&self.db, self.program, self.unit, Stage::Settled);
        let functions = file.functions();
        let diagnostics = file.diagnostics(&functions);
        let details = (0..functions.len())
            .map(|it| file.details(it, true))
            .collect();
        ambit_workspace::Db::shared(&self.db)
            .store()
            .iter()
            .for_each(|it| it.flush());
        (functions, diagnostics, details)
    }

    fn counts(&mut self, text: &str) -> Counts {
        self.results(text);
        self.db.take_counts()
    }
}

const SOURCE: &str = "#include <assert.h>
#include <stdio.h>
#define LIMIT 8
struct pair { int a, b; };
int first(int x) {
    return x + 1;
}
int second(struct pair *p) {
    assert(p->b > 0);
    printf(\"%s:%d\", __FILE__, __LINE__);
    return p->b / LIMIT;
}
int third(int x) {
    return x * 2;
}
";

/// The work that one replacement in `SOURCE` causes.
fn work_after(old: &str, new: &str) -> Counts {
    let project = Project::new(&[]);
    let path = project.path("file.c");
    let mut editor = Editor::new(&path, &Configurator::default().configure(&path));
    assert_eq!(editor.counts(SOURCE).analyzed, 3);
    assert!(SOURCE.contains(old));
    editor.counts(&SOURCE.replacen(old, new, 1))
}

#[test]
fn an_edit_inside_a_function_redoes_that_function_alone() {
    let counts = work_after("x * 2", "x * 2 - x / 0");
    let once = Counts {
        expanded_chunks: 1,
        edited_trees: 1,
        lowered: 1,
        analyzed: 1,
        ..Counts::default()
    };
    assert_eq!(
        Counts {
            refined: 0,
            ..counts
        },
        once
    );
    assert!(counts.refined <= 1);
}

#[test]
fn callers_are_analyzed_again_only_when_the_summary_changes() {
    let chain = "int leaf(int x) { int y = x & 7; return y; }
int middle(int x) { return leaf(x) + 1; }
int top(int x) { return middle(x) * 2; }";
    let project = Project::new(&[("ambit.toml", "refine = []")]);
    let path = project.path("file.c");
    let mut editor = Editor::new(&path, &Configurator::default().configure(&path));
    assert_eq!(editor.counts(chain).analyzed, 3);
    let same = editor.counts(&chain.replace("x & 7", "(unsigned)x % 8"));
    assert!(same.analyzed == 1 && same.refined <= 1, "{same:?}");
    assert_eq!(editor.counts(&chain.replace("x & 7", "x & 15")).analyzed, 3);
}

#[test]
fn an_edit_to_pointers_reruns_only_the_functions_whose_answers_change() {
    let text = "struct a { int x, y; }; struct b { int u; };
void writes(struct a *a, struct b *b) { a->x = 1; b->u = a->y; }
int reads(struct a *a) { return a->y; }
void casts(struct a *a) { int n = 0; }";
    let project = Project::new(&[("ambit.toml", "refine = []")]);
    let path = project.path("file.c");
    let mut editor = Editor::new(&path, &Configurator::default().configure(&path));
    assert_eq!(editor.counts(text).analyzed, 3);
    assert_eq!(editor.counts(&text.replace("n = 0", "n = 1")).analyzed, 1);
    assert_eq!(
        editor.counts(&text.replace("n = 0", "n = a->x")).analyzed,
        1
    );
    // Now the stores of `writes` can reach each other.
    assert_eq!(
        editor
            .counts(&text.replace("n = 0", "n = a->x + ((struct b *)a)->u"))
            .analyzed,
        2
    );
}

#[test]
fn half_typed_code_redoes_its_function_alone() {
    for typed in ["x +", "x + (", "1; if (x) {", "1; }", "\"", "assert(x"] {
        assert_eq!(work_after("x + 1;", typed).analyzed, 1, "{typed}");
    }
}

#[test]
fn comments_and_blank_lines_analyze_nothing() {
    assert_eq!(
        work_after("return x + 1;", "\n\n/* why */ return x +\n 1; // so").analyzed,
        0
    );
    assert_eq!(
        work_after(
            "#include <assert.h>",
            "// A licence.\n\n#include <assert.h>"
        )
        .analyzed,
        0
    );
    assert_eq!(
        work_after("p->b > 0", "p->b /* positive */>\n0").analyzed,
        0
    );
}

#[test]
fn a_declaration_analyzes_only_the_functions_that_it_changes() {
    assert_eq!(work_after("LIMIT 8", "LIMIT 4").analyzed, 1);
    assert_eq!(work_after("int a, b;", "long a; int b;").analyzed, 1);
    assert_eq!(
        work_after("int first", "typedef int unused;\nint first").analyzed,
        0
    );
}

#[test]
fn a_sketch_costs_one_function_however_many_it_calls() {
    let chain: String = (1..50)
        .map(|it| format!("int f{it}(int x) {{ return f{}(x) + 1 / 0; }}\n", it - 1))
        .collect();
    let project = Project::new(&[("file.c", &chain)]);
    let path = project.path("file.c");
    let editor = Editor::new(&path, &Configurator::default().configure(&path));
    let file = FileView::new(&editor.db, editor.program, editor.unit, Stage::Sketch);
    assert_eq!(
        file.diagnostics_of(&file.function(48))[0].code,
        "division-by-zero"
    );
    let counts = editor.db.take_counts();
    assert_eq!((counts.lowered, counts.analyzed, counts.refined), (1, 1, 0));
}

#[test]
fn results_that_find_no_room_are_made_again_the_same() {
    let path = libraries().unwrap()[0].folder().join("trees.c");
    let (text, configuration) = (
        std::fs::read_to_string(&path).unwrap(),
        Configurator::default().configure(&path),
    );
    let [mut roomy, mut tight] = [(); 2].map(|()| Editor::new(&path, &configuration));
    tight.db.set_cache_capacity(1);
    assert!(roomy.results(&text) == tight.results(&text));
    assert!(tight.db.cache_size() < roomy.db.cache_size() / 4);
    assert!(tight.db.take_counts().analyzed > roomy.db.take_counts().analyzed);
}

#[test]
fn a_header_is_read_once_where_its_macros_agree() {
    let file = |before: &str| {
        format!(
            "{before}\n#include <stdio.h>\n#include \"size.h\"\nint f(void) {{ return 8 / size; }}\n"
        )
    };
    let project = Project::new(&[(
        "size.h",
        "#ifdef EMPTY\nenum { size };\n#else\nenum { size = 4 };\n#endif\n",
    )]);
    let (db, mut configurator) = (Database::default(), Configurator::default());
    for (name, before, read, reports) in [
        ("a.c", "", 2, 0),
        ("b.c", "#define OTHER", 0, 0),
        ("c.c", "#define EMPTY", 1, 1),
        ("d.c", "", 0, 0),
    ] {
        let path = project.write(name, file(before));
        let unit = db.add_unit(&path, configurator.configure(&path));
        let file = FileView::new(
            &db,
            db.add_program(vec![unit], Vec::new()),
            unit,
            Stage::Settled,
        );
        let found = file.diagnostics(&file.functions()).len();
        assert_eq!(
            (db.take_counts().read_headers, found),
            (read, reports),
            "{name}"
        );
    }
}

#[test]
fn the_readings_that_were_used_longest_ago_make_room() {
    let macros = String::from_iter((0..30_000).map(|it| format!("#define M{it}\n")));
    let (project, db, mut configurator) = (
        Project::new(&[("common.h", "int common;\n")]),
        Database::default(),
        Configurator::default(),
    );
    let mut read = |file: usize, header: usize| {
        let path = project.write(
            &format!("{file}.c"),
            format!("#include \"common.h\"\n#include \"{header}.h\"\n"),
        );
        ambit_workspace::parsed(&db, db.add_unit(&path, configurator.configure(&path)));
        db.take_counts().read_headers
    };
    for header in 0..14 {
        project.write(&format!("{header}.h"), &macros);
        assert_eq!(read(header, header), if header == 0 { 2 } else { 1 });
    }
    assert_eq!((read(20, 13), read(21, 0)), (0, 1));
}

fn follows_random_edits(path: &Path, original: &str, seed: u64, edits: usize) {
    let configuration = Configurator::default().configure(path);
    let (mut random, mut editor, mut text) = (
        Rng::with_seed(seed),
        Editor::new(path, &configuration),
        original.to_owned(),
    );
    // With a store, results of an earlier text may come back, and must still be those of a run without one.
    if seed.is_multiple_of(2) {
        editor
            .db
            .attach(Arc::new(ambit_workspace::Store::temporary()));
    }
    let mut cold = HashMap::new();
    for edit in 0..edits {
        let at = random.usize(..=text.len());
        let end = (at + random.choice([0, 0, 1, 5, 60]).unwrap()).min(text.len());
        match random.u8(..6) {
            0 => text = original.to_owned(),
            1 => text.replace_range(at..end, ""),
            _ => text.replace_range(at..end, random.choice(TYPED).unwrap()),
        }
        let results = editor.results(&text);
        let failure = results
            .1
            .iter()
            .find(|diagnostic| diagnostic.message.contains("Ambit failed"));
        assert_eq!(failure, None, "seed {seed}, edit {edit}:\n{text}");
        let expected = cold
            .entry(text.clone())
            .or_insert_with(|| Editor::new(path, &configuration).results(&text));
        assert!(results == *expected, "seed {seed}, edit {edit}:\n{text}");
    }
}

#[test]
fn incremental_equals_cold_after_random_edits() {
    let test = || {
        let project = Project::new(&[]);
        for seed in 0..8 {
            let text = format!("{SOURCE}{}", generate(seed));
            follows_random_edits(&project.path("file.c"), &text, seed, 50);
        }
        let real = libraries().unwrap()[0].folder().join("trees.c");
        follows_random_edits(&real, &std::fs::read_to_string(&real).unwrap(), 0, 80);
    };
    std::thread::Builder::new()
        .stack_size(STACK_SIZE)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn an_edit_that_leaves_the_interference_equal_redoes_no_other_function() {
    let text = "#include <pthread.h>
static pthread_mutex_t lock;
static int total;
static void *work(void *it) { pthread_mutex_lock(&lock); total = 1; pthread_mutex_unlock(&lock); return it; }
int main(void) { pthread_t it; pthread_create(&it, 0, work, 0); work(0); }
int twice(int x) { return x * 2; }";
    let project = Project::new(&[]);
    let path = project.path("file.c");
    let mut editor = Editor::new(&path, &Configurator::default().configure(&path));
    editor.counts(text);
    let counts = editor.counts(&text.replace("x * 2", "x * 3"));
    assert!(counts.analyzed == 1 && counts.refined <= 1, "{counts:?}");
}

#[test]
fn a_program_without_threads_runs_no_analysis_of_them() {
    let project = Project::new(&[]);
    let path = project.path("file.c");
    let mut editor = Editor::new(&path, &Configurator::default().configure(&path));
    assert_eq!(editor.counts(SOURCE).followed_threads, 0);
    let with_handler = format!("{SOURCE}void SysTick_Handler(void) {{}}\n");
    assert_eq!(editor.counts(&with_handler).followed_threads, 1);
}
