//! The ways in which one object comes to have two names. Each is a program of its own, since one
//! conversion anywhere in a program relates two records everywhere.

use std::process::Command;

use ambit_harness::command::{Ambit, output_of};

use crate::Project;

/// `probe` is on line 2, and fails where its arguments overlap.
const START: &str = "struct A { int x, y; }; struct B { int u, v; };
static void probe(struct A *a, struct B *b) { a->x = 1; b->u = 2; assert(a->x == 1); }
";

const HEADERS: [&str; 5] = ["assert.h", "stdint.h", "stdlib.h", "string.h", "unistd.h"];

/// Declarations, and the body of `main`, which has a `struct A a`.
const ALIASES: &[(&str, &str)] = &[
    ("", "probe(&a, (struct B *)&a);"),
    (
        "static void *same(void *p) { return p; }",
        "probe(&a, same(&a));",
    ),
    ("", "probe(&a, (struct B *)((uintptr_t)&a ^ 0));"),
    (
        "",
        "union { struct A a; struct B b; } u; probe(&u.a, &u.b);",
    ),
    (
        "",
        "static char pool[32]; probe((struct A *)(pool + 8), (struct B *)(pool + 8));",
    ),
    (
        "struct H { void *p; }; struct G { void *q; };",
        "struct H h = { &a }; struct G g; memcpy(&g, &h, sizeof g); probe(&a, g.q);",
    ),
    (
        "struct H { struct A *p; }; struct G { struct B *p; };",
        "struct H h = { &a }; probe(&a, ((struct G *)&h)->p);",
    ),
    (
        "",
        "union { void *p; uintptr_t n; } u = { &a }; probe(&a, (struct B *)u.n);",
    ),
    (
        "",
        "uintptr_t n = (uintptr_t)&a; struct B *b; memcpy(&b, &n, sizeof b); probe(&a, b);",
    ),
    (
        "static void copy(char *to, const char *from) { for (int i = 0; i < 8; i++) to[i] = from[i]; }",
        "void *p = &a, *q; copy((char *)&q, (char *)&p); probe(&a, q);",
    ),
    (
        "static struct A g; static uintptr_t n = (uintptr_t)&g;",
        "probe(&g, (struct B *)n);",
    ),
    (
        "static void *g;",
        "__atomic_store_n(&g, &a, 0); probe(&a, __atomic_load_n(&g, 0));",
    ),
    (
        "",
        "char *end; strtol((char *)&a, &end, 10); probe(&a, (struct B *)end);",
    ),
    (
        "static struct A all[2]; static int order(const void *p, const void *q) { probe(all, (void *)p); probe(all, (void *)q); return 0; }",
        "qsort(all, 2, sizeof a, order);",
    ),
    (
        "static void *(*move)(void *, const void *, size_t) = memmove;",
        "probe(&a, move(&a, &a, 0));",
    ),
    (
        "",
        "int ends[2]; void *p = &a, *q; if (!pipe(ends) && write(ends[1], &p, 8) == 8 && read(ends[0], &q, 8) == 8) probe(&a, q);",
    ),
    (
        "",
        "union { struct { int p; struct A a; } s; struct { int q, r[2]; } t; } u; probe(&u.s.a, (struct B *)u.t.r);",
    ),
    (
        "struct H { long n; char data[]; };",
        "struct H *h = calloc(1, 64); probe((struct A *)h->data, (struct B *)(h + 1));",
    ),
    (
        "struct O { long n, z; }; struct P { long n; struct A a; };",
        "struct O o; probe(&((struct P *)&o)->a, (struct B *)&o.z);",
    ),
    (
        "struct O { struct A a; struct B b; };",
        "struct O o; probe(&o.a + 1, &o.b);",
    ),
    (
        "struct H { long n; char data[32]; }; struct I { long k; char data[16]; };",
        "struct H h; probe((struct A *)(h.data + 8), (struct B *)((struct I *)h.data)->data);",
    ),
];

