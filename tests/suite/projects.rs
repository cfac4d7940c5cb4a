//! Several files as one program.

use std::process::Command;

use ambit_harness::client::Client;
use serde_json::{Value, json};

use crate::{PROGRAM, Project, ambit};

const CALLEE: &str = "void put(char *to, int at) {\n    to[at] = 0;\n}\n";
const CALLER: &str =
    "void put(char *, int);\nvoid use(void) {\n    char two[2];\n    put(two, 2);\n}\n";

fn database(files: &[&str]) -> String {
    let entry = |file| json!({ "directory": ".", "file": file, "arguments": ["cc", file] });
    Value::from_iter(files.iter().map(entry)).to_string()
}

fn check(project: &Project, options: &[&str]) -> Value {
    let mut command = Command::new(PROGRAM);
    command
        .args(["check", "--format", "json"])
        .args(options)
        .current_dir(project.path(""));
    serde_json::from_slice(&command.output().unwrap().stdout).unwrap()
}

fn on_line<'a>(checked: &'a Value, file: &str, line: u32, kind: &str) -> Vec<&'a Value> {
    let all = checked["checks"].as_array().unwrap().iter();
    all.filter(|it| it["file"] == file && it["line"] == line && it["kind"] == kind)
        .collect()
}

#[test]
fn a_fault_in_another_file_is_reported_at_the_call() {
    let checked = check(&Project::new(&[("put.c", CALLEE), ("use.c", CALLER)]), &[]);
    let fault = on_line(&checked, "use.c", 4, "out-of-bounds")[0];
    assert_eq!(fault["verdict"], "error");
    assert_eq!(
        fault["origin"],
        json!({ "file": "put.c", "line": 2, "column": 5 })
    );
}

#[test]
fn a_name_that_two_files_define_is_unknown() {
    let other = "void put(char *to, int at) {}\n";
    let project = Project::new(&[("put.c", CALLEE), ("other.c", other), ("use.c", CALLER)]);
    let checked = check(&project, &[]);
    assert_eq!(checked["functions"].as_array().unwrap().len(), 3);
    assert_eq!(
        on_line(&checked, "use.c", 4, "out-of-bounds"),
        Vec::<&Value>::new()
    );
}

#[test]
fn an_unreadable_file_is_named_and_the_rest_is_checked() {
    let database = database(&["put.c", "gone.c", "use.c"]);
    let project = Project::new(&[
        ("put.c", CALLEE),
        ("use.c", CALLER),
        ("compile_commands.json", &database),
    ]);
    let checked = check(&project, &[]);
    assert!(
        checked["problems"].to_string().contains("gone.c"),
        "{checked}"
    );
    assert_eq!(
        on_line(&checked, "use.c", 4, "out-of-bounds")[0]["verdict"],
        "error"
    );
}

#[test]
fn uses_that_are_easy_to_miss_still_count() {
    let main = "#include <assert.h>
static int mode;
#include \"setter.inc\"
int main(void) {
    assert(mode == 0);
    extern void take(int);
    void (*volatile pointer)(int) = take;
    take(1);
    pointer(2);
}";
    let project = Project::new(&[
        ("main.c", main),
        ("setter.inc", "void set(int to) { mode = to; }"),
        (
            "take.c",
            "#include <assert.h>\nvoid take(int x) { assert(x == 1); }",
        ),
    ]);
    assert_eq!(
        on_line(&check(&project, &[]), "main.c", 5, "assertion")[0]["verdict"],
        "unknown"
    );
    let closed = check(&project, &["--entry", "main"]);
    assert_eq!(
        on_line(&closed, "take.c", 2, "assertion")[0]["verdict"],
        "requires"
    );
    assert_eq!(
        on_line(&closed, "main.c", 9, "assertion")[0]["verdict"],
        "unknown"
    );
}

