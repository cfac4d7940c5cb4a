//! The quick fix and the refactorings that unroll a loop, and what hovers say of loops.

use std::process::Command;

use ambit_harness::client::{Client, applied, modern, replacement, uri};
use ambit_harness::command::output_of;
use ambit_harness::generator::loops::copyable_loop;
use expect_test::expect;
use serde_json::{Value, json};

use crate::{PROGRAM, Project};

const FIBONACCI: &str = "#include <assert.h>
void grow(void) {
    long long a = 0, b = 1;
    for (int i = 0; i < 80; i++) {
        long long next = a + b;
        a = b;
        b = next;
    }
    assert(a == 23416728348467685);
}
";

struct Editor {
    project: Project,
    client: Client,
    opened: usize,
}

impl Editor {
    fn new() -> Editor {
        let client = Client::start(
            &mut Command::new(PROGRAM),
            json!({ "textDocument": modern()["textDocument"], "workspace": { "workspaceEdit": { "documentChanges": true } } }),
        )
        .unwrap();
        Editor {
            project: Project::new(&[]),
            client,
            opened: 0,
        }
    }

    fn open(&mut self, text: &str) -> std::path::PathBuf {
        self.opened += 1;
        let path = self.project.path(&format!("{}.c", self.opened));
        self.client.open(&path, text).unwrap();
        self.client.diagnostics(&path, 0, |_| true).unwrap();
        path
    }

    fn actions(&mut self, text: &str, line: usize) -> Vec<Value> {
        let path = self.open(text);
        let actions = self.client.actions(&path, line).unwrap();
        self.client
            .notify(
                "textDocument/didClose",
                json!({ "textDocument": { "uri": uri(&path) } }),
            )
            .unwrap();
        actions
    }

    /// The title of the action whose title holds some words, and the text after it.
    fn take(&mut self, text: &str, line: usize, words: &str) -> Option<(String, String)> {
        let actions = self.actions(text, line);
        let action = actions
            .iter()
            .find(|it| it["title"].as_str().unwrap().contains(words))?;
        Some((action["title"].as_str()?.to_owned(), applied(text, action)))
    }
}

#[test]
fn the_fix_is_offered_where_it_proves_the_check() {
    let mut editor = Editor::new();
    let (title, fixed) = editor.take(FIBONACCI, 8, "proves").unwrap();
    assert_eq!(title, "Unroll this loop 80 times (proves the assertion)");
    assert_eq!(
        fixed,
        FIBONACCI.replace("    for", "    //@ loop unroll 80;\n    for")
    );
    assert!(editor.actions(&fixed, 9).is_empty());
    assert!(
        editor
            .take(&FIBONACCI.replace("685", "686"), 8, "proves")
            .is_none()
    );

    let too_few = fixed.replace("unroll 80", "unroll 2 * 4");
    assert_eq!(editor.take(&too_few, 9, "proves").unwrap().1, fixed);
    let windows = |text: &str| text.replace("    ", "\t").replace('\n', "\r\n");
    assert_eq!(
        editor.take(&windows(FIBONACCI), 8, "proves").unwrap().1,
        windows(&fixed)
    );
}

#[test]
fn a_thousand_rounds_fit_even_where_no_counter_bounds_them() {
    let text = "void __VERIFIER_error(void);
void f(void) {
    unsigned x = 1, n = 0; do { x = x * 11 % 1009; n += x & 1; } while (x != 1);
    if (n != 504) __VERIFIER_error();
}
";
    let (title, fixed) = Editor::new().take(text, 3, "proves").unwrap();
    assert_eq!(title, "Unroll this loop 1008 times (proves the assertion)");
    assert!(
        fixed.contains("n = 0; /*@ loop unroll 1008; */ do {"),
        "{fixed}"
    );
}

#[test]
fn an_outdated_fix_loses_its_edit() {
    let mut editor = Editor::new();
    let path = editor.open(FIBONACCI);
    let action = editor.client.actions(&path, 8).unwrap().remove(0);
    assert_eq!(
        action["edit"]["documentChanges"][0]["textDocument"]["version"],
        0
    );
    assert_eq!(
        editor
            .client
            .request("codeAction/resolve", action.clone())
            .unwrap()["result"],
        action
    );
    editor
        .client
        .change(&path, 1, replacement((0, 0), (0, 0), "\n"))
        .unwrap();
    let resolved = editor.client.request("codeAction/resolve", action).unwrap();
    assert!(resolved["result"]["title"].is_string() && resolved["result"]["edit"].is_null());
}

