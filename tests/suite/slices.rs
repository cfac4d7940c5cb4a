//! `ambit slice`.

use serde_json::Value;

use crate::Project;
use crate::command_line::run;

/// Each line that may be in a slice ends with its name.
const MAIN: &str = "#include <string.h>
struct box { int width, height; };
int scale(int), limit;
void fill(char *, char);
void set_limit(int);
int area(int a, int b, int c) {     // area
    struct box box, copy;
    int first = scale(a);           // first
    int second = scale(b);          // second
    box.width = 0;                  // replaced
    box.width = first;              // width
    box.height = second;            // height
    if (c > 2)                      // test
        box.width++;                // step
    copy = box;                     // copy
    return copy.width;              // result
}
int letter(char d, int e) {         // letter
    char text[4], other[4], both[4];
    fill(text, d);                  // text
    fill(other, 'x');               // other
    memcpy(both, text, 4);          // both
    set_limit(e);                   // set
    return both[1];                 // read
}
";

const OTHER: &str = "int limit;
int scale(int n) {                  // scale
    int factor = 3;                 // factor
    return n * factor;              // product
}
void fill(char *to, char with) {    // fill
    for (int i = 0; i < 4; i++)     // loop
        to[i] = with;               // store
}
void set_limit(int to) { limit = to; }  // assign
int room(void) { return limit; }        // room
";

/// The names of the lines in the slice of a word on a line, with `?` after those that are in it by a branch.
fn slice(line: &str, word: &str, options: &str) -> String {
    let files = [("main.c", MAIN), ("other.c", OTHER)];
    let place = files.iter().find_map(|(name, text)| {
        let (index, own) = text
            .lines()
            .enumerate()
            .find(|it| it.1.ends_with(&format!("// {line}")))?;
        Some(format!("{name}:{}:{}", index + 1, own.find(word)? + 1))
    });
    let (status, output) = run(
        &Project::new(&files),
        format!("slice {} --format=json {options}", place.unwrap()).trim(),
    );
    assert_eq!(status, 0, "{output}");
    let answer: Value = serde_json::from_str(&output).unwrap();
    let name = |it: &Value| {
        let text = files
            .iter()
            .find(|file| it["file"] == file.0)
            .unwrap()
            .1
            .lines()
            .nth(it["line"].as_u64().unwrap() as usize - 1)
            .unwrap();
        text.rsplit("// ").next().unwrap().to_owned() + if it["by"] == "branch" { "?" } else { "" }
    };
    answer["lines"]
        .as_array()
        .unwrap()
        .iter()
        .map(name)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn a_value_comes_through_members_and_calls_but_not_from_their_other_uses() {
    assert_eq!(
        slice("result", "width", ""),
        "area first width test? step copy result scale factor product"
    );
    assert_eq!(
        slice("result", "width", "--values"),
        "area first width step copy result scale factor product"
    );
}

#[test]
fn it_comes_through_buffers_and_globals() {
    assert_eq!(
        slice("read", "[", "--values"),
        "letter text both read fill loop store"
    );
    assert_eq!(slice("room", "limit", ""), "assign room letter set");
}

#[test]
fn it_affects_what_it_flows_to_and_what_it_decides() {
    assert_eq!(
        slice("area", "b,", "--forward"),
        "area second height copy scale product"
    );
    assert_eq!(
        slice("area", "c)", "--forward"),
        "area test step? copy? result?"
    );
    assert_eq!(
        slice("factor", "factor", "--forward"),
        "factor product first second width height step copy result"
    );
}

#[test]
fn the_text_has_a_line_for_each_and_a_bad_place_has_a_message() {
    let project = Project::new(&[("a.c", "int f(int a) {\n    return a;\n}\n")]);
    let text = "`a` comes from:\na.c:1:11: in f: int f(int a) {\na.c:2:12: in f: return a;\n";
    assert_eq!(run(&project, "slice a.c:2:12"), (0, text.to_owned()));
    for (place, words) in [
        ("a.c:9:1", "there is no value at a.c:9:1"),
        ("a.c:0:1", "write it as in"),
        ("b.c:1:1", "does not exist"),
    ] {
        let (status, output) = run(&project, &format!("slice {place}"));
        assert!(status == 2 && output.contains(words), "{output}");
    }
}
