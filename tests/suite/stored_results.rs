//! What the store gives is what a run without it would make, and an edit redoes only what depends on it.

use std::path::Path;
use std::sync::Arc;

use ambit_harness::corpus::repository;
use ambit_ide::{Details, FileView, PlacedFunction, SourceText, Stage};
use ambit_workspace::{Configurator, Counts, Database, STACK_SIZE, Store};
use fastrand::Rng;
use regex::Regex;

use crate::Project;

type Results = Vec<(Vec<PlacedFunction>, Vec<Details>)>;

/// Of a new process, as far as the store is concerned.
fn run(
    root: &Path,
    files: &[(&str, String)],
    store: Option<&Arc<Store>>,
    configurator: &mut Configurator,
) -> (Results, Counts) {
    let mut db = Database::default();
    db.set_root(root);
    store.into_iter().for_each(|it| db.attach(Arc::clone(it)));
    let units = Vec::from_iter(
        files
            .iter()
            .map(|it| db.add_unit(&root.join(it.0), configurator.configure(&root.join(it.0)))),
    );
    files.iter().for_each(|it| {
        db.set_text(
            &root.join(it.0),
            Some(Arc::new(SourceText::new(it.1.clone()))),
        )
    });
    let program = db.add_program(units.clone(), Vec::new());
    let of_unit = |&unit: &_| {
        let file = FileView::new(&db, program, unit, Stage::Settled);
        let functions = file.functions();
        let details = (0..functions.len())
            .map(|it| file.details(it, false))
            .collect();
        (functions, details)
    };
    let results = units.iter().map(of_unit).collect();
    store.into_iter().for_each(|it| it.flush());
    (results, db.take_counts())
}

pub fn with_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(STACK_SIZE)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

const CALLER: &str = "#include <stdlib.h>
#include <string.h>
struct box { char *name, *data; };
extern const int table[3];
extern int shared;
int pick(int); void keep(char *); char *make(void); int spin(int); void look(int); int outside(int);
int divides(void) { return 10 / pick(1); }
int reads(void) { return 10 / table[1]; }
int leaks(void) { char *p = malloc(4); if (!p) return 0; keep(p); return 1; }
int owns(void) { char *p = make(); return p != 0; }
void destroy(struct box *b) { free(b->name); free(b); }
int waits(int n) { return spin(n); }
int counts(void) { return 10 / (shared + 1); }
int asks(void) { return outside(0); }
void branches(int key) { if (key) look(key); }
int alone(int n) { int sum = 0; for (int i = 0; i < 9; i++) sum += i; return sum + n; }
";
const CALLEES: &str = "#include <stdlib.h>
struct box { char *name, *data; };
const int table[3] = { 1, 2, 3 };
int shared;
static char *kept;
int waits(int), outside(int n); void branches(int);
int pick(int n) { return n; }
static void deeper(char *p) { kept = p; }
void keep(char *p) { deeper(p); }
char *make(void) { return kept; }
void fill(struct box *b) { b->name = malloc(1); b->data = 0; }
int spin(int n) { return n; }
void look(int n) { (void)n; }
void starts(int key) { branches(key); }
";

#[test]
fn each_way_in_which_another_file_bears_on_a_report_is_noticed() {
    let edits = [
        ("return n; }\nstatic", "return n - 1; }\nstatic"),
        ("{ 1, 2, 3 }", "{ 1, 0, 3 }"),
        ("{ kept = p; }", "{ (void)p; }"),
        ("return kept;", "return malloc(4);"),
        ("b->data = 0;", "b->data = malloc(1);"),
        ("spin(int n) { return n;", "spin(int n) { return waits(n);"),
        (
            "int waits(int), outside(int n);",
            "int waits(int);\n//@ requires n > 0;\nint outside(int n);",
        ),
        ("void starts(", "//@ secret key;\nvoid starts("),
        (
            "int shared;",
            "int shared; void TIM_IRQHandler(void) { shared++; }",
        ),
    ];
    with_stack(move || {
        let (project, configurator) = (Project::new(&[]), &mut Configurator::default());
        let mut results = |callees: String, store| {
            run(
                &project.path(""),
                &[("a.c", CALLER.into()), ("b.c", callees)],
                store,
                configurator,
            )
            .0
        };
        let (before, stores) = (
            results(CALLEES.into(), None),
            edits.map(|_| Arc::new(Store::temporary())),
        );
        let mut noticed = 0;
        for ((old, new), store) in edits.into_iter().zip(&stores) {
            assert!(
                CALLEES.contains(old) && results(CALLEES.into(), Some(store)) == before,
                "{old}"
            );
            let cold = results(CALLEES.replace(old, new), None);
            assert!(
                results(CALLEES.replace(old, new), Some(store)) == cold,
                "{new}"
            );
            noticed += usize::from(cold[0] != before[0]);
        }
        assert!(
            noticed >= edits.len() - 1,
            "only {noticed} edits bear on the caller"
        );
    });
}

