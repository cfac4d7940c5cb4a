//! Contracts across files, the gate, and the annotations that Ambit writes.

use ambit_harness::corpus::{libraries, repository};
use serde_json::Value;

use crate::Project;
use crate::command_line::run;

const SUM: &str = "unsigned sum(const unsigned char *bytes, unsigned long count) {
    unsigned all = 0;
    while (count--)
        all += *bytes++;
    return all;
}
";
const PROTOTYPE: &str = "unsigned sum(const unsigned char *bytes, unsigned long count);\n";

fn checked(project: &Project, arguments: &str) -> Value {
    serde_json::from_str(&run(project, &format!("check --format json {arguments}")).1).unwrap()
}

#[test]
fn a_header_reaches_the_definition_and_the_callers() {
    let header = format!(
        "//@ requires \\valid_read(bytes + (0 .. count - 1));\n//@ requires count < 5;\n{PROTOTYPE}"
    );
    let user = format!(
        "{PROTOTYPE}unsigned f(void) {{ unsigned char all[8] = {{0}}; return sum(all, 8); }}\n"
    );
    let project = Project::new(&[("sum.c", SUM), ("user.c", &user), ("sum.h", &header)]);
    assert_eq!(run(&project, "check --prove sum.c").0, 1);
    assert_eq!(run(&project, "check --prove sum.c -- -include sum.h").0, 0);
    let all = checked(&project, "sum.c user.c -- -include sum.h");
    let errors: Vec<_> = all["checks"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["verdict"] == "error")
        .collect();
    assert_eq!(
        (
            errors.len(),
            &errors[0]["file"],
            &errors[0]["origin"]["line"]
        ),
        (1, &"user.c".into(), &2.into())
    );
}

