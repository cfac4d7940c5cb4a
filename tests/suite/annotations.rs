//! Annotations in the editor: their hovers, completions and colours, and the actions that write them.

use ambit_harness::client::{applied, position, settling, uri};
use serde_json::{Value, json};

use crate::protocol::Editor;

fn settled(text: &str) -> Editor {
    let mut capabilities = settling();
    capabilities["workspace"]["workspaceEdit"] = json!({ "documentChanges": true });
    let mut editor = Editor::open(text, capabilities);
    editor.client.settle(&editor.path, 0).unwrap();
    editor
}

fn action(editor: &mut Editor, line: usize, words: &str) -> Option<Value> {
    editor
        .client
        .actions(&editor.path, line)
        .unwrap()
        .into_iter()
        .find(|it| it["title"].as_str().unwrap().contains(words))
}

/// At the `|`.
fn completions(marked: &str) -> Vec<String> {
    let (before, _) = marked.split_once('|').unwrap();
    let place = position((
        before.matches('\n').count(),
        before.rsplit('\n').next().unwrap().len(),
    ));
    let mut editor = settled(&marked.replace('|', ""));
    let items = editor
        .client
        .request(
            "textDocument/completion",
            json!({ "textDocument": { "uri": uri(&editor.path) }, "position": place }),
        )
        .unwrap();
    items["result"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|it| it["label"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn a_half_typed_clause_gets_keywords_names_and_members() {
    let before = |clause: &str| {
        completions(&format!(
            "struct cell {{ int size; struct cell *next; }};\nint limit;\n{clause}\nint f(struct cell *head, int n) {{ return n; }}\n"
        ))
    };
    let has =
        |all: Vec<String>, some: &[&str]| some.iter().all(|own| all.iter().any(|it| it == own));
    assert!(has(before("//@ req|"), &["requires", "ensures"]));
    assert!(has(
        before("/*@ requires n > 0; loop | */"),
        &["invariant", "unroll"]
    ));
    assert!(has(
        before("//@ requires \\va|"),
        &["\\valid", "head", "n", "limit"]
    ));
    assert_eq!(before("//@ requires head->next->|"), ["size", "next"]);
    assert!(before("// requires |").is_empty() && before("char *text = \"//@ |\";").is_empty());
}

#[test]
fn only_annotations_are_coloured() {
    let tokens = |text: &str| {
        let mut editor = settled(text);
        editor
            .client
            .request(
                "textDocument/semanticTokens/full",
                json!({ "textDocument": { "uri": uri(&editor.path) } }),
            )
            .unwrap()["result"]
            .take()
    };
    let expected = [
        [0, 4, 8, 0, 0],
        [0, 9, 6, 1, 0],
        [0, 6, 1, 5, 0],
        [1, 2, 1, 2, 0],
        [0, 1, 1, 5, 0],
        [0, 1, 1, 5, 0],
    ];
    assert_eq!(
        tokens("/*@ requires \\valid(\n@ p); */\nvoid f(int *p);\n")["data"],
        json!(expected.concat())
    );
    assert_eq!(tokens("/*@{*/ int n; //@}\n"), Value::Null);
}

#[test]
fn a_hover_explains_a_word_and_gives_the_verdict_of_its_clause() {
    let mut editor = settled(
        "//@ requires \\valid(p); ensures \\result == 1;\nint f(int *p) { return *p = 1; }\n//@ ensures \\result > 0;\nint g(void);\nint h(void) { return g(); }\n",
    );
    assert!(editor.hover(0, 15).contains("may be read and written"));
    assert_eq!(editor.hover(0, 20), "`int *p`");
    assert!(
        editor
            .hover(0, 26)
            .ends_with("**safe** (assertion): `\\result == 1` holds when the function returns")
    );
    assert!(
        editor
            .hover(1, 4)
            .contains("Its contract\n- requires `\\valid(p)`")
    );
    assert!(editor.hover(4, 21).contains("- ensures `\\result > 0`"));
}

#[test]
fn the_whole_contract_goes_above_the_prototype_and_is_offered_once() {
    let text = "int pick(const int *all, int at);\nint pick(const int *all, int at) { return all[at] & 7; }\n";
    let written = applied(
        text,
        &action(&mut settled(text), 1, "inferred contract").unwrap(),
    );
    expect_test::expect![[r#"
        /*@ requires all != NULL;
            requires \valid_read(all + (at .. at));
            requires \initialized(all + (at .. at));
            assigns \nothing;
            ensures 0 <= \result <= 7; */
        int pick(const int *all, int at);
        int pick(const int *all, int at) { return all[at] & 7; }
    "#]]
    .assert_eq(&written);
    assert_eq!(
        action(
            &mut settled(&written),
            written.lines().count() - 1,
            "inferred contract"
        ),
        None
    );

    let mut editor = settled("int zero;\n");
    let header = editor.project.write("half.h", "int half(int n);\n");
    editor
        .client
        .change(
            &editor.path,
            1,
            json!({ "text": "#include \"half.h\"\nint half(int n) { return 8 / n; }\n" }),
        )
        .unwrap();
    let edit = &action(&mut editor, 1, "in half.h").unwrap()["edit"]["documentChanges"][0];
    assert_eq!(
        edit["textDocument"],
        json!({ "uri": uri(&header), "version": null })
    );
}

#[test]
fn a_clause_is_offered_only_where_it_settles_the_check() {
    let text = "int channel(void);\nint levels[8];\nint f(void) { return levels[channel()]; }\n";
    let written = applied(text, &action(&mut settled(text), 2, "settles").unwrap());
    assert_eq!(
        written,
        format!("/*@ ensures 0 <= \\result < 8; */\n{text}")
    );
    assert_eq!(
        action(
            &mut settled(&text.replace("[channel()]", "[channel() + 1]")),
            2,
            "settles"
        ),
        None
    );
}

#[test]
fn a_struct_gets_its_invariant() {
    let text = "struct out { char *next, *limit; };\nvoid emit(struct out *s) { if (s->next < s->limit) *s->next++ = 0; }\nvoid pad(struct out *s, int n) { while (n-- > 0 && s->next < s->limit) emit(s); }\n";
    let written = applied(text, &action(&mut settled(text), 0, "invariant").unwrap());
    assert!(
        written.contains(
            "(struct out it) =\n        \\valid(it.next + (0 .. it.limit - it.next - 1)); */"
        ),
        "{written}"
    );
    let mut editor = settled(&written);
    assert!(
        action(&mut editor, 0, "invariant").is_none() && editor.hover(0, 8).contains("as declared")
    );
}