#[test]
fn source_unrolling_follows_the_layout() {
    let text = "int f(int *a, int n) {
  int sum = 0;
  for (int i = 0; i < 2; i++)
    sum += a[i];
  while (n--) { // backwards
    if (a[n] < 0)
      continue;

    if (a[n] == 0) break;
    sum++;
  }
  return sum;
}
";
    let mut editor = Editor::new();
    let peeled = editor.take(text, 4, "first round").unwrap().1;
    expect![[r#"
        int f(int *a, int n) {
          int sum = 0;
          {
            int i = 0;
            sum += a[i];
            i++;
            sum += a[i];
            i++;
          }
          if (n--) {
            do {
              // backwards
              if (a[n] < 0)
                continue;

              if (a[n] == 0) goto loop_end;
              sum++;
            } while (0);
            while (n--) {
              // backwards
              if (a[n] < 0)
                continue;

              if (a[n] == 0) break;
              sum++;
            }
          }
          loop_end:;
          return sum;
        }
    "#]]
    .assert_eq(&editor.take(&peeled, 2, "all 2 rounds").unwrap().1);
    let windows = |text: &str| text.replace("  ", "\t").replace('\n', "\r\n");
    assert_eq!(
        editor.take(&windows(text), 4, "first round").unwrap().1,
        windows(&peeled)
    );
}

#[test]
fn a_loop_that_cannot_be_copied_gets_only_the_annotation() {
    let mut editor = Editor::new();
    for body in [
        "{ again: if (n--) goto again; }",
        "{ static int calls; n += calls++; }",
        "STOP_IF(n);",
        "while (({ if (n) continue; 0; })) ;",
        "n += __COUNTER__;",
        "{\n#if 1\nn++;\n#endif\n}",
    ] {
        let text = format!(
            "#define STOP_IF(x) if (x) break\nvoid f(int n) {{\nfor (int i = 0; i < 3; i++) {body}\n}}\n"
        );
        let titles: Vec<_> = editor
            .actions(&text, 2)
            .iter()
            .map(|it| it["title"].clone())
            .collect();
        assert_eq!(
            titles,
            ["Add the annotation `//@ loop unroll 3;`"],
            "{body}"
        );
    }
}

#[test]
fn generated_loops_print_the_same_after_source_unrolling() {
    let mut editor = Editor::new();
    let (mut versions, mut whole) = ([String::new(), String::new()], 0);
    for seed in 0..150 {
        let (text, line) = copyable_loop(seed);
        let (title, unrolled) = editor.take(&text, line, "in the source").expect(&text);
        whole += usize::from(title.contains("all"));
        versions[0] += &text;
        versions[1] += &unrolled;
    }
    let calls: String = (0..150).map(|seed| format!("loop{seed}(n);")).collect();
    let [before, after] = versions.map(|functions| {
        let main = format!("int main(void) {{ for (int n = -1; n < 7; n++) {{ {calls} }} }}");
        let (source, program) = (
            editor.project.write("all.c", functions + &main),
            editor.project.path("all"),
        );
        output_of(
            Command::new("gcc")
                .args(["-std=c99", "-pedantic-errors", "-o"])
                .args([&program, &source]),
        )
        .unwrap();
        output_of(&mut Command::new(program)).unwrap()
    });
    assert!(
        before == after && before.len() > 5_000 && (15..135).contains(&whole),
        "{whole}"
    );
}

#[test]
fn hovers_show_phases_and_cases() {
    let text = "int coin(void);
int f(void) {
    int time = 0, height = 0, sign = coin() ? -5 : 7 + (coin() & 1);
    while (height >= 0) {
        height += time <= 50 ? 1 : -1;
        time++;
    }
    return sign;
}
";
    let mut editor = Editor::new();
    let path = editor.open(text);
    let hovers = [(3, 5), (7, 12)].map(|at| {
        editor.client.hover(&path, at).unwrap()["contents"]["value"]
            .as_str()
            .unwrap()
            .to_owned()
    });
    expect![[r#"
        At the start of each round:
        - `0 ≤ height ≤ 51`
        - `height ≤ time ≤ 102`

        In its phases:
        1. `0 ≤ height ≤ 51`, `0 ≤ time ≤ 51`, `time = height`
        2. `0 ≤ height ≤ 50`, `52 ≤ time ≤ 102`, `height + time = 102`

        It runs at most 104 times.

        **safe** (termination): the loop ends: `time` increases, and cannot do so for ever
        ---
        `sign` is -5 or in [7, 8]

        `int sign`"#]]
    .assert_eq(&hovers.join("\n---\n"));
}

#[test]
fn what_is_inferred_can_be_written_down() {
    let text = "#include <assert.h>
int fill(char *out, int n, int by) {
    int at = 0;
    for (int i = 0; i < n; i++) {
        at += 2;
    }
    return *out / by;
}
";
    let mut editor = Editor::new();
    let asserted = editor.take(text, 3, "invariant").unwrap().1;
    let required = editor.take(&asserted, 1, "precondition").unwrap().1;
    expect![[r#"
        #include <assert.h>
        //@ requires out != 0;
        //@ requires by != 0;
        int fill(char *out, int n, int by) {
            int at = 0;
            for (int i = 0; i < n; i++) {
                assert(0 <= i && i < n && at == 2 * i);
                at += 2;
            }
            return *out / by;
        }
    "#]]
    .assert_eq(&required);
    assert!(editor.take(&required, 3, "precondition").is_none());
    let checked = crate::ambit()
        .check(&editor.project.write("fill.c", &required))
        .unwrap();
    let assertions: Vec<_> = checked
        .checks
        .iter()
        .filter(|it| it.kind == "assertion")
        .map(|it| &it.verdict)
        .collect();
    assert!(
        checked.problems.is_empty() && assertions == ["requires", "requires", "safe"],
        "{assertions:?}"
    );
}

#[test]
fn a_report_can_be_silenced() {
    let mut editor = Editor::new();
    let silenced = editor
        .take("int f(void) { return 1 / 0; }\r\n", 0, "Silence")
        .unwrap()
        .1;
    assert_eq!(
        silenced,
        "int f(void) { return 1 / 0; } // ambit: ignore division-by-zero\r\n"
    );
    let path = editor.project.path("silenced.c");
    editor.client.open(&path, &silenced).unwrap();
    assert!(
        editor
            .client
            .diagnostics(&path, 0, |_| true)
            .unwrap()
            .is_empty()
    );
}