#[test]
fn a_comment_silences_one_kind_on_one_line() {
    let text = "int f(void) { return 1 / 0; } // ambit: ignore division-by-zero
int g(void) {
    // ambit: ignore division-by-zero
    return 1 / 0;
}
int h(void) { return 1 / 0; } // ambit: ignore out-of-bounds
";
    let checked = check(&Project::new(&[("a.c", text)]), &[]);
    let ignored = |line| on_line(&checked, "a.c", line, "division-by-zero")[0]["ignored"] == true;
    assert_eq!([1, 4, 6].map(ignored), [true, true, false]);
}

#[test]
fn a_malformed_annotation_is_reported_and_not_assumed() {
    let project = Project::new(&[]);
    let path = project.write(
        "a.c",
        "//@ requires n > ;\nint f(int n) { return 8 / n; }\n",
    );
    let checked = ambit().check(&path).unwrap();
    assert_eq!(
        checked
            .problems
            .iter()
            .map(|it| it.line)
            .collect::<Vec<_>>(),
        [1]
    );
    assert!(
        checked
            .checks
            .iter()
            .any(|it| it.kind == "division-by-zero" && !it.is_proved())
    );
}

#[test]
fn the_server_links_the_project_in_the_background() {
    let database = database(&["put.c", "use.c"]);
    let project = Project::new(&[
        ("put.c", CALLEE),
        ("use.c", CALLER),
        ("compile_commands.json", &database),
    ]);
    let capabilities = json!({ "window": { "workDoneProgress": true } });
    let mut client = Client::start(&mut Command::new(PROGRAM), capabilities).unwrap();
    let path = project.path("use.c");
    client.open(&path, CALLER).unwrap();
    let reports = client.diagnostics(&path, 0, |all| !all.is_empty()).unwrap();
    assert_eq!(reports[0]["code"], "out-of-bounds");
    for kind in ["begin", "end"] {
        client
            .wait_for(|it| it["params"]["value"]["kind"] == kind)
            .unwrap();
    }
}

#[test]
fn a_project_with_only_a_makefile_gets_the_include_folders_that_are_clear() {
    let project = Project::new(&[
        (".git/HEAD", ""),
        (
            "Makefile",
            "CFLAGS = -I boards/a\nifdef OTHER\nCFLAGS += -Iboards/b\nendif\n",
        ),
        ("boards/a/board.h", "#define PINS 4\n"),
        ("boards/b/board.h", "#define PINS 0\n"),
        ("include/lib/api.h", "#define STEP 2\n"),
        ("ports/x/port.h", ""),
        ("ports/y/port.h", ""),
        (
            "src/main.c",
            "#include <lib/api.h>\n#include \"board.h\"\nint f(void) { return 1 / (PINS - 2 * STEP); }\n",
        ),
        ("src/port.c", "#include \"port.h\"\n"),
    ]);
    let checked = crate::ambit().check(&project.path("src/main.c")).unwrap();
    assert!(checked.problems.is_empty() && checked.checks.iter().any(|it| it.verdict == "error"));
    let doctor = |file: &str| {
        let output = std::process::Command::new(crate::PROGRAM)
            .arg("doctor")
            .arg(project.path(file))
            .output()
            .unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stdout).unwrap(),
        )
    };
    let (status, text) = doctor("src/main.c");
    let parts = [
        "`bear -- make`",
        "boards/a (guessed)",
        "lib/api.h",
        "32-bit `int`",
        "1 of 1 are understood",
    ];
    assert!(
        status == Some(0) && parts.iter().all(|it| text.contains(it)),
        "{text}"
    );
    let (status, text) = doctor("src/port.c");
    assert!(
        status == Some(1) && text.contains("line 1: header `port.h` not found"),
        "{text}"
    );
}

fn is_proved(project: &Project, options: &[&str], file: &str, line: u32) -> bool {
    let checked = check(project, options);
    on_line(&checked, file, line, "assertion")
        .iter()
        .all(|it| it["verdict"] == "safe" || it["verdict"] == "unreachable")
}

