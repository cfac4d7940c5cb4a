//! Reviewing a change, baselines that hold from any folder, and the settings that narrow a run.

use std::process::Command;

use serde_json::{Value, json};

use crate::command_line::run;
use crate::{PROGRAM, Project};

const OLD: &str = "int old(int n) { int zero = 0; return n / zero; }\n";

fn git(project: &Project, words: &str) -> String {
    let mut command = Command::new("git");
    command.current_dir(project.path("")).args([
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
    ]);
    ambit_harness::command::output_of(command.args(words.split(' '))).unwrap()
}

fn committed(files: &[(&str, &str)]) -> Project {
    let project = Project::new(files);
    ["init -q", "add .", "commit -qm first"]
        .iter()
        .for_each(|it| _ = git(&project, it));
    project
}

#[test]
fn each_of_twenty_deleted_bounds_is_named() {
    let forms = [
        "int t@[8]; int f@(unsigned i) { «if (i >= 8) return 0;» return t@[i]; }",
        "int t@[8]; int f@(void) { unsigned i = next(); return t@[i «% 8»]; }",
        "int f@(void) { int by = next(); «if (by < 1) return 0;» return 100 / by; }",
        "unsigned f@(void) { unsigned by = next(); return «by > 31 ? 0 :» 1u << by; }",
        "char f@(const char *p, unsigned len) { char any = 0; for (unsigned i = 0; i < len; i++) any |= p[i]; unsigned at = next(); return any ^ («at >= len ? 0 :» p[at]); }",
    ];
    let text: String = (0..20)
        .map(|it| forms[it % forms.len()].replace('@', &it.to_string()) + "\n")
        .collect();
    let text = format!("int next(void);\n{text}{OLD}");
    let project = committed(&[("a.c", &text.replace(['«', '»'], ""))]);
    assert_eq!(run(&project, "check --since HEAD").0, 0);
    project.write(
        "a.c",
        regex::Regex::new("«.*?»")
            .unwrap()
            .replace_all(&text, "")
            .as_bytes(),
    );
    let (before, (status, output)) = (
        git(&project, "status --porcelain"),
        run(&project, "check --since HEAD --format markdown"),
    );
    let named: Vec<usize> = (1..=22)
        .filter(|it| output.contains(&format!("`a.c:{it}`")))
        .collect();
    assert_eq!((status, named), (1, (2..=21).collect()), "{output}");
    assert_eq!(git(&project, "status --porcelain"), before);
}

#[test]
fn a_change_to_a_header_counts_and_a_renaming_does_not() {
    let source =
        format!("#include \"size.h\"\nint t[4];\nint last(void) {{ return t[SIZE - 1]; }}\n{OLD}");
    let project = committed(&[("a.c", &source), ("size.h", "#define SIZE 4\n")]);
    git(&project, "mv a.c b.c");
    project.write("b.c", source.replace("zero", "none"));
    assert_eq!(run(&project, "check --since HEAD").0, 0);
    project.write("size.h", "#define SIZE 5\n");
    project.write("new.c", OLD.replace("old", "new"));
    let log: Value =
        serde_json::from_str(&run(&project, "check --since HEAD --format sarif").1).unwrap();
    let kinds: Vec<&Value> = log["runs"][0]["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["ruleId"])
        .collect();
    assert_eq!(kinds, ["out-of-bounds", "division-by-zero"]);
}

#[test]
fn a_revision_that_is_not_there_names_the_way_out() {
    let project = committed(&[("a.c", OLD)]);
    git(&project, "commit -qm second --allow-empty");
    let (status, output) = run(&project, "check --since=--output=x");
    assert!(status == 2 && output.contains("name a commit"), "{output}");
    let clone = Project::new(&[]);
    git(
        &clone,
        &format!("clone -q --depth 1 file://{} .", project.path("").display()),
    );
    let (status, output) = run(&clone, "check --since HEAD~1");
    assert!(status == 2 && output.contains("--unshallow"), "{output}");
}

#[test]
fn a_baseline_holds_from_any_folder_and_after_renaming() {
    for format in ["sarif", "json"] {
        let project = committed(&[("src/a.c", OLD)]);
        project.write(
            "known",
            run(&project, &format!("check --format {format}")).1,
        );
        let from_src = || {
            Command::new(PROGRAM)
                .current_dir(project.path("src"))
                .args(["check", "--baseline", "../known"])
                .output()
                .unwrap()
                .status
                .code()
        };
        assert_eq!(from_src(), Some(0));
        project.write("src/b.c", OLD.replace("zero", "none"));
        assert_eq!(from_src(), Some(1), "a copy is new");
        std::fs::remove_file(project.path("src/a.c")).unwrap();
        assert_eq!(from_src(), Some(0));
    }
}

#[test]
fn a_silenced_report_is_suppressed_and_an_idle_comment_is_noted() {
    let text = "int f(int n) {\n    n = 1 << 2; // ambit: ignore invalid-shift\n    n++; // ambit: ignore overflow\n    return n / 0; // ambit: ignore division-by-zero, on purpose\n}\n";
    let project = Project::new(&[("a.c", text)]);
    let log: Value = serde_json::from_str(&run(&project, "check --format sarif").1).unwrap();
    let (results, notes) = (
        &log["runs"][0]["results"],
        log["runs"][0]["invocations"].to_string(),
    );
    assert_eq!(results[0]["suppressions"], json!([{ "kind": "inSource" }]));
    assert!(
        notes.contains("no invalid-shift check is left")
            && notes.contains("`overflow` is no kind")
            && !notes.contains("division"),
        "{notes}"
    );
}

#[test]
fn kinds_and_files_can_be_left_out() {
    let library = format!("int share(int by) {{ return 8 / by; }}\n{OLD}");
    let project = Project::new(&[
        ("vendor/lib/a.c", &library),
        ("b.c", "int share(int);\nint f(void) { return share(0); }\n"),
        ("ambit.toml", "exclude = [\"vendor\"]"),
    ]);
    assert_eq!(run(&project, "check").1.matches("error[").count(), 1);
    assert_eq!(
        run(&project, "check --set exclude=[]")
            .1
            .matches("error[")
            .count(),
        2
    );
    assert_eq!(run(&project, "check --set checks=leak").0, 0);
}
