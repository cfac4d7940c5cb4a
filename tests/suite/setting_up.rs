//! What people type into `ambit.toml` and `compile_flags.txt`, and the help that they get with it.

use std::process::Command;

use ambit_harness::client::{Client, modern, uri};
use serde_json::json;

use crate::command_line::run;
use crate::{PROGRAM, Project};

const SOURCE: &str = "#include <zero.h>\nint f(void) { return 1 / ZERO; }\n";
const HEADER: &str = "#define ZERO 0\n";

fn editor(project: &Project) -> Client {
    let params = json!({ "capabilities": modern(), "rootUri": uri(&project.path("")) });
    let mut client = Client::greeted(&mut Command::new(PROGRAM), params).unwrap();
    client.open(&project.path("src/a.c"), SOURCE).unwrap();
    client
}

fn wait_for(client: &mut Client, project: &Project, code: &str) -> Vec<serde_json::Value> {
    client
        .diagnostics(&project.path("src/a.c"), 0, |all| {
            all.len() == 1 && all[0]["code"] == code
        })
        .unwrap()
}

#[test]
fn flags_are_read_as_people_type_them() {
    let database =
        json!([{ "directory": ".", "file": "src/a.c", "command": "cc src/a.c" }]).to_string();
    for flags in [
        "-Imy lib",
        "-I\nmy lib",
        "-I my lib",
        "-I \"my lib\"",
        "-Wall -I my lib -DX=a - b",
        "# mine\n-std=c11\t-I\"my lib\"",
    ] {
        let project = Project::new(&[
            ("src/a.c", SOURCE),
            ("my lib/zero.h", HEADER),
            ("compile_flags.txt", flags),
        ]);
        assert!(
            run(&project, "check")
                .1
                .starts_with("error[division-by-zero]"),
            "{flags}"
        );
        project.write("compile_commands.json", &database);
        assert!(
            run(&project, "check")
                .1
                .starts_with("error[division-by-zero]"),
            "{flags}, beside a database"
        );
    }
}

#[test]
fn a_fix_adds_the_folder_of_a_missing_header() {
    let project = Project::new(&[("src/a.c", SOURCE), ("vendor/lib/zero.h", HEADER)]);
    let mut client = editor(&project);
    let missing = wait_for(&mut client, &project, "input");
    let params = json!({ "textDocument": { "uri": uri(&project.path("src/a.c")) }, "range": missing[0]["range"], "context": { "diagnostics": missing } });
    let mut command =
        client.request("textDocument/codeAction", params).unwrap()["result"][0]["command"].clone();
    assert_eq!(command["title"], "Add `-Ivendor/lib` to compile_flags.txt");
    client
        .request("workspace/executeCommand", command.clone())
        .unwrap();
    wait_for(&mut client, &project, "division-by-zero");
    command["arguments"][2] = json!("elsewhere");
    assert!(client.request("workspace/executeCommand", command).unwrap()["error"].is_object());
    assert_eq!(
        std::fs::read_to_string(project.path("compile_flags.txt")).unwrap(),
        "-Ivendor/lib\n"
    );
}

#[test]
fn a_folder_that_is_moved_into_place_is_noticed() {
    let project = Project::new(&[
        ("src/a.c", SOURCE),
        ("download/zero.h", HEADER),
        ("compile_flags.txt", "-Ilib-1.2"),
    ]);
    let mut client = editor(&project);
    wait_for(&mut client, &project, "input");
    std::fs::rename(project.path("download"), project.path("lib-1.2")).unwrap();
    client
        .notify(
            "workspace/didChangeWatchedFiles",
            json!({ "changes": [{ "uri": uri(&project.path("lib-1.2")), "type": 1 }] }),
        )
        .unwrap();
    wait_for(&mut client, &project, "division-by-zero");
}

#[test]
fn a_typo_stands_on_its_line_and_each_setting_tells_its_source() {
    let project = Project::new(&[
        ("src/a.c", SOURCE),
        ("src/zero.h", HEADER),
        ("ambit.toml", "report = \"all\"\nlens = false\nlense = 1\n"),
    ]);
    assert!(run(&project, "check").1.contains("ambit.toml:3:1"));
    let (mut client, settings) = (editor(&project), project.path("ambit.toml"));
    let published = client
        .wait_for(|it| it["params"]["uri"] == uri(&settings))
        .unwrap();
    assert_eq!(
        published["params"]["diagnostics"][0]["range"]["start"]["line"],
        2
    );
    client
        .notify(
            "workspace/didChangeConfiguration",
            json!({ "settings": { "ambit": { "report": "likely" } } }),
        )
        .unwrap();
    let in_force = client
        .request(
            "ambit/settings",
            json!({ "uri": uri(&project.path("src/a.c")) }),
        )
        .unwrap();
    assert_eq!(
        in_force["result"],
        json!({ "report": { "value": "likely", "file": null }, "lens": { "value": false, "file": settings } })
    );
    project.write("ambit.toml", "");
    client
        .notify(
            "workspace/didChangeWatchedFiles",
            json!({ "changes": [{ "uri": uri(&settings), "type": 2 }] }),
        )
        .unwrap();
    client
        .wait_for(|it| {
            it["params"]["uri"] == uri(&settings) && it["params"]["diagnostics"] == json!([])
        })
        .unwrap();
}
