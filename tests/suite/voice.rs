//! What hints, lenses, hovers and messages say, and what they leave out.

use ambit_harness::client::{modern, replacement, settling, uri};
use expect_test::expect;
use serde_json::{Value, json};

use crate::Project;
use crate::command_line::run;
use crate::protocol::Editor;

/// The lines with a hint, and the lenses.
fn shown(text: &str) -> String {
    let output = run(&Project::new(&[("a.c", text)]), "show a.c").1;
    let lines = output.lines().filter(|it| it.contains('«'));
    lines
        .map(|it| it.split_once("| ").unwrap().1.trim().to_owned() + "\n")
        .collect()
}

#[test]
fn a_hint_does_not_repeat_a_heading_another_hint_or_an_unproved_check() {
    expect![[r#"
        «proved · needs INT32_MIN ≤ base + n ≤ INT32_MAX»
        for (int i = base; i < base + n; i++) next(); «runs max(n, 0) times»
        for (int i = 0, at = 0; i < 9; i++) at «∈ [2, 18]» += 2; «at = 2·i»
        «proved · needs in[2]»
        int repeats(const unsigned char *in) «→ [0, 15]» {
        int nibble «∈ [0, 15]» = in[0] >> 4;
        «1 line not proved (bounds of table[i])»
    "#]]
    .assert_eq(&shown(
        "int table[10], next(void);
void loops(int *out, int rows, int base, int n) {
    for (int y = 0; y < rows; y++) next();
    for (int y = 0; y < 8; y++) next();
    for (int i = base; i < base + n; i++) next();
    for (int i = 0, at = 0; i < 9; i++) at += 2;
}
int repeats(const unsigned char *in) {
    int nibble = in[0] >> 4;
    nibble = in[1] >> 4;
    int copy = nibble;
    return copy;
}
void assumes(void) {
    int i = next();
    table[i] = 0;
    int twice = 2 * i;
}
",
    ));
}

#[test]
fn hints_use_the_words_of_the_source() {
    expect![[r#"
        int partly(int x, int y) «→ [-2, 1]» { if (x) return FAILED; return x == 0 && y; }
        int status(int x) «→ FAILED or DONE» { if (x) return FAILED; return DONE; }
        «proved»
        enum kind kind «∈ OBJECT or ARRAY» = OBJECT + x % 2;
        char digit «∈ '0'…'f'» = "0123456789abcdef"[x & 15];
        unsigned unit «∈ [0xd800, 0xdbff]» = 0xd800 + (x >> 22);
        «proved · needs next ≠ NULL»
        for (;;) switch (state) { «runs at most 2 times»
        case NONE: «→ OBJECT, TEXT or OVER»
    "#]]
    .assert_eq(&shown(
        r#"#define FAILED (-2)
#define DONE 0
enum kind { NONE, OBJECT, ARRAY, TEXT, OVER };
int partly(int x, int y) { if (x) return FAILED; return x == 0 && y; }
int status(int x) { if (x) return FAILED; return DONE; }
void words(unsigned x) {
    enum kind kind = OBJECT + x % 2;
    char digit = "0123456789abcdef"[x & 15];
    unsigned unit = 0xd800 + (x >> 22);
}
void machine(enum kind state, int next(void)) {
    for (;;) switch (state) {
    case NONE:
        if (next())
            state = OBJECT;
        else if (next())
            state = TEXT;
        else
            state = OVER;
        break;
    default:
        return;
    }
}
"#,
    ));
}

#[test]
fn a_lens_is_short_and_says_what_is_needed() {
    let names: Vec<String> = (0..12)
        .map(|it| format!("a_rather_long_name_{it}"))
        .collect();
    let list = |before: &str, between: &str| {
        names
            .iter()
            .map(|it| format!("{before}{it}"))
            .collect::<Vec<_>>()
            .join(between)
    };
    let text = format!("int many({}) {{ return {}; }}
int count(const char *js, unsigned len) {{ int any = 0; for (unsigned i = 0; i < len; i++) any |= js[i]; return any; }}
", list("int *", ", "), list("*", " ^ "));
    let lenses = shown(&text);
    assert!(lenses.lines().all(|it| it.chars().count() <= 100));
    expect![[r#"
        «proved · needs a_rather_long_name_0 ≠ NULL, a_rather_long_name_1 ≠ NULL and 10 more»
        «proved · needs js[len]»
    "#]]
    .assert_eq(&lenses);
}

#[test]
fn a_hover_answers_first_and_briefly() {
    let text = format!(
        "#include <stdlib.h>
int outside(int);
#define MANY(p) ({})
int f(const int *s, int (*get)(void), int table[4]) {{
    static int small[4];
    free(malloc(outside(1)));
    while (get()) {{}}
    int i = get();
    small[i] = *s;
    return i + MANY(s);
}}
",
        (0..60)
            .map(|it| format!("p[{it}]"))
            .collect::<Vec<_>>()
            .join(" + ")
    );
    let mut editor = Editor::open(&text, modern());
    let hovers = [(5, 10), (5, 17), (6, 5), (8, 16), (9, 11), (9, 16), (3, 4)]
        .map(|it| editor.hover(it.0, it.1));
    assert!(
        hovers.iter().all(|it| it.lines().count() <= 15),
        "{hovers:?}"
    );
    expect![[r#"
        Here its result points to the start of the allocation, and can be null

        **safe** (leak): the memory from `malloc` is never lost
        -----
        The body of `outside` is out of sight, so it may return anything, and change all that it can reach
        -----
        No bound is found on the variables of this loop, nor on how often it runs

        **not proved** (termination): the loop is not proved to end
        -----
        `s` can be null

        `int *s`
        -----
        `i` is in [0, 3], if `small[i]` does not fail, which is not proved

        `int i`"#]].assert_eq(&hovers[..5].join("\n-----\n"));
}

#[test]
fn a_report_stays_while_its_function_is_half_typed() {
    let text = "\nvoid fill(void) {\n\n    int table[4];\n    for (int i = 0; i <= 4; i++)\n\n        table[i] = 0;\n}\n";
    let codes = |editor: &mut Editor, version: usize| {
        editor.client.settle(&editor.path, version).unwrap();
        let messages = editor.client.forget();
        let last = messages
            .iter()
            .rfind(|it| it["params"]["diagnostics"].is_array())
            .unwrap();
        let reports = last["params"]["diagnostics"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["code"] == "out-of-bounds");
        reports
            .map(|it| it["range"]["start"]["line"].as_u64().unwrap())
            .collect::<Vec<_>>()
    };
    for (line, typed) in [
        (2, "int z = "),
        (2, "if ()"),
        (5, "if ("),
        (0, "static int half("),
    ] {
        let mut editor = Editor::open(text, settling());
        assert_eq!(codes(&mut editor, 0), [6]);
        editor
            .client
            .change(
                &editor.path,
                1,
                replacement((line, 0), (line, 0), &format!("\n{typed}")),
            )
            .unwrap();
        assert_eq!(codes(&mut editor, 1), [7], "{typed}");
        editor
            .client
            .change(&editor.path, 2, json!({ "text": text.replace("<=", "<") }))
            .unwrap();
        assert!(codes(&mut editor, 2).is_empty(), "{typed}");
    }
}

#[test]
fn a_long_file_gets_the_reports_in_view_first() {
    let overrun = |name: usize| {
        format!(
            "void f{name}(void) {{\n    int t[4];\n    for (int i = 0; i <= 4; i++)\n        t[i] = 0;\n}}\n"
        )
    };
    let mut editor = Editor::open(&(0..100).map(overrun).collect::<String>(), settling());
    let first = editor
        .client
        .diagnostics(&editor.path, 0, |all| !all.is_empty())
        .unwrap();
    assert!(first.len() < 20 && first[0]["range"]["start"]["line"] == 3);
    editor
        .client
        .diagnostics(&editor.path, 0, |all| all.len() == 100)
        .unwrap();
}

#[test]
fn steps_name_the_allocation_and_the_size() {
    let project = Project::new(&[(
        "a.c",
        "#include <stdlib.h>
#define SLOTS 4
struct box { int slots[SLOTS]; };
void fill(struct box *b) {
    for (int i = 0; i <= SLOTS; i++) b->slots[i] = 0;
}
int *make(int n) {
    int *p = malloc(sizeof *p);
    *p = n;
    return p;
}
",
    )]);
    let output = run(&project, "check").1;
    for step in [
        "`slots` gets its size here",
        "`SLOTS` is defined here",
        "`malloc` can return null",
    ] {
        assert!(output.contains(step), "{output}");
    }
}

#[test]
fn a_syntax_error_gets_no_guess_for_advice() {
    let project = Project::new(&[(
        "a.c",
        "void f(int foo) { foo bar(); }\nvoid g(int a) { if ((a) g(a); }\nvoid h(int a) { a ? a; }\n",
    )]);
    let output = run(&project, "check").1;
    assert!(
        output.contains("syntax error") && !output.contains("is missing"),
        "{output}"
    );
}

#[test]
fn fixes_follow_comments_braces_and_strings() {
    let fixed = |text: &str, line: usize, title: &str| {
        let mut editor = Editor::open(text, modern());
        let actions = editor.client.actions(&editor.path, line).unwrap();
        ambit_harness::client::applied(
            text,
            actions
                .iter()
                .find(|it| it["title"].as_str().unwrap().starts_with(title))
                .unwrap(),
        )
    };
    let commented = fixed(
        "void f(int *p) {\n  for (int i = 0; i < 9; i++) { /* each */\n    p[i] = 0;\n  }\n}\n",
        1,
        "Write the invariant",
    );
    assert!(
        commented.contains("/* each */\n    /*@ assert"),
        "{commented}"
    );
    let gnu = fixed(
        "void\nf (int *p)\n{\n  for (int i = 0; i < 9; i++)\n    {\n      p[i] = 0;\n    }\n}\n",
        3,
        "Write the invariant",
    );
    assert!(gnu.contains("    {\n      /*@ assert"), "{gnu}");
    assert!(fixed("int f(void) { return *\"/*\" / 0; }\n", 0, "Silence").contains("ambit: ignore"));
}

#[test]
fn a_lens_leads_to_the_unproved_lines_and_a_name_is_explained() {
    let text =
        "int next(void);\nint f(void) {\n    int a = next() + next();\n    return a * next();\n}\n";
    let mut editor = Editor::open(
        text,
        json!({ "experimental": { "ambit": { "nextUnproved": true } } }),
    );
    let document = json!({ "uri": uri(&editor.path) });
    let lenses = editor
        .client
        .request("textDocument/codeLens", json!({ "textDocument": document }))
        .unwrap();
    let command = &lenses["result"][0]["command"];
    let lines: Vec<&Value> = command["arguments"][1]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["line"])
        .collect();
    assert_eq!(
        (&command["title"], json!(lines)),
        (
            &json!("2 lines not proved (overflow in next() + next(), …)"),
            json!([2, 3])
        )
    );
    let answer = editor.client.request(
        "ambit/explain",
        json!({ "textDocument": document, "position": { "line": 1, "character": 4 } }),
    );
    assert_eq!(answer.unwrap()["result"]["verdict"], "unknown");
}

#[test]
fn functions_from_one_use_of_a_macro_share_a_lens() {
    let source = "#define BOTH(n) int n##_half(int x) { return x / 2; } int n##_next(void) { return next() + 1; }\nint next(void);\nBOTH(a)\n";
    let output = std::process::Command::new(crate::PROGRAM)
        .arg("show")
        .arg(crate::Project::new(&[("a.c", source)]).path("a.c"))
        .output()
        .unwrap();
    let shown = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        (
            shown.matches("proved").count(),
            shown.matches("«2 functions: 1 not proved»").count()
        ),
        (1, 1),
        "{shown}"
    );
}