/// Each has a call through a pointer, or of null that has been moved, that overruns.
const UNCHECKED: &[(&str, &str)] = &[
    (
        "static void (*const table[])(int) = { harmless, store };",
        "table[getpid() > 0](7);",
    ),
    (
        "struct I { void (*a)(int), (*b)(int); }; static struct { long k; struct I i; void (*c)(int); } o = { .c = harmless }; static void set(void (**p)(int)) { p[1] = store; }",
        "set(&o.i.b); o.c(7);",
    ),
    (
        "static void two(int i, int j) { cells[i] = 0; } static void (*table[])() = { harmless, two };",
        "two(0, 0); table[getpid() > 0](7);",
    ),
    (
        "static void (*p)(int) = harmless, (*q)(int) = store;",
        "int ends[2]; pipe(ends); write(ends[1], &q, 8); read(ends[0], &p, 8); p(7);",
    ),
    (
        "static void clear(int *q) { if (q) *q = 0; } static void second(struct A *p) { clear(&p->y); }",
        "second(0);",
    ),
    (
        "static void third(int *p) { int *q = p + 2; if (q) *q = 0; }",
        "third(0);",
    ),
];

fn includes() -> impl Iterator<Item = &'static str> {
    HEADERS.into_iter().flat_map(|it| ["-include", it])
}

pub fn with(settings: &[&str]) -> Ambit {
    crate::ambit()
        .with(["--set", "refine=[]"])
        .with(settings)
        .with(["--"])
        .with(includes())
}

pub fn program((declarations, body): (&str, &str)) -> String {
    format!("{START}{declarations}\nint main(void) {{ struct A a = {{ 0 }}; {body} }}\n")
}

pub fn is_probe_proved(ambit: &Ambit, project: &Project) -> bool {
    let checks = ambit.check(&project.path("a.c")).unwrap().checks;
    let mut own = checks
        .iter()
        .filter(|it| it.line == 2 && it.kind == "assertion");
    own.next().expect("the probe has a check").is_proved()
}

pub fn fails_when_run(project: &Project) -> bool {
    let mut gcc = Command::new("gcc");
    gcc.current_dir(project.path("")).args(includes());
    output_of(gcc.args(["-w", "a.c"])).unwrap();
    let run = Command::new(project.path("a.out")).output().unwrap();
    String::from_utf8_lossy(&run.stderr).contains("a->x == 1")
}

#[test]
fn records_that_share_memory_are_not_called_separate() {
    for &route in ALIASES {
        let project = Project::new(&[("a.c", &program(route))]);
        assert!(fails_when_run(&project), "{route:?} does not fail");
        for settings in [&[][..], &["--entry", "main"]] {
            assert!(!is_probe_proved(&with(settings), &project), "{route:?}");
        }
    }
}

#[test]
fn records_that_only_share_an_allocator_are_separate_unless_a_setting_says_otherwise() {
    let wrapper = "static void *get(size_t n) { void *p = malloc(n); if (!p) abort(); return p; }";
    // From `main`, the analysis of shapes would tell the two allocations apart under any setting.
    let caller = format!("{wrapper} void run(void *context) {{ probe(get(8), get(8)); }}");
    let project = Project::new(&[("a.c", &program((&caller, "")))]);

    assert!(is_probe_proved(&with(&[]), &project));
    assert!(!is_probe_proved(
        &with(&["--set", "aliasing=any"]),
        &project
    ));
}

#[test]
fn a_fault_behind_a_pointer_leaves_a_check_in_doubt() {
    let start = "static int cells[4]; static void harmless(int i) {} static void store(int i) { cells[i] = 1; }";
    for &(declarations, body) in UNCHECKED {
        let text = format!(
            "struct A {{ int x, y; }};\n{start}\n{declarations}\nint main(void) {{ store(0); {body} }}\n"
        );
        let project = Project::new(&[("a.c", &text)]);
        let checks = with(&["--entry", "main"])
            .check(&project.path("a.c"))
            .unwrap()
            .checks;
        let is_about_it =
            |kind: &str| kind == "out-of-bounds" || body.contains("(0);") && !body.contains("(7)");
        assert!(
            checks
                .iter()
                .any(|it| is_about_it(&it.kind) && !it.is_proved() && it.verdict != "requires"),
            "{text}"
        );
    }
}
