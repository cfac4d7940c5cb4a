//! What is said of a struct as a whole: that two files disagree on it, and its invariant.

use std::process::Command;

use ambit_harness::command::Checked;

use crate::{PROGRAM, Project};

const SINK: &str = "struct sink { char *next, *limit; };";

/// From these, the invariant of `struct sink` is guessed.
const USES: &str = "
static void emit(struct sink *s) { if (s->next < s->limit) *s->next++ = 0; }
void pad(struct sink *s, int n) { while (n-- > 0) emit(s); }
";

fn check(files: &[(&str, &str)], flags: &[&str]) -> (Checked, Vec<String>) {
    let project = Project::new(files);
    let mut command = Command::new(PROGRAM);
    command.args(["check", "--format=json", "--set=refine=[]", "--"]);
    let output = command.args(flags).current_dir(project.path("")).output();
    let checked: Checked = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let notes = checked.problems.iter();
    let notes = notes.map(|it| format!("{}:{}: {}", it.file, it.line, it.message));
    let notes = notes.collect();
    (checked, notes)
}

fn notes(a: &str, b: &str) -> Vec<String> {
    check(&[("a.c", a), ("b.c", b)], &[]).1
}

#[test]
fn a_struct_that_two_files_define_differently_and_share_is_named_in_both() {
    let [a, b] = ["int x;", "long x;"].map(|it| format!("\nstruct s {{ {it} }};\n"));
    let way_out = "give both files one definition, with the same macros and flags, or rename one";
    let note = |own, other| {
        format!(
            "{own}:2: `struct s` has other members or another layout in {other}, \
             which shares it through `shared`; {way_out}"
        )
    };
    for carrier in [
        "void shared(struct s *);",
        "struct s shared(void);",
        "extern struct s *shared[];",
        "void shared(void (*)(struct s **));",
        "struct ring { struct ring *next; struct s *own; }; extern struct ring shared;",
    ] {
        assert_eq!(
            notes(&(a.clone() + carrier), &(b.clone() + carrier)),
            [note("a.c", "b.c"), note("b.c", "a.c")]
        );
    }
    let [a, b] = ["x", "y"].map(|it| format!("typedef struct {{ int {it}; }} t, *p; void f(p);"));
    let found = notes(&a, &b);
    assert!(
        found.len() == 2 && found[0].contains("`t` has"),
        "{found:?}"
    );
}

#[test]
fn structs_that_only_share_a_tag_get_no_note() {
    for (a, b) in [
        ("void f(struct s *);", "void g(struct s *);"),
        ("static void f(struct s *);", "static void f(struct s *);"),
        ("void f(struct s *p) {}", "void f(struct s *p) {}"),
        (
            "struct h { struct s *own; }; void f(struct h *);",
            "struct h; void f(struct h *);",
        ),
    ] {
        let a = format!("struct s {{ int x; }}; {a}");
        assert_eq!(notes(&a, &format!("struct s {{ long y; }}; {b}")), [""; 0]);
    }
}

#[test]
fn a_header_that_is_read_in_two_ways_is_named_unless_it_is_the_system_s() {
    let header = "struct s {\n#ifdef WIDE\nlong more;\n#endif\nint x; };\n";
    let plain = "\n#include <s.h>\nvoid f(struct s *);";
    let wide = format!("#define WIDE\n{plain}");
    let found = |header: &str, flag| {
        let files = [
            ("i/s.h", header),
            ("a.c", plain),
            ("b.c", plain),
            ("c.c", &wide),
        ];
        let notes = check(&files, &[flag, "i"]).1.into_iter();
        Vec::from_iter(notes.map(|it| it.split(" has ").next().unwrap().to_owned()))
    };
    assert_eq!(
        found(header, "-I"),
        ["a.c:2: `struct s` of i/s.h", "c.c:3: `struct s` of i/s.h"]
    );
    let with_code = format!("{header}static int one(void) {{ return 1; }}");
    assert_eq!(found(&with_code, "-I"), ["i/s.h:1: `struct s`"; 2]);
    assert_eq!(found(header, "-isystem"), [""; 0]);
}

#[test]
fn a_struct_that_two_files_disagree_on_has_no_invariant() {
    let requires_room = |other: &str| {
        let other = format!("{other} void pad(struct sink *, int);");
        let files = [("a.c", &*format!("{SINK}{USES}")), ("b.c", &other)];
        let checks = check(&files, &[]).0.checks;
        checks
            .iter()
            .any(|it| it.message.contains("has room up to"))
    };
    assert!(requires_room(SINK));
    assert!(!requires_room("struct sink { char *next; };"));
}
