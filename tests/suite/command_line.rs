//! `ambit show` and `ambit check`, as a user runs them.

use std::process::Command;

use expect_test::expect;

use crate::{PROGRAM, Project};

pub const FAULTY: &str = "int fill(void) {
    int table[8];
    for (int i = 0; i <= 8; i++)
        table[i] = 0;
    return 1;
}
";
const NEEDS_SIZE: &str =
    "#include \"size.h\"\nint f(void) { int size = SIZE * SCALE; return size; }\n";

/// The exit status, and all that was printed.
pub fn run(project: &Project, arguments: &str) -> (i32, String) {
    let output = Command::new(PROGRAM)
        .args(arguments.split(' '))
        .current_dir(project.path(""))
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn show_prints_hints_and_diagnostics_in_place() {
    let (status, output) = run(&Project::new(&[("a.c", FAULTY)]), "show a.c");
    assert_eq!(status, 1);
    expect![[r#"
          | «1 warning»
        1 | int fill(void) {
        2 |     int table[8];
        3 |     for (int i = 0; i <= 8; i++)
        4 |         table[i] = 0;
          |         ^^^^^^^^ warning[out-of-bounds]: index `i` reaches 8, but `table` has 8 elements
        5 |     return 1;
        6 | }
    "#]]
    .assert_eq(&output);
}

#[test]
fn a_lens_says_each_need_once() {
    let text = "void put(int code, char *out) {
    if (code < 0) return;
    if (code < 128) *out = 1;
    else if (code < 2048) *out = 2;
    else if (code < 65536) *out = 3;
}
int sum(const char *bytes, unsigned count) {
    unsigned total = 0;
    for (unsigned i = 0; i < count; i++) total += bytes[i];
    return total;
}
";
    expect![[r#"
        out ≠ NULL if code ≥ 0 && code ≤ 65535
        bytes[count]
    "#]]
    .assert_eq(&preconditions(text));
}

#[test]
fn a_lens_names_memory_as_the_parameters_types_do() {
    let text = "struct part { int size, step; unsigned small : 3; };
struct whole { int size; struct part part; union { long raw; struct part *next; }; int rows[]; };
int inner(struct whole *w) { struct part *p = &w->part; return 5 / p->size; }
int second(struct part *p) { p++; return 5 / p->step; }
int chain(struct whole *w) { return 5 / w->next->small; }
int row(struct whole *w) { int k = 2; return 5 / w->rows[k]; }
struct part returned(struct part *p) { p->size = 5 / p->step; return *p; }
int twice(p) int **p; { return 5 / (*p)[1]; }
int grid(int m[][3]) { return 5 / m[1][0]; }
int old_tail(struct tail { int n, v[1]; } *p) { return 5 / p->v[1]; }
int hidden(struct part { int step, size; } *p, struct part *q) { return 5 / q->size; }
int other_type(int *p) { return 5 / *(unsigned char *)p; }
";
    expect![[r#"
        w->part.size ≠ 0
        p[1].step ≠ 0
        w->next->small ≠ 0
        w->rows[2] ≠ 0
        p->step ≠ 0
        (*p)[1] ≠ 0, (*p)[2], p ≠ NULL
        m[1][0] ≠ 0, m[2]
        p->v[1] ≠ 0
        q->size ≠ 0
        p ≠ NULL
    "#]]
    .assert_eq(&preconditions(text));
}

fn preconditions(text: &str) -> String {
    let (_, output) = run(&Project::new(&[("a.c", text)]), "show a.c");
    let clauses = output.lines().filter_map(|it| it.split_once(" · needs "));
    clauses.map(|it| it.1.replace('»', "\n")).collect()
}

#[test]
fn check_prints_excerpts_or_json() {
    let project = Project::new(&[("src/a.c", FAULTY)]);
    expect![[r#"
        warning[out-of-bounds]: index `i` reaches 8, but `table` has 8 elements
         --> src/a.c:4:9
          |
        2 |     int table[8];
          |         ----- `table` is declared as `int[8]`
        3 |     for (int i = 0; i <= 8; i++)
          |              -      ------ this loop takes `i` to 8
          |              |
          |              `i` is set to 0
        4 |         table[i] = 0;
          |         ^^^^^^^^

        1 function, 3 checks: 2 proved, 0 left to callers, 0 not proved, 1 warning, 0 errors
    "#]]
    .assert_eq(&run(&project, "check").1);
    expect![[r#"
        {"version":1,"checks":[{"file":"src/a.c","line":3,"column":5,"function":"fill","kind":"termination","verdict":"safe","message":"the loop ends: its counter gets nearer to its bound in each round"},{"file":"src/a.c","line":3,"column":30,"function":"fill","kind":"signed-overflow","verdict":"safe","message":"`i++` fits `int`: `i` is in [0, 8]"},{"file":"src/a.c","line":4,"column":9,"function":"fill","kind":"out-of-bounds","verdict":"warning","message":"index `i` reaches 8, but `table` has 8 elements","fingerprint":"53d513f3a5d84c34:1","anchored_fingerprint":"567dee8d0985d55f:1:src/a.c"}],"functions":[{"file":"src/a.c","line":1,"name":"fill","status":"analyzed"}],"problems":[]}
    "#]].assert_eq(&run(&project, "check src --format json").1);
    assert_eq!(run(&project, "check --set report=errors").0, 0);
}

#[test]
fn the_output_does_not_depend_on_the_threads() {
    let project = Project::new(&[("a.c", FAULTY), ("b.c", FAULTY), ("c/d.c", NEEDS_SIZE)]);
    assert_eq!(
        run(&project, "check --format json -j 1"),
        run(&project, "check --format json -j 4")
    );
}

#[test]
fn what_cannot_run_exits_with_2_and_says_why() {
    let project = Project::new(&[("a.c", FAULTY), ("empty/notes.txt", "")]);
    for (arguments, cause) in [
        ("check gone.c", "gone.c does not exist"),
        ("show empty", "is a folder"),
        ("check empty", "no `.c` file"),
        ("check /dev/null", "not a regular file"),
        ("check a.c --colour", "unexpected argument '--colour'"),
        ("check a.c --set domain=cube", "must be one of \"interval\""),
        ("check a.c --set speed=9", "there is no setting `speed`"),
        ("check a.c -p empty", "has no compile_commands.json"),
        ("check a.c -- -I", "`-I` needs a value"),
        ("check a.c -- -std=c77", "names no C standard"),
    ] {
        let (status, output) = run(&project, arguments);
        assert!(
            status == 2 && output.contains(cause),
            "{arguments}: {status} {output}"
        );
    }
}

#[test]
fn flags_come_from_the_project_or_the_command_line() {
    let database = r#"[{ "directory": "..", "file": "src/a.c", "command": "ccache cc -I 'my headers' -DSCALE=3 -c src/a.c" }]"#;
    for (name, text, flags) in [
        ("build/compile_commands.json", database, ""),
        ("compile_flags.txt", "-I\r\nmy headers\r\n-DSCALE=3\r\n", ""),
        (
            "compile_flags.txt",
            "-Imy headers\n-DSCALE=2",
            " -USCALE -D SCALE=3",
        ),
    ] {
        let project = Project::new(&[
            ("src/a.c", NEEDS_SIZE),
            ("my headers/size.h", "#define SIZE 7"),
            (name, text),
        ]);
        let (status, output) = run(&project, &format!("show src/a.c --format json --{flags}"));
        assert!(
            status == 0 && output.contains(r#""min":"21""#),
            "{text}: {output}"
        );
    }
}
