//! Containers of `void *` keep their contents apart, unless they meet.

use crate::Project;
use crate::pointers::{fails_when_run, is_probe_proved, program, with};

const CONTAINERS: &str = "
struct cell { struct cell *next; void *item; };
struct list { struct cell *head; };
struct list *new_list(void) { return calloc(1, sizeof(struct list)); }
void push(struct list *l, void *item) {
    struct cell *c = malloc(sizeof *c);
    *c = (struct cell){ l->head, item };
    l->head = c;
}
void add(struct list *l, void *item) { push(l, item); }
static void *last(struct cell *c) { return c->next ? last(c->next) : c->item; }
void *first(struct list *l) { return l->head->item; }
struct vector { int count; void **items; };
void append(struct vector *v, void *item) {
    v->items = realloc(v->items, 8 * (v->count + 1));
    v->items[v->count++] = item;
}
void *at(struct vector *v, int i) { return v->items[i]; }
struct box { void *item; };
void put(struct box *b, void *item) { b->item = item; }
void *get(struct box *b) { return b->item; }
struct two { struct box one, other; };
static struct A ga; static struct B gb;
";

/// Declarations, and the body of `main`. Each `probe` gets `ga` and `gb`.
const APART: &[(&str, &str)] = &[
    (
        "",
        "struct list l = { 0 }, m = { 0 }; add(&l, &ga); add(&m, &gb); probe(first(&l), last(m.head));",
    ),
    (
        "",
        "struct list *l = new_list(), *m = new_list(); push(l, &ga); push(m, &gb); probe(first(l), first(m));",
    ),
    (
        "static struct vector v, w;",
        "append(&v, &ga); append(&w, &gb); probe(at(&v, 0), at(&w, 0));",
    ),
    (
        "static struct box x = { &ga };",
        "struct box y = { &gb }, z = y; probe(get(&x), get(&z));",
    ),
    (
        "",
        "struct two t; put(&t.one, &ga); put(&t.other, &gb); probe(get(&t.one), get(&t.other));",
    ),
];

/// Each puts `ga` where `probe` finds its second argument. `x` and `y` are boxes.
const MEETING: &[(&str, &str)] = &[
    (
        "",
        "struct list l = { 0 }; push(&l, &gb); push(&l, &ga); probe(&ga, first(&l));",
    ),
    (
        "",
        "struct list l = { 0 }, m = { 0 }; push(&l, &ga); push(&m, &gb); m.head->next = l.head; probe(&ga, last(m.head));",
    ),
    ("", "y = x; probe(&ga, get(&y));"),
    ("", "memcpy(&y, &x, sizeof y); probe(&ga, get(&y));"),
    ("", "y = *(volatile struct box *)&x; probe(&ga, get(&y));"),
    ("", "void **p = &y.item; *p = &ga; probe(&ga, get(&y));"),
    (
        "",
        "put((struct box *)((uintptr_t)&y ^ 0), &ga); probe(&ga, get(&y));",
    ),
    (
        "",
        "struct two t = { { &gb }, { &ga } }; put(&t.one, &gb); probe(&ga, get(&t.other));",
    ),
    (
        "static struct two t = { { &gb }, { &ga } };",
        "probe(&ga, get(&t.other));",
    ),
    (
        "",
        "struct two t, u; put(&t.one, &ga); u = t; probe(&ga, get(&u.one));",
    ),
    (
        "",
        "struct two t; put(&t.one + 1, &ga); probe(&ga, get(&t.other));",
    ),
    (
        "",
        "struct two t; put(&t.one, &ga); probe(&ga, get(&((struct two *)((char *)&t.other - 8))->one));",
    ),
    (
        "struct like { long n; struct box own; };",
        "struct two t; put(&((struct like *)&t)->own, &ga); probe(&ga, get(&t.other));",
    ),
    (
        "struct like { long n; struct box own; };",
        "union { struct two t; struct like l; } u; put(&u.l.own, &ga); probe(&ga, get(&u.t.other));",
    ),
    (
        "static struct two *through(struct two *t) { return (struct two *)((uintptr_t)t ^ 0); }",
        "struct two t; put(&t.other, &ga); probe(&ga, get((struct box *)((char *)through(&t) + 8)));",
    ),
];

#[test]
fn containers_that_never_meet_keep_their_records_separate() {
    for &(declarations, body) in APART {
        let text = program((&format!("{CONTAINERS}{declarations}"), body));
        let project = Project::new(&[("a.c", &text)]);
        for settings in [&[][..], &["--entry", "main"]] {
            assert!(is_probe_proved(&with(settings), &project), "{body}");
        }
    }
}

#[test]
fn containers_that_meet_do_not() {
    // By itself this proves the probe, and only with the boxes kept apart.
    let start = "struct box x, y; put(&x, &ga); put(&y, &gb); probe(get(&x), get(&y));";
    for &(declarations, body) in MEETING {
        let declarations = format!("{CONTAINERS}{declarations}");
        let project =
            Project::new(&[("a.c", &program((&declarations, &format!("{start} {body}"))))]);
        assert!(fails_when_run(&project), "{body} does not fail");
        let ambit = with(&["--entry", "main"]);
        assert!(!is_probe_proved(&ambit, &project), "{body}");
    }
}
