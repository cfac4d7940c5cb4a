//! The language server, over its standard input and output.

use std::path::PathBuf;
use std::process::Command;

use ambit_harness::client::{Client, modern, replacement, settling, uri};
use expect_test::expect;
use serde_json::{Value, json};

use crate::{PROGRAM, Project};

pub const SOURCE: &str = "int sum(int n) {
    int total = 0, twin = 0;
    for (int i = 0; i < n; i++) {
        total = i % 4 * 2;
        twin++;
    }
    /* é😀 */ return total;
}
";

pub struct Editor {
    pub project: Project,
    pub client: Client,
    pub path: PathBuf,
}

impl Editor {
    pub fn open(text: &str, capabilities: Value) -> Editor {
        let project = Project::new(&[("size.h", "#define SIZE 4\n")]);
        let mut client = Client::start(
            Command::new(PROGRAM).env("AMBIT_PANIC_IN", "doomed"),
            capabilities,
        )
        .unwrap();
        let path = project.path("my file.c");
        client.open(&path, text).unwrap();
        Editor {
            project,
            client,
            path,
        }
    }

    /// Waits for diagnostics of a version that have exactly these codes.
    pub fn expect_codes(&mut self, version: usize, codes: &[&str]) -> Vec<Value> {
        self.client
            .diagnostics(&self.path, version, |all| {
                all.iter().map(|it| &it["code"]).eq(codes)
            })
            .unwrap()
    }

    pub fn hover(&mut self, line: usize, column: usize) -> String {
        self.client.hover(&self.path, (line, column)).unwrap()["contents"]["value"]
            .as_str()
            .unwrap_or("nothing")
            .to_owned()
    }
}

#[test]
fn a_typed_fault_is_underlined_in_each_encoding() {
    for (encoding, end_of_total) in [("utf-8", 29), ("utf-16", 26), ("utf-32", 25)] {
        let mut editor = Editor::open(
            SOURCE,
            json!({ "general": { "positionEncodings": [encoding] } }),
        );
        assert_eq!(
            editor.client.greeting["capabilities"]["positionEncoding"],
            encoding
        );
        editor.expect_codes(0, &[]);
        editor
            .client
            .change(
                &editor.path,
                1,
                replacement((6, end_of_total), (6, end_of_total), " / 0"),
            )
            .unwrap();
        let fault = &editor.expect_codes(1, &["division-by-zero"])[0];
        assert_eq!(
            (&fault["source"], &fault["severity"]),
            (&json!("ambit"), &json!(1))
        );
        assert_eq!(
            fault["range"],
            replacement((6, end_of_total - 5), (6, end_of_total + 4), "")["range"]
        );
        editor
            .client
            .change(&editor.path, 2, json!({ "text": SOURCE }))
            .unwrap();
        editor.expect_codes(2, &[]);
        assert!(editor.client.shut_down().unwrap().success());
    }
}

