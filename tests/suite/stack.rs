//! `ambit stack`.

use std::process::Command;

use ambit_harness::command::output_of;
use serde_json::Value;

use crate::Project;
use crate::command_line::run;

const TABLE: &str = "
static int leaf(int n) { volatile char bytes[100]; for (int i = 0; i < 100; i++) bytes[i] = 1; return bytes[n & 63]; }
static int small(int n) { return n; }
static int large(int n) { volatile char bytes[1000]; for (int i = 0; i < 1000; i++) bytes[i] = 1; return leaf(bytes[n & 63]) + 1; }
static int (*const table[])(int) = { small, large };
int task(int n) { return table[n & 1](n) + 1; }
";

/// Runs `task` on a stack of its own, and prints how much of that has changed.
const PAINTER: &str = r#"
#include <stdio.h>
#include <string.h>
#include <ucontext.h>
int task(int);
static char stack[1 << 16], *top;
static void start(void) { top = __builtin_frame_address(0); task(1); }
int main(void) {
    ucontext_t own, other;
    memset(stack, 0x55, sizeof stack);
    getcontext(&other);
    other.uc_stack.ss_sp = stack, other.uc_stack.ss_size = sizeof stack, other.uc_link = &own;
    makecontext(&other, start, 0);
    swapcontext(&own, &other);
    char *low = stack;
    while (*low == 0x55) low++;
    printf("%d", (int)(top - low));
}
"#;

fn entries(project: &Project, options: &str) -> Vec<Value> {
    let output = run(project, format!("stack a.c --format=json {options}").trim()).1;
    serde_json::from_str::<Value>(&output).expect(&output)["entries"]
        .as_array()
        .unwrap()
        .clone()
}

fn gcc(project: &Project, words: &str) {
    output_of(
        Command::new("gcc")
            .args(words.split(' '))
            .current_dir(project.path("")),
    )
    .unwrap();
}

#[test]
fn a_run_stays_within_a_measured_bound() {
    for level in ["-O0", "-O2"] {
        let project = Project::new(&[("a.c", TABLE), ("painter.c", PAINTER)]);
        gcc(
            &project,
            &format!("{level} -fno-stack-protector -fstack-usage -c a.c"),
        );
        gcc(&project, "painter.c a.o");
        let used: u64 = output_of(&mut Command::new(project.path("a.out")))
            .unwrap()
            .parse()
            .unwrap();
        let [entry] = &entries(&project, "")[..] else {
            panic!("`task` is the only entry")
        };
        assert_eq!(
            (&entry["bound"], &entry["chain"][1]["function"]),
            (&"measured".into(), &"large".into())
        );
        assert!(
            (used..used + 400).contains(&entry["bytes"].as_u64().unwrap()),
            "{used} against {entry}"
        );
    }
}

#[test]
fn without_fresh_frames_it_is_an_estimate() {
    let project = Project::new(&[("a.c", TABLE)]);
    let (status, output) = run(&project, "stack");
    assert!(
        status == 0
            && output.contains("an estimate")
            && output.contains("build with `-fstack-usage`"),
        "{output}"
    );
    gcc(&project, "-fstack-usage -c a.c");
    std::fs::File::options()
        .write(true)
        .open(project.path("a.su"))
        .unwrap()
        .set_modified(std::time::UNIX_EPOCH)
        .unwrap();
    let output = run(&project, "stack").1;
    assert!(
        output.contains("a.su is older than its source") && output.contains("an estimate"),
        "{output}"
    );
    project.write("a.su", "nonsense");
    assert!(
        run(&project, "stack")
            .1
            .contains("a.su is not what `-fstack-usage` writes")
    );
}

#[test]
fn each_cause_of_no_bound_is_named() {
    let cases = [
        (
            "int odd(int); int even(int n) { return !n || odd(n - 1); } int odd(int n) { return n && even(n - 1); }",
            "again",
        ),
        (
            "int f(int n) { char bytes[n]; bytes[0] = 0; return bytes[0]; }",
            "grows with a variable-length array",
        ),
        (
            "int f(int n) { return *(char *)__builtin_alloca(n) = 0; }",
            "grows with a variable-length array",
        ),
        (
            "void g(void); void f(void) { g(); }",
            "`f` calls `g`, whose body is out of sight",
        ),
        (
            "void f(void (*hook)(void)) { hook(); }",
            "whose targets are not all known",
        ),
        (
            "#include <stdlib.h>\nstatic int less(const void *a, const void *b) { return 0; }\nvoid f(int *p) { qsort(p, 2, 4, less); }",
            "calls back",
        ),
    ];
    for (text, words) in cases {
        let (status, output) = run(&Project::new(&[("a.c", text)]), "stack");
        assert!(
            status == 1 && output.contains(": unbounded") && output.contains(words),
            "{output}"
        );
    }
}

#[test]
fn handlers_are_entries_and_the_library_makes_an_estimate() {
    let text = "#include <stdio.h>\nstatic volatile int ticks;\nvoid SysTick_Handler(void) { ticks++; }\nvoid unused(void) {}\nint main(void) { return puts(\"a\"); }\n";
    let project = Project::new(&[("a.c", text)]);
    gcc(&project, "-fstack-usage -c a.c");
    let all: Vec<String> = entries(&project, "--entry=main")
        .iter()
        .map(|it| format!("{} {} {}", it["function"], it["handler"], it["bound"]))
        .collect();
    assert_eq!(
        all,
        [
            r#""main" false "estimated""#,
            r#""SysTick_Handler" true "measured""#
        ]
    );
}

#[test]
fn frames_of_another_file_or_build_are_not_trusted() {
    let project = Project::new(&[
        ("a.c", TABLE),
        ("other/a.c", "int task(int n) { return n; }\n"),
    ]);
    let mut command = Command::new("gcc");
    output_of(
        command
            .args(["-fstack-usage", "-c", "a.c"])
            .current_dir(project.path("other")),
    )
    .unwrap();
    let output = run(&project, "stack a.c").1;
    assert!(output.contains("an estimate"), "{output}");

    let source = "static void big(void) {}\nvoid task(void) {\n#ifdef MORE\nbig();\n#endif\n}\n";
    let project = Project::new(&[("a.c", source)]);
    gcc(&project, "-fstack-usage -DMORE -c a.c");
    let output = run(&project, "stack a.c").1;
    assert!(output.contains("has measured `big`"), "{output}");
}

#[test]
fn calls_inside_a_type_and_through_a_label_count() {
    let text = r#"
int large(void) { volatile char bytes[900]; return bytes[0] = 1; }
int puts(const char *) __asm__("large");
int labelled(void) { return puts(""); }
int typed(void) { struct { char bytes[large()]; } *none = 0; return !none; }
"#;
    let all = entries(&Project::new(&[("a.c", text)]), "");
    for name in ["labelled", "typed"] {
        let entry = all.iter().find(|it| it["chain"][0]["function"] == name);
        assert_eq!(entry.expect(name)["chain"][1]["function"], "large");
    }
}
