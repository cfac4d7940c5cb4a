//! Records with an invariant between a buffer and its size, which some choices break by one.

use super::Idiom;

pub(super) const IDIOMS: &[Idiom] = &[VECTOR, CURSOR];

/// Only an item that was just written is read, since `realloc` leaves the others without a value.
const VECTOR: Idiom = Idiom {
    definitions: "\
static struct vector@ *vector_new@(unsigned long room) {
    struct vector@ *v = malloc(sizeof *v);
    if (!v) _exit(0);
    v->items = malloc(room * sizeof(int));
    if (!v->items) _exit(0);
    v->count = 0;
    v->room = room«||||||| + 1»;
    return v;
}
static int push@(struct vector@ *v, int item) {
    if (v->count «==|==|==|>=|>=|>» v->room) {
        if (v->room > 100) return 0;
        v->room «*= 2|+= 1»;
        v->items = realloc(v->items, «v->room|v->room|v->room|v->room|v->room|(v->room - 1)» * sizeof(int));
        if (!v->items) _exit(0);
    }
    v->items[v->count++] = item;
    int top = v->items[v->count - 1];
    return top;
}
static void extend@(struct vector@ *v, int times) {
    while (times-- > 0) {
        push@(v, times);
    }
    unsigned long left = v->room - v->count;
}
static void pop@(struct vector@ *v) {
    if (v->count > 0) v->count--;
}
static void clear@(struct vector@ *v) {
    for (unsigned long i = 0; i «<|<|<|<|<=» v->count; i++) {
        v->items[i] = 0;
    }
    unsigned long left = v->room - v->count;
    int fits = v->count <= v->room;
}",
    setup: "o->marks = vector_new@(«1|2|4»);",
    uses: &[
        "push@(o->marks, $value);\nunsigned long count = o->marks->count, room = o->marks->room;",
        "for (int k = $value; k > 0; k--) push@(o->marks, k);\nclear@(o->marks);",
        "extend@(o->marks, $value);\nunsigned long count = o->marks->count;",
        "pop@(o->marks);\nclear@(o->marks);\nunsigned long count = o->marks->count;",
        "unsigned long *count = &o->marks->count;\n*count = o->marks->room«|| + 1»;\nclear@(o->marks);",
        "unsigned long i = $value;\nif (i «<|<|<=» o->marks->room) o->marks->items[i] = 1;",
        "int *old = o->marks->items;\npush@(o->marks, 1);\nint same = old == o->marks->items;\n«old|o->marks->items|o->marks->items»[0] = 2;",
    ],
};

const CURSOR: Idiom = Idiom {
    definitions: "\
static unsigned char sheet@[5];
static void open@(struct cursor@ *c, unsigned char *start, unsigned long size) {
    c->at = start;
    c->end = start + size;
    c->written = 0;
}
static void emit@(struct cursor@ *c, int byte) {
    if (c->at «<|<|<|!=|<=» c->end) {
        *c->at++ = byte;
        c->written = (c->written & 63) + 1;
    }
    long left = c->end - c->at;
}
static void emit_run@(struct cursor@ *c, int times) {
    while (times-- > 0) {
        emit@(c, times);
    }
}
static void emit_two@(struct cursor@ *c) {
    if (c->end - c->at < «2|2|2|1») return;
    c->at[0] = 1;
    c->at[1] = 2;
    c->at += 2;
}",
    setup: "open@(&o->cursor, «page, 6|page, 6|sheet@, 5|sheet@, 5|page, 7»);",
    uses: &[
        "emit@(&o->cursor, $value);\nint written = o->cursor.written, full = o->cursor.at == o->cursor.end;",
        "for (int k = $value; k > 0; k--) emit@(&o->cursor, k);\nlong left = o->cursor.end - o->cursor.at;",
        "emit_run@(&o->cursor, $value);\nint written = o->cursor.written;",
        "emit_two@(&o->cursor);\nemit@(&o->cursor, 1);\nint written = o->cursor.written;",
        "open@(&o->cursor, sheet@, «5|5|3|6»);\nemit@(&o->cursor, 7);\nint first = sheet@[0];",
        "struct cursor@ own;\nopen@(&own, (unsigned char *)&$node->$member, 4);\nemit@(&own, $value);",
    ],
};
