//! How reports explain themselves, the pages that they link to, and baselines.

use ambit_harness::corpus::repository;
use expect_test::expect;

use crate::command_line::run;
use crate::{Project, ambit};

const OLD: &str = "int old(int n) {\n    int zero = 0;\n    return n / zero;\n}\n";

#[test]
fn a_report_has_its_chain_and_an_unknown_its_way_out() {
    let text = "#define AT(array, index) array[index]
int next(void);
static int share(int total, int parts) { return total / parts; }
int use(int many) {
    int table[4] = {0}, slot = 3, parts = 0;
    if (many > 2)
        slot = 4;
    int first = AT(table, slot);
    int second = table[next()];
    return first ? second : share(1, parts);
}
";
    let project = Project::new(&[("a.c", text)]);
    expect![[r#"
        warning[out-of-bounds]: index `slot` reaches 4, but `table` has 4 elements
         --> a.c:8:17
          |
        5 |     int table[4] = {0}, slot = 3, parts = 0;
          |         ----- `table` is declared as `int[4]`
        6 |     if (many > 2)
          |         -------- on this path `many > 2` is true
        7 |         slot = 4;
          |         ---- `slot` is set to 4
        8 |     int first = AT(table, slot);
          |                 ^^^^^^^^^^^^^^^
          |                 |
          |                 it stands in the macro `AT`, as `table[slot]`

        note[out-of-bounds]: index `next()` is in [INT32_MIN, INT32_MAX], and is not proved to be inside: `table` has 4 elements
         --> a.c:9:18
          |
        5 |     int table[4] = {0}, slot = 3, parts = 0;
          |         ----- `table` is declared as `int[4]`
        ...
        9 |     int second = table[next()];
          |                  ^^^^^^------^
          |                        |
          |                        nothing is known of what `next` returns
          |
          = help: test the result of `next`

        error[division-by-zero]: `share` requires that `parts ≠ 0`, but `parts` is 0
          --> a.c:10:29
           |
         5 |     int table[4] = {0}, slot = 3, parts = 0;
           |                                   ----- `parts` is set to 0
        ...
        10 |     return first ? second : share(1, parts);
           |                             ^^^^^^^^^^^^^^^
           |
          ::: a.c:3:49
           |
         3 | static int share(int total, int parts) { return total / parts; }
           |                                                 ------------- it fails here

        2 functions, 7 checks: 3 proved, 1 left to callers, 1 not proved, 1 warning, 1 error
    "#]].assert_eq(&run(&project, "check a.c --set report=all").1);
}

#[test]
fn each_page_has_an_example_that_is_reported_and_a_fix_that_is_not() {
    let project = Project::new(&[]);
    let pages: Vec<_> = std::fs::read_dir(repository().join("docs/checks"))
        .unwrap()
        .flatten()
        .collect();
    for path in pages.iter().map(|it| it.path()) {
        let (kind, text) = (
            path.file_stem().unwrap().to_str().unwrap(),
            std::fs::read_to_string(&path).unwrap(),
        );
        let reported = text.split("```c\n").skip(1).map(|block| {
            let checks = ambit()
                .check(&project.write("a.c", block.split("```").next().unwrap()))
                .unwrap()
                .checks;
            checks
                .into_iter()
                .filter(|it| it.is_reported())
                .map(|it| it.kind)
                .collect::<Vec<_>>()
        });
        assert_eq!(reported.collect::<Vec<_>>(), [vec![kind], vec![]]);
        assert_eq!(run(&project, &format!("explain {kind}")), (0, text));
    }
    assert_eq!((pages.len(), run(&project, "explain typo").0), (17, 2));
}

#[test]
fn a_baseline_hides_old_reports_wherever_they_move() {
    for format in ["sarif", "json"] {
        let project = Project::new(&[("a.c", OLD), ("b.c", "#include \"missing.h\"\n")]);
        project.write(
            "known",
            run(&project, &format!("check --format {format}")).1,
        );
        let moved = format!(
            "/* new */\n\nint before(void) {{ return 1; }}\n{}",
            OLD.replace("n / zero", "n/zero")
        );
        project.write("a.c", &moved);
        let (status, output) = run(&project, "check ./a.c b.c --baseline known");
        assert!(
            status == 0 && output.ends_with("2 in the baseline\n"),
            "{output}"
        );

        project.write("a.c", moved + &OLD.replace("old", "new"));
        let (status, output) = run(&project, "check --baseline known --format sarif");
        assert_eq!((status, output.matches("\"ruleId\"").count()), (1, 1));
        assert!(output.contains("\"name\": \"new\""));
    }
}

/// Users keep baselines, so this value must never change.
#[test]
fn a_stored_fingerprint_still_matches() {
    let output = run(&Project::new(&[("a.c", OLD)]), "check --format sarif").1;
    expect![[r#""ambit/v1": "5103409a5d086c1d:1","#]].assert_eq(
        output
            .lines()
            .find(|it| it.contains("ambit/v1"))
            .unwrap()
            .trim(),
    );
}

#[test]
fn a_baseline_that_cannot_be_read_stops_the_run_and_stays() {
    let project = Project::new(&[("a.c", OLD), ("cut", "{\"runs\": ["), ("other", "[]")]);
    for (name, cause) in [
        ("cut", "is not JSON"),
        ("other", "is not a report of Ambit's"),
        ("none", "does not exist"),
    ] {
        let before = std::fs::read(project.path(name)).ok();
        let (status, output) = run(&project, &format!("check --baseline {name}"));
        assert!(
            status == 2 && output.contains(cause) && output.contains("--format sarif"),
            "{output}"
        );
        assert_eq!(std::fs::read(project.path(name)).ok(), before);
    }
}

#[test]
fn a_header_gets_the_flags_of_a_file_that_includes_it() {
    let database = r#"[{"directory": ".", "file": "include/near.c", "command": "cc -DSIZE=1 -c near.c"},
                       {"directory": ".", "file": "src/user.c", "command": "cc -DSIZE=6 -c user.c"}]"#;
    let project = Project::new(&[
        ("compile_commands.json", database),
        ("include/near.c", ""),
        ("src/user.c", "#include <size.h>\n"),
        (
            "include/size.h",
            "static inline int size(void) { int size = SIZE; return size; }\n",
        ),
    ]);
    assert_eq!(
        ambit()
            .show(&project.path("include/size.h"))
            .unwrap()
            .values[0]
            .max
            .as_deref(),
        Some("6")
    );
}
