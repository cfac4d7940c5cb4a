//! Leaks, lists and trees: against runs, and in the editor.

use ambit_harness::client::{applied, modern};

use crate::Project;
use crate::command_line::run;
use crate::protocol::Editor;

#[test]
fn no_run_leaks_or_traps_at_a_proved_check() {
    let tally = ambit_harness::oracle::heaps(&crate::ambit().with(["-j", "1"]), 1..41).unwrap();
    assert!(
        tally.violations.is_empty() && tally.proved >= 10 && tally.faulty >= 5,
        "{tally:?}"
    );
}

#[test]
fn the_setting_names_functions_without_a_body() {
    let text = "void *db_open(void), db_close(void *);\nint f(int early) { void *db = db_open(); if (early) return 1; db_close(db); return 0; }\n";
    let project = Project::new(&[("a.c", text)]);
    assert_eq!(run(&project, "check").0, 0);
    project.write("ambit.toml", r#"allocators = [["db_open", "db_close"]]"#);
    assert!(
        run(&project, "check")
            .1
            .starts_with("warning[leak]: the resource in `db` is not released")
    );
}

#[test]
fn a_fix_releases_what_a_return_forgets() {
    let text = "#include <stdio.h>\nint f(int early) {\n    FILE *in = fopen(\"a\", \"r\");\n    if (!in) return 2;\n    if (early)\n        return 1;\n    fclose(in);\n    return 0;\n}\n";
    let mut editor = Editor::open(text, modern());
    let fixed = applied(text, &editor.client.actions(&editor.path, 5).unwrap()[0]);
    assert!(fixed.contains("{ fclose(in); return 1; }"), "{fixed}");
    assert_eq!(run(&Project::new(&[("a.c", &fixed)]), "check").0, 0);
}

#[test]
fn hints_hovers_and_lenses_speak_of_lists_and_owners() {
    let text = "#include <stdlib.h>
struct node { struct node *next; };
int more(void);
static struct node *push(struct node *list) { struct node *n = malloc(sizeof *n); if (!n) abort(); n->next = list; return n; }
void drop(struct node *n) { free(n); }
void f(void) {
    struct node *list = NULL;
    while (more()) list = push(list);
    while (list) {
        struct node *rest = list->next;
        drop(list);
        list = rest;
    }
}
";
    let shown = run(&Project::new(&[("a.c", text)]), "show a.c").1;
    for words in [
        "list is a list: 1 or more nodes",
        "returns owned memory",
        "frees n",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    assert!(
        Editor::open(text, modern())
            .hover(9, 29)
            .contains("is owned by this function")
    );
}