#[test]
fn the_gate_lists_what_it_assumes_and_fails_on_an_ignored_clause() {
    let source = "//@ ensures \\result > 0;\nint parts(void);\nint other(void);\nint share(void) { return 60 / parts(); }\nint risk(void) { return 60 / other(); } // ambit: ignore division-by-zero\n";
    let project = Project::new(&[
        ("a.c", source),
        ("b.c", "//@ requires n +;\nvoid f(int n) {}\n"),
    ]);
    let (status, text) = run(&project, "check --prove a.c");
    let assumed = [
        "a.c:4: `parts` has no body",
        "a.c:5: the silenced division-by-zero",
        "a.c:5: `other` has neither",
    ];
    assert!(
        status == 0 && assumed.iter().all(|it| text.contains(it)),
        "{text}"
    );
    assert_eq!(
        checked(&project, "--prove a.c")["proof"]["assumptions"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
    assert_eq!(checked(&project, "--prove b.c")["proof"]["proved"], false);
    assert_eq!(run(&project, "check --prove --baseline a.c a.c").0, 2);
}

#[test]
fn a_contract_that_nothing_can_meet_gets_a_warning() {
    let sources = [
        "//@ requires n > 3;\n//@ requires n < 2;\nint f(int n) { return 1 / 0; }\n",
        "//@ requires \\valid(p) && p == \\null;\nvoid f(int *p);\n",
        "int level = 9;\n//@ global invariant low: level < 5;\n",
    ];
    for source in sources {
        let (status, text) = run(&Project::new(&[("a.c", source)]), "check a.c");
        assert!(
            status == 1
                && text.contains("warning[assertion]")
                && text.contains("error[") == source.contains("/ 0"),
            "{text}"
        );
    }
}

#[test]
fn the_written_header_proves_what_was_left_to_callers() {
    let source = format!(
        "#include <stddef.h>\n#include <stdint.h>\n{SUM}int32_t next(int32_t n, size_t *out) {{ *out = 1; return n + 1; }}\n"
    );
    let project = Project::new(&[("a.c", &source)]);
    let (status, header) = run(&project, "contracts a.c");
    let clauses = [
        "requires \\valid_read(bytes + (0 .. count - 1));",
        "requires n <= INT_MAX - 1;",
        "assigns *out;",
        "ensures *out == 1;",
    ];
    assert!(
        status == 0 && clauses.iter().all(|it| header.contains(it)),
        "{header}"
    );
    project.write("a.h", &header);
    assert_eq!(run(&project, "check --prove a.c -- -include a.h").0, 0);
    assert!(
        !run(&project, "contracts a.c -- -include a.h")
            .1
            .contains("/*@")
    );
}

#[test]
fn modules_of_real_libraries_are_proved_and_fail_with_a_bound_removed() {
    let all = libraries().unwrap();
    for (library, name, bound, removed) in [
        (&all[0], "adler32", "while (len >= 16)", "while (len)"),
        (&all[0], "crc32", "while (len >= 8)", "while (len)"),
        (&all[2], "lfs_util", "i < size", "i <= size"),
    ] {
        let text = std::fs::read_to_string(library.folder().join(format!("{name}.c"))).unwrap();
        let project = Project::new(&[
            ("whole.c", &text),
            ("broken.c", &text.replace(bound, removed)),
        ]);
        let header = repository().join(format!("tests/contracts/{name}.h"));
        let flags = format!(
            "-- -I{} {} -include {}",
            library.folder().display(),
            library.flags.join(" "),
            header.display()
        );
        assert_eq!(
            ["whole.c", "broken.c"]
                .map(|it| run(&project, &format!("check --prove {it} {flags}")).0),
            [0, 1],
            "{name}"
        );
    }
}

/// A `c` block is the file, a `diff` block edits it, and a `console` block has a command and some lines of its output.
#[test]
fn the_tutorial_runs_as_it_is_written() {
    let (project, mut source, mut commands) = (Project::new(&[]), String::new(), 0);
    for (kind, block) in include_str!("../../docs/tutorial.md")
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|it| it.split_once('\n'))
    {
        let side = |other: char| {
            block
                .lines()
                .filter(|it| !it.starts_with(other))
                .map(|it| format!("{}\n", &it[1..]))
                .collect::<String>()
        };
        match kind {
            "c" => block.clone_into(&mut source),
            "diff" => {
                assert!(source.contains(&side('+')), "{block}");
                source = source.replace(&side('+'), &side('-'));
            }
            _ => {
                project.write("frame.c", &source);
                let output = run(
                    &project,
                    block
                        .lines()
                        .next()
                        .unwrap()
                        .strip_prefix("$ ambit ")
                        .unwrap(),
                )
                .1;
                assert!(
                    block
                        .lines()
                        .skip(1)
                        .all(|it| output.contains(it.trim_end_matches('…'))),
                    "{block}\n{output}"
                );
                commands += 1;
            }
        }
    }
    assert!(commands >= 4);
}

#[test]
fn the_gate_refuses_each_false_contract() {
    let all = [
        (
            "static int g;\n//@ global invariant five: g == 5;\nint f(void) { return 10 / g; }",
            "divisor `g` is 0",
        ),
        (
            "int cap = 4;\n//@ predicate fits(integer i) = 0 <= i < cap;\n//@ requires cap > 0; ensures fits(\\result);\nint f(int cap) { return cap - 1; }",
            "`fits(\\result)`",
        ),
        (
            "//@ requires \\freeable(p) && \\valid(p); assigns \\nothing; frees p;\nvoid f(int *p) { *p = 3; }",
            "`assigns \\nothing`",
        ),
        (
            "void free(void *);\n//@ requires \\freeable(p); assigns p[..];\nvoid f(int *p) { free(p); }",
            "`assigns p[..]`",
        ),
        (
            "//@ frees \\nothing;\nvoid f(void) {}",
            "only beside an `assigns`",
        ),
        (
            "#define LOCKED(s) do { s } while (0)\nvoid f(int x) { LOCKED(/*@ assert x > 5; */ x = 0;); }",
            "in a macro",
        ),
        (
            "#define NEED(x) do { /*@ assert x > 5; */ } while (0)\nvoid f(int x) { NEED(x); }",
            "in a macro",
        ),
        (
            "static int g = 1;\nstatic int *const p = &g;\n//@ global invariant set: g != 0;\nvoid f(void) { *p = 0; }",
            "`g != 0` is false",
        ),
        (
            "//@ requires \\valid(a) && \\valid(b);\nvoid f(int *restrict a, int *b) { *a = 1; *b = 0; }\nvoid g(void) { int x; f(&x, &x); }",
            "`restrict`",
        ),
        (
            "struct v { int a[2], b[2]; };\n//@ requires \\valid(v); assigns v->a[..];\nvoid f(struct v *v) { v->b[0] = 0; }",
            "`assigns v->a[..]`",
        ),
        (
            "struct b { int n; int *p __attribute__((counted_by(n))); };\n//@ requires \\valid(b);\nvoid f(struct b *b) { b->n = 100; }",
            "`p has n elements`",
        ),
        (
            "int g;\n//@ requires g == 0; ensures \\old(\\at(g, Post)) == 0;\nvoid f(void) { g = 1; }",
            "`\\at` inside",
        ),
        (
            "/*@ behavior low: assumes n < 0;\n behavior high: assumes n > 0;\n complete behaviors; */\nvoid f(int n) {}",
            "`complete behaviors`",
        ),
        (
            "/*@ behavior low: assumes n <= 0;\n behavior high: assumes n >= 0;\n disjoint behaviors; */\nvoid f(int n) {}",
            "`disjoint behaviors`",
        ),
    ];
    for (source, cause) in all {
        let (status, text) = run(&Project::new(&[("a.c", source)]), "check --prove a.c");
        assert!(status == 1 && text.contains(cause), "{source}\n{text}");
    }
}

#[test]
fn behaviors_are_proved_complete_and_disjoint() {
    let source = "/*@ behavior low: assumes n < 0;\n behavior high: assumes n >= 0;\n complete behaviors;\n disjoint behaviors low, high; */\nvoid f(int n) {}";
    let (status, text) = run(&Project::new(&[("a.c", source)]), "check --prove a.c");
    assert_eq!(status, 0, "{text}");
}

#[test]
fn json_lists_a_clause_that_nothing_can_meet() {
    let project = Project::new(&[(
        "a.c",
        "//@ ensures \\result == -1;\nunsigned f(void) { return -1; }",
    )]);
    let all = checked(&project, "a.c");
    assert!(
        all["problems"][0]["message"]
            .as_str()
            .unwrap()
            .starts_with("no call can meet")
    );
}
