//! Evidence only picks among the checks that are left open.

use ambit_harness::corpus::repository;
use serde_json::Value;

use crate::Project;
use crate::command_line::run;

#[test]
fn paths_change_no_proof_and_no_range() {
    for name in [
        "paths.c",
        "reports.c",
        "memory.c",
        "library.c",
        "allocators.c",
    ] {
        let text = std::fs::read_to_string(repository().join("tests/cases").join(name)).unwrap();
        let project = Project::new(&[("a.c", &text)]);
        let [on, off] = [true, false].map(|it| {
            serde_json::from_str::<Value>(
                &run(
                    &project,
                    &format!("show --format json --set paths={it} a.c"),
                )
                .1,
            )
            .unwrap()
        });
        let proofs = |all: &Value| -> Vec<Value> {
            all["checks"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|it| {
                    ["safe", "unreachable", "error"].contains(&it["verdict"].as_str().unwrap())
                })
                .cloned()
                .collect()
        };
        let has_evidence = |all: &Value| {
            all["checks"]
                .as_array()
                .unwrap()
                .iter()
                .any(|it| it["evidence"].is_string())
        };
        assert_eq!(
            (proofs(&on), &on["values"], &on["hints"]),
            (proofs(&off), &off["values"], &off["hints"]),
            "{name}"
        );
        assert!(!has_evidence(&off) && (has_evidence(&on) || name != "paths.c"));
    }
}

#[test]
fn one_report_names_the_other_places_and_the_setting() {
    let source = "#include <stdlib.h>\nvoid f(int n) {\n int *p = malloc(8);\n if (n)\n  p[0] = 1;\n else\n    p[1] = 1;\n free(p);\n}\n";
    let text = run(&Project::new(&[("a.c", source)]), "check a.c").1;
    assert_eq!(text.matches("warning[").count(), 1, "{text}");
    assert!(
        text.contains("the same cause also leads here") && text.contains("malloc-may-fail"),
        "{text}"
    );
}
