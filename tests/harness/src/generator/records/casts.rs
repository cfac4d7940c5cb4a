//! One record seen as another, and pointers that travel as something else.

use super::Idiom;

pub(super) const IDIOMS: &[Idiom] = &[
    PREFIX,
    FIRST_MEMBER,
    UNTYPED,
    UNION,
    INTEGER,
    COPIED,
    CONTAINER,
];

const PREFIX: Idiom = Idiom {
    definitions: "\
struct prefix@ { int key, count; };
static void relabel@(struct prefix@ *p, int value) { p->$member = value; }
static int both@(struct prefix@ *p, struct node@ *n) {
    p->$member = 1;
    n->$member = 2;
    int after = p->$member, same = (void *)p == (void *)n;
    return after;
}",
    setup: "",
    uses: &[
        "((struct prefix@ *)$node)->$member = $value;",
        "relabel@((struct prefix@ *)$node, $value);",
        "int result = both@((struct prefix@ *)$node, $node);",
        "*(struct prefix@ *)$node = (struct prefix@){ $value, $value };",
    ],
};

const FIRST_MEMBER: Idiom = Idiom {
    definitions: "\
static void tally@(struct node@ *first, int value) { ((struct owner@ *)first)->total = value; }
static void rekey@(int *key, int value) { ((struct node@ *)key)->$member = value; }",
    setup: "«n|m» = (struct node@ *)o;",
    uses: &[
        "((struct node@ *)o)->$member = $value;",
        "*(int *)«o|$node» = $value;",
        "o->total = 1;\ntally@(&o->first, $value);\nint total = o->total;",
        "rekey@(&$node->key, $value);",
        "int same = (struct node@ *)o == $node;",
    ],
};

const UNTYPED: Idiom = Idiom {
    definitions: "\
struct view@ { int key, count; };
static void *stash@;
static void *erase@(void *pointer) { return pointer; }
static void through@(void *pointer, int value) {
    struct «view|node»@ *typed = pointer;
    typed->$member = value;
}
static void fetch_into@(void **slot) { *slot = stash@; }",
    setup: "stash@ = $node;",
    uses: &[
        "through@(«stash@|$node|erase@($node)», $value);",
        "((struct view@ *)«stash@|erase@($node)»)->$member = $value;",
        "stash@ = $node;\nint same = erase@($node) == stash@;",
        "fetch_into@((void **)«&m|&n->peer|&o->current»);\nint same = $node == stash@;",
    ],
};

const UNION: Idiom = Idiom {
    definitions: "\
struct pair@ { int key, count; };
static union handle@ { struct node@ *node; struct pair@ *pair; int *number; unsigned long bits; } handle@;
static void press@(union handle@ *handle, int value) { handle->pair->$member = value; }
union overlay@ { struct pair@ pair; struct link@ link; };
static int overlaid@(struct pair@ *pair, struct link@ *link) {
    pair->key = 1;
    link->mark = 2;
    int after = pair->key;
    return after;
}",
    setup: "handle@.node = $node;",
    uses: &[
        "press@(&handle@, $value);",
        "union handle@ own = { $node };\n«own.pair->$member|*own.number» = $value;",
        "handle@.node = $node;\n*handle@.number = $value;",
        "union handle@ own = { .bits = handle@.bits };\nown.node->$member = $value;\nint same = own.node == $node;",
        "union overlay@ own;\nint result = overlaid@(&own.pair, &own.link);",
    ],
};

const INTEGER: Idiom = Idiom {
    definitions: "\
static __UINTPTR_TYPE__ address@;
static __UINTPTR_TYPE__ tag@(struct node@ *n) { return (__UINTPTR_TYPE__)n + 1; }
static struct node@ *untag@(__UINTPTR_TYPE__ bits) { return (struct node@ *)(bits «- 1|& ~1ul|^ 1»); }",
    setup: "address@ = tag@($node);",
    uses: &[
        "untag@(«address@|tag@($node)»)->$member = $value;",
        "address@ = tag@($node);\n«m|n->peer» = untag@(address@);\nint same = $node == $node;",
        "*(int *)((__UINTPTR_TYPE__)$node + __builtin_offsetof(struct node@, $member)) = $value;",
        "int same = untag@(address@) == $node;",
    ],
};

const COPIED: Idiom = Idiom {
    definitions: "\
static unsigned char saved@[sizeof(void *)];
static void copy@(void *to, const void *from, unsigned long size) {
    for (unsigned long i = 0; i < size; i++) {
        ((unsigned char *)to)[i] = ((const unsigned char *)from)[i];
    }
}
static struct node@ *restore@(void) {
    struct node@ *n = 0;
    «memcpy|copy@»(&n, saved@, sizeof n);
    return n;
}",
    setup: "«memcpy|copy@»(saved@, «&n|&m|&o->current», sizeof n);",
    uses: &[
        "restore@()->$member = $value;",
        "int same = restore@() == $node;",
        "«memcpy|copy@»(«&n->peer|&o->current|&m», saved@, sizeof m);\nint same = $node == $node;",
        "int *number = 0;\n«memcpy|copy@»(&number, «saved@|&n->peer», sizeof number);\n*number = $value;",
        "struct node@ twin;\n«memcpy|copy@»(&twin, $node, sizeof twin);\ntwin.peer->$member = $value;",
    ],
};

const CONTAINER: Idiom = Idiom {
    definitions: "\
static struct node@ *container@(struct link@ *link) {
    return (struct node@ *)((char *)link - __builtin_offsetof(struct node@, link));
}
static void touch@(struct link@ *link, int value) { container@(link)->$member = value; }
static struct link@ *waiting@;",
    setup: "waiting@ = &$node->link;",
    uses: &[
        "touch@(«waiting@|&$node->link», $value);",
        "waiting@->mark = $value;",
        "n->link.other = &$node->link;\ncontainer@(n->link.other)->$member = $value;",
        "int same = container@(«waiting@|&$node->link») == $node;",
    ],
};