#[test]
fn hints_and_hovers() {
    let mut editor = Editor::open(SOURCE, modern());
    let hints = editor.client.hints(&editor.path).unwrap();
    let hints: Vec<_> = hints
        .as_array()
        .unwrap()
        .iter()
        .map(|it| format!("{} {}", it["position"], it["label"]))
        .collect();
    expect![[r#"
        {"character":14,"line":0} "→ [0, 6]"
        {"character":33,"line":2} "0 ≤ total ≤ 6, twin = i"
        {"character":13,"line":3} "∈ [0, 6]""#]]
    .assert_eq(&hints.join("\n"));
    let hovers = [(0, 5), (2, 5), (3, 9), (3, 16), (3, 22), (4, 9), (6, 6)]
        .map(|(line, column)| editor.hover(line, column));
    expect![[r#"
        `sum`: proved

        Its result is in [0, 6]

        It writes nothing
        -----
        At the start of each round:
        - `0 ≤ i < n`
        - `0 ≤ total ≤ 6`
        - `twin = i`

        It runs max(n, 0) times.

        **safe** (termination): the loop ends: its counter gets nearer to its bound in each round
        -----
        `total` is in [0, 6], even

        `int total`
        -----
        `i` is in [0, INT32_MAX - 1]

        `i < n`, `total - 5 ≤ i`, `i = twin`

        `int i`
        -----
        `i % 4 * 2` is in [0, 6], even

        **safe** (signed-overflow): `i % 4 * 2` fits `int`: `i % 4` is in [0, 3]
        -----
        `twin` is in [0, INT32_MAX - 1]

        `twin < n`, `twin = i`

        Afterwards it is in [1, INT32_MAX]

        `twin ≤ n`, `twin = i + 1`

        `int twin`
        -----
        nothing"#]]
    .assert_eq(&hovers.join("\n-----\n"));
}

#[test]
fn dead_code_is_faded_unless_a_switch_made_it_dead() {
    let text = "#define DEBUG 0\nint f(unsigned char c) {\n  if (DEBUG) c++;\n  if (0) c++;\n  if (c > 255) {\n    c--;\n  }\n  return c;\n}\n";
    let faded = &Editor::open(text, modern()).expect_codes(0, &["dead-code"])[0];
    assert_eq!(
        (&faded["tags"], &faded["range"]),
        (&json!([1]), &replacement((4, 15), (6, 3), "")["range"])
    );
}

#[test]
fn a_header_reaches_the_files_that_include_it() {
    let text =
        "#include \"size.h\"\nint f(unsigned x) { int y = x % (SIZE + 1); return y / SIZE; }\n";
    let mut editor = Editor::open(
        text,
        json!({ "workspace": { "inlayHint": { "refreshSupport": true } } }),
    );
    editor.expect_codes(0, &[]);
    let header = editor.project.path("size.h");
    editor.client.open(&header, "#define SIZE 0\n").unwrap();
    editor.expect_codes(0, &["division-by-zero"]);
    editor
        .client
        .wait_for(|message| message["method"] == "workspace/inlayHint/refresh")
        .unwrap();
    editor
        .client
        .notify(
            "textDocument/didClose",
            json!({ "textDocument": { "uri": uri(&header) } }),
        )
        .unwrap();
    editor.expect_codes(0, &[]);
    std::fs::remove_file(&header).unwrap();
    editor
        .client
        .notify(
            "workspace/didChangeWatchedFiles",
            json!({ "changes": [{ "uri": uri(&header), "type": 3 }] }),
        )
        .unwrap();
    editor.expect_codes(0, &["input"]);
}

#[test]
fn settings_take_effect_and_wrong_ones_are_named() {
    let mut editor = Editor::open("int f(int x) { return x << (x ^ 1); }\n", json!({}));
    editor.expect_codes(0, &[]);
    let settings = json!({ "settings": { "ambit": { "report": "all", "domain": 7 } } });
    editor
        .client
        .notify("workspace/didChangeConfiguration", settings)
        .unwrap();
    editor.expect_codes(0, &["invalid-shift"]);
    let complaint = editor
        .client
        .wait_for(|message| message["method"] == "window/showMessage")
        .unwrap();
    assert!(
        complaint["params"]["message"]
            .as_str()
            .unwrap()
            .contains("setting `domain` is 7")
    );
}

#[test]
fn a_burst_of_edits_is_applied_in_order() {
    let mut editor = Editor::open(
        "int f(void) { int x = 0\n; return 1 / (x - 500); }\n",
        json!({}),
    );
    for version in 1..=500 {
        editor
            .client
            .change(
                &editor.path,
                version,
                replacement((0, 1 << 20), (0, 1 << 20), " + 1"),
            )
            .unwrap();
    }
    editor.expect_codes(500, &["division-by-zero"]);
}

#[cfg(debug_assertions)]
#[test]
fn a_panic_costs_one_function() {
    let mut editor = Editor::open(
        "int doomed(void) { return 0; }\nint other(int x) { return x / 0; }\n",
        json!({}),
    );
    let message = &editor.expect_codes(0, &["input", "division-by-zero"])[0]["message"];
    assert!(
        message
            .as_str()
            .unwrap()
            .contains("Ambit failed on this function")
    );
}

#[test]
fn a_long_hint_is_cut_and_a_report_links_to_its_page_and_its_causes() {
    let mut editor = Editor::open(
        &SOURCE.replace("return total", "return 1 / total"),
        modern(),
    );
    let warning = &editor.expect_codes(0, &["division-by-zero"])[0];
    assert!(
        warning["codeDescription"]["href"]
            .as_str()
            .unwrap()
            .ends_with("/369.html")
    );
    assert_eq!(
        warning["relatedInformation"][0]["message"],
        "`total` is set to 0"
    );
    editor
        .client
        .notify(
            "workspace/didChangeConfiguration",
            json!({ "settings": { "ambit": { "hint-length": 16 } } }),
        )
        .unwrap();
    let hints = editor.client.hints(&editor.path).unwrap();
    let cut = hints
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["tooltip"].is_string())
        .unwrap();
    assert_eq!(cut["label"], "0 ≤ total ≤ 6 …");
    assert!(cut["tooltip"].as_str().unwrap().ends_with("twin = i"));
}

#[test]
fn hints_stay_while_a_statement_is_typed_and_follow_after_a_pause() {
    let mut editor = Editor::open(
        SOURCE,
        json!({ "workspace": { "inlayHint": { "refreshSupport": true } } }),
    );
    editor.expect_codes(0, &[]);
    let before = editor.client.hints(&editor.path).unwrap();
    editor
        .client
        .change(&editor.path, 1, replacement((4, 15), (4, 15), "\n"))
        .unwrap();
    for (column, letter) in "if (twin > 9) (void)n".char_indices() {
        let typed = replacement((5, column), (5, column), &letter.to_string());
        editor
            .client
            .change(&editor.path, column + 2, typed)
            .unwrap();
        assert_eq!(
            editor.client.hints(&editor.path).unwrap(),
            before,
            "at {column}"
        );
    }
    while editor.client.hints(&editor.path).unwrap() == before {
        editor
            .client
            .wait_for(|it| it["method"] == "workspace/inlayHint/refresh")
            .unwrap();
    }
}

fn long_file(mask: u32) -> String {
    let filler: String = (0..300)
        .map(|it| format!("int f{it}(int x) {{ return x / SIZE; }}\n"))
        .collect();
    format!(
        "#include \"size.h\"\nint low(int x) {{ return x & {mask}; }}\n{filler}\
         void last(unsigned x) {{\n  int own = x >> 29;\n  int got = low(x) + SIZE;\n}}\n"
    )
}

impl Editor {
    fn open_refreshing(text: &str) -> Editor {
        Editor::open(text, settling())
    }

    /// Asks again whenever the server says so, until the last function has these hints.
    fn expect_last_hints(&mut self, labels: &[&str]) {
        loop {
            let hints = self.client.hints_on(&self.path, 302..306).unwrap();
            if hints
                .as_array()
                .is_some_and(|all| all.iter().map(|it| &it["label"]).eq(labels))
            {
                return;
            }
            self.client
                .wait_for(|it| it["method"] == "workspace/inlayHint/refresh")
                .unwrap();
        }
    }
}

#[test]
fn a_long_file_has_true_hints_at_once_and_settled_ones_after_a_refresh() {
    let mut editor = Editor::open_refreshing(&long_file(15));
    assert_eq!(
        editor.client.hints_on(&editor.path, 302..306).unwrap()[0]["label"],
        "∈ [0, 7]"
    );
    editor.expect_last_hints(&["∈ [0, 7]", "∈ [4, 19]"]);
    editor
        .client
        .change(&editor.path, 1, replacement((1, 28), (1, 30), "31"))
        .unwrap();
    editor.expect_last_hints(&["∈ [0, 7]", "∈ [4, 35]"]);
    let lenses = json!({ "textDocument": { "uri": uri(&editor.path) } });
    assert_eq!(
        editor
            .client
            .request("textDocument/codeLens", lenses)
            .unwrap()["result"][0]["range"]["start"]["line"],
        2
    );
}

#[test]
fn a_burst_a_paste_and_a_new_header_end_where_a_cold_run_does() {
    let mut editor = Editor::open_refreshing(&long_file(15));
    for version in 1..=1_000 {
        let typed = replacement((303, 2), (303, 2), ["{", "x++;", "}", "("][version % 4]);
        editor.client.change(&editor.path, version, typed).unwrap();
        if version % 100 == 0 {
            editor.client.hover(&editor.path, (1, 24)).unwrap();
        }
    }
    editor
        .client
        .change(&editor.path, 1_001, json!({ "text": long_file(63) }))
        .unwrap();
    let header = editor.project.write("size.h", "#define SIZE (10)\n");
    let changes = json!({ "changes": [{ "uri": uri(&header), "type": 2 }] });
    editor
        .client
        .notify("workspace/didChangeWatchedFiles", changes)
        .unwrap();
    editor.expect_last_hints(&["∈ [0, 7]", "∈ [10, 73]"]);
    editor.expect_codes(1_001, &[]);
}