#[test]
fn a_function_in_a_header_counts_whatever_its_name() {
    let project = Project::new(&[
        (
            "io.h",
            "static int count;\nstatic inline long write(int h, const void *b, unsigned long n) { return count += n; }\n",
        ),
        (
            "a.c",
            "#include <assert.h>\n#include \"io.h\"\nint main(void) { write(1, \"a\", 1); assert(count == 0); }\n",
        ),
    ]);
    assert!(!is_proved(&project, &[], "a.c", 3));
}

#[test]
fn a_closed_program_has_inline_definitions_and_local_declarations() {
    let main = "#include <assert.h>\nint global; void set(int); typedef int action(int);
static void call(action *f) { f(1); }
int main(void) { set(3); { extern action far; call(far); }
    assert(global == 0); }";
    let project = Project::new(&[
        (
            "set.h",
            "extern int global;\nextern inline void set(int to) { global = to; }\n",
        ),
        ("a.c", main),
        (
            "b.c",
            "#include <assert.h>\n#include \"set.h\"\nint far(int x) { assert(x == 2); return 0; }\n",
        ),
    ]);
    assert!(!is_proved(&project, &["--entry", "main"], "b.c", 3));
    project.write("b.c", "#include \"set.h\"\nint far(int x) { return 0; }\n");
    assert!(!is_proved(&project, &["--entry", "main"], "a.c", 5));
}

#[test]
fn a_parallel_region_is_not_taken_for_one_thread() {
    let text = "#include <assert.h>\nvoid f(void) {\nint n = 0;\n#pragma omp parallel\n{\n#pragma omp atomic\nn++;\n}\nassert(n == 1);\n}\n";
    let project = Project::new(&[("a.c", text)]);
    assert!(
        is_proved(&project, &[], "a.c", 9) && !is_proved(&project, &["--", "-fopenmp"], "a.c", 9)
    );
}

#[test]
fn a_precondition_is_spelled_from_the_parameter_as_it_entered() {
    let text = "struct s { struct s *next; int n; };\nint f(struct s *s) { s = s->next; return 9 / s->n; }\nvoid g(int *p) { p[0]++; }\n";
    let output = crate::command_line::run(&Project::new(&[("a.c", text)]), "show a.c").1;
    assert!(
        output.contains("s->next->n ≠ 0") && output.contains("*p ≤ INT32_MAX - 1"),
        "{output}"
    );
}

#[test]
fn a_function_may_be_declared_in_a_block_through_a_typedef() {
    let main = "typedef void handler(int);\nint main(void) { handler f; handler *volatile p = f; p(2); }\n";
    let callee = "#include <assert.h>\nvoid f(int n) { assert(n == 1); }\n";
    let project = Project::new(&[("a.c", main), ("b.c", callee)]);
    assert!(!is_proved(&project, &["--entry", "main"], "b.c", 2));
}

#[test]
fn the_server_follows_a_call_in_a_project_of_many_files() {
    use ambit_harness::client::{Client, settling};
    let project = crate::Project::new(&[("0.c", "int zero(void) { return 0; }\n")]);
    (1..600).for_each(|it| {
        _ = project.write(
            &format!("{it}.c"),
            format!("int f{it}(void) {{ return {it}; }}\n"),
        )
    });
    let entries = (0..600).map(|it| serde_json::json!({ "directory": project.path(""), "file": format!("{it}.c"), "command": format!("cc -c {it}.c") }));
    project.write(
        "compile_commands.json",
        serde_json::Value::from_iter(entries).to_string(),
    );
    let mut client =
        Client::start(&mut std::process::Command::new(crate::PROGRAM), settling()).unwrap();
    client
        .open(
            &project.path("1.c"),
            "int zero(void);\nint f(void) { return 1 / zero(); }\n",
        )
        .unwrap();
    let found = client
        .diagnostics(&project.path("1.c"), 0, |it| !it.is_empty())
        .unwrap();
    assert_eq!(found[0]["code"], "division-by-zero");
}
