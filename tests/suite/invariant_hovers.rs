//! The hover with a struct's invariant, outside functions.

use std::process::Command;

use ambit_harness::client::{Client, modern, settling};
use serde_json::json;

use crate::protocol::Editor;
use crate::{PROGRAM, Project};

const INVARIANT: &str =
    "Functions that take this struct require that\n- `next` has room up to `limit`";

const USES: &str = "
static void emit(sink *s) { if (s->next < s->limit) *s->next++ = 0; }
void pad(sink *s, int n) { while (n-- > 0 && s->next < s->limit) emit(s); }
";

/// In each, just the words after a `^` show the invariant.
const DECLARATIONS: &[&str] = &[
    "struct ^out { char *^next, *^limit; }; typedef struct ^out ^sink, *^handle;
void pad(^sink *s, int n), flush(struct ^out *, ^handle);
struct other { ^sink own; int next; }; int limit;",
    "typedef struct { char *^next, *^limit; struct { int next; } ^inner; } ^sink;",
    "struct outer { int next; struct ^out { char *^next, *^limit; } own; }; typedef struct ^out ^sink;",
    "struct outer { int next; struct { char *^next, *^limit; } own; };
typedef __typeof__(((struct outer *)0)->own) ^sink;",
];

#[test]
fn a_declaration_shows_the_invariant_on_tags_typedefs_and_members() {
    let words = regex::Regex::new(r"\^?\w+").unwrap();
    for marked in DECLARATIONS {
        let mut editor = Editor::open(&(marked.replace('^', "") + USES), settling());
        editor.client.settle(&editor.path, 0).unwrap();
        for (line, text) in marked.lines().enumerate() {
            for word in words.find_iter(text) {
                let column = text[..word.start()].replace('^', "").len();
                let is_marked = word.as_str().starts_with('^');
                let expected = if is_marked { INVARIANT } else { "nothing" };
                assert_eq!(editor.hover(line, column), expected, "{word:?} in {text}");
            }
        }
    }
}

#[test]
fn the_invariant_may_come_from_another_file_of_the_project() {
    let definition = "typedef struct { char *next, *limit; } sink;\n";
    let entry = |file| json!({ "directory": ".", "file": file, "arguments": ["cc", file] });
    let database = json!([entry("a.c"), entry("b.c")]).to_string();
    let project = Project::new(&[
        ("a.c", definition),
        ("b.c", &format!("{definition}{USES}")),
        ("compile_commands.json", &database),
    ]);
    let mut capabilities = modern();
    capabilities["window"] = json!({ "workDoneProgress": true });
    let mut client = Client::start(&mut Command::new(PROGRAM), capabilities).unwrap();
    let path = project.path("a.c");
    client.open(&path, definition).unwrap();
    client
        .wait_for(|it| it["params"]["value"]["kind"] == "end")
        .unwrap();
    let hover = client.hover(&path, (0, 24)).unwrap();
    assert_eq!(hover["contents"]["value"], INVARIANT);
}
