//! A program that is too large for the analyses which need all of it at once.

use std::process::Command;

use ambit_ide::{FileView, Stage, survey};
use ambit_workspace::{Configurator, Database, survey_huge};
use serde_json::{Value, json};

use crate::stored_results::with_stack;
use crate::{PROGRAM, Project};

const CALLER: &str = "int pick(void);\nint divide(void) { return 10 / pick(); }\n";
const FILES: [&str; 3] = ["caller.c", "callee.c", "ballast.c"];

fn callee(result: i32) -> String {
    format!(
        "enum {{ RESULT = {result} }};\nstatic int inner(void) {{ return RESULT; }}\nint pick(void) {{ return inner(); }}\n"
    )
}

/// Its tokens count, though it is refused at once.
fn project() -> Project {
    let ballast = format!(
        "int ballast(void) {{ return {}1{}; }}\n",
        "(".repeat(2_000_001),
        ")".repeat(2_000_001)
    );
    let project = Project::new(&[
        (FILES[0], CALLER),
        (FILES[1], &callee(0)),
        (FILES[2], &ballast),
    ]);
    let entries = FILES.map(
        |it| json!({ "directory": project.path(""), "file": it, "command": format!("cc -c {it}") }),
    );
    project.write(
        "compile_commands.json",
        Value::from_iter(entries).to_string(),
    );
    project
}

#[test]
fn each_run_says_that_pointers_are_not_followed_and_checks_the_rest() {
    let project = project();
    for _ in 0..2 {
        let output = Command::new(PROGRAM)
            .args(["check", "--cache", "cache"])
            .current_dir(project.path(""))
            .output()
            .unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(
            errors.matches("too large to follow its pointers").count(),
            1,
            "{errors}"
        );
        assert!(String::from_utf8_lossy(&output.stdout).contains("division-by-zero"));
    }
}

#[test]
fn the_server_says_so_too_and_follows_edits_of_other_files() {
    let project = project();
    let mut client = crate::store::server(&project);
    let path = project.path(FILES[0]);
    client.open(&path, CALLER).unwrap();
    client.diagnostics(&path, 0, |it| !it.is_empty()).unwrap();
    let note = client
        .wait_for(|it| it["method"] == "window/showMessage")
        .unwrap();
    assert!(
        note.to_string()
            .contains("too large to follow its pointers")
    );
    for (result, reports) in [(1, 0), (0, 1)] {
        client.forget();
        let uri = ambit_harness::client::uri(&project.write(FILES[1], callee(result)));
        client
            .notify(
                "workspace/didChangeWatchedFiles",
                json!({ "changes": [{ "uri": uri, "type": 2 }] }),
            )
            .unwrap();
        client
            .diagnostics(&path, 0, |it| it.len() == reports)
            .unwrap();
    }
}

#[test]
fn a_survey_lowers_each_function_once_and_keeps_none() {
    with_stack(|| {
        let (project, db, mut configurator) =
            (project(), Database::default(), Configurator::default());
        let units = FILES
            .map(|it| db.add_unit(&project.path(it), configurator.configure(&project.path(it))));
        let program = db.add_program(units.into(), Vec::new());
        let pool = rayon::ThreadPoolBuilder::new()
            .stack_size(ambit_workspace::STACK_SIZE)
            .build()
            .unwrap();
        for lowered in [4, 0] {
            let snapshot = db.clone();
            pool.install(move || {
                survey_huge(&snapshot, program, &|db, it| survey(db, program, it))
            });
            assert_eq!(db.take_counts().lowered, lowered);
        }
        FileView::new(&db, program, units[1], Stage::Quick).function(0);
        assert!(db.take_counts().lowered > 0);
    });
}

#[test]
fn each_kind_of_concurrency_leaves_a_notice_that_keeps_a_proof_away() {
    let project = project();
    for (text, function) in [
        (
            "volatile long long n; __attribute__((interrupt)) void tick(void) { n = 1; } int main(void) { n = 2; }",
            "tick",
        ),
        (
            "void take(void), give(void); int leaves(int x) { take(); if (x) return 1; give(); return 0; }",
            "leaves",
        ),
        (
            "void (*signal(int, void (*)(int)))(int); void *all[] = { signal }; void any(void) {}",
            "any",
        ),
    ] {
        project.write("a.c", text);
        let options = [
            "check",
            "a.c",
            "ballast.c",
            "--format=json",
            "--set",
            r#"locks=[["take","give"]]"#,
        ];
        let output = Command::new(PROGRAM)
            .args(options)
            .current_dir(project.path(""))
            .output()
            .unwrap();
        let checked: Value = serde_json::from_slice(&output.stdout).unwrap();
        let is_notice = |it: &Value| {
            it["function"] == function && it["kind"] == "data-race" && it["verdict"] == "unknown"
        };
        assert!(
            checked["checks"].as_array().unwrap().iter().any(is_notice),
            "{text}"
        );
    }
}