#[test]
fn only_what_depends_on_an_edit_is_analyzed_again_in_any_checkout() {
    with_stack(|| {
        let (store, configurator) = (Arc::new(Store::temporary()), &mut Configurator::default());
        let mut analyzed = |caller: String| {
            run(
                &Project::new(&[]).path(""),
                &[("a.c", caller), ("b.c", CALLEES.into())],
                Some(&store),
                configurator,
            )
            .1
            .analyzed
        };
        assert_eq!(analyzed(CALLER.into()), 18);
        assert_eq!(analyzed(CALLER.into()), 0);
        assert_eq!(analyzed(format!("// A comment.\n\n{CALLER}")), 0);
        assert_eq!(analyzed(CALLER.replace("i < 9", "i < 7")), 1);
    });
}

/// `AMBIT_EDITS` asks for more.
#[test]
fn warm_equals_cold_after_random_edits() {
    let edits = std::env::var("AMBIT_EDITS").map_or(3, |it| it.parse().unwrap());
    let names = [
        "leaks",
        "shapes",
        "termination",
        "races",
        "secrets",
        "contracts",
        "paths",
        "recursion",
        "record_invariants",
    ];
    with_stack(move || {
        let (project, configurator, mut random) = (
            Project::new(&[]),
            &mut Configurator::default(),
            Rng::with_seed(edits),
        );
        // A number that changes, or a simple statement that goes.
        let part = Regex::new(r"\b\d+\b|(?m)^ +[\w*][^;{}\n]*;").unwrap();
        for name in names {
            let store = Arc::new(Store::temporary());
            let mut text =
                std::fs::read_to_string(repository().join(format!("tests/cases/{name}.c")))
                    .unwrap();
            for edit in 0..=edits {
                let mut results = |store| {
                    run(
                        &project.path(""),
                        &[("a.c", text.clone())],
                        store,
                        configurator,
                    )
                    .0
                };
                let warm = results(Some(&store));
                assert!(
                    edit == 0 || warm == results(None),
                    "{name}, edit {edit}:\n{text}"
                );
                for _ in 0..4 {
                    let found = random
                        .choice(Vec::from_iter(part.find_iter(&text)))
                        .unwrap();
                    text.replace_range(
                        found.range(),
                        if found.as_str().ends_with(';') {
                            ";"
                        } else {
                            ["0", "1", "9"][random.usize(..3)]
                        },
                    );
                }
            }
        }
    });
}

#[test]
fn pointers_and_threads_are_followed_again_only_where_they_may_differ() {
    let main = "#include <pthread.h>
extern int (*hook)(void), first; int count;
static void *worker(void *unused) { count++; return unused; }
int main(void) { pthread_t t; pthread_create(&t, 0, worker, 0); pthread_join(t, 0); count++; return 10 / hook() + first; }\n";
    let others =
        String::from_iter((0..200).map(|it| format!("int f{it}(void) {{ return {it}; }}\n")))
            + "int first = 1;\nint (*hook)(void) = f1;\n";
    with_stack(move || {
        let (project, configurator, store) = (
            Project::new(&[]),
            &mut Configurator::default(),
            Arc::new(Store::temporary()),
        );
        let mut results = |(old, new): (&str, &str), store| {
            let files = [
                ("a.c", main.replace(old, new)),
                ("b.c", others.replace(old, new)),
            ];
            run(&project.path(""), &files, store, configurator)
        };
        let before = results(("", ""), Some(&store)).0;
        for (edit, pointers, threads, changes) in [
            (
                ("int count;", "int count; // moves nothing that counts"),
                0,
                0,
                false,
            ),
            (("return 7;", "return 8;"), 0, 1, false),
            (("= f1;", "= f0;"), 1, 1, true),
            (("pthread_join(t, 0);", "pthread_self();    "), 1, 1, true),
        ] {
            let (warm, counts) = results(edit, Some(&store));
            assert_eq!(
                (counts.followed_pointers, counts.followed_threads),
                (pointers, threads),
                "{edit:?}"
            );
            assert!(warm == results(edit, None).0, "{edit:?}");
            assert!(!changes || warm[0] != before[0], "{edit:?}");
        }
    });
}
