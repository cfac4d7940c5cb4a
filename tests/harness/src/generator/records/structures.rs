//! Linked records, functions in memory, pointers into members, and allocators.

use super::Idiom;

pub(super) const IDIOMS: &[Idiom] = &[LIST, TABLE, HOOKS, OUT_POINTERS, BYTES, POOL];

/// A list may become a ring, so each walk is counted.
const LIST: Idiom = Idiom {
    definitions: "\
static void mark@(struct node@ *n, int value) {
    for (int left = 4; n && left > 0; left--, n = n->next) {
        n->$member = value;
    }
}
static void visit@(struct node@ *n, int left);
static void descend@(struct node@ *n, int left) {
    if (!n) return;
    «n->small|n->peer->$member|level@» = left;
    visit@(n->«next|peer», left - 1);
}
static void visit@(struct node@ *n, int left) {
    if (!n || left <= 0) return;
    «visit|descend»@(n->«next|peer», left - 1);
    n->«$member|link.mark» = left;
}
static struct node@ *last@(struct node@ *n, int left) {
    return n->next && left > 0 ? last@(n->next, left - 1) : n;
}",
    setup: "",
    uses: &[
        "mark@($node, $value);",
        "visit@($node, «2|3|5»);",
        "last@($node, 3)->$member = $value;",
        "$node->next = «$node|$node|0»;",
        "*$node = *$node;",
        "struct node@ *end = last@($node, 3);\nint same = end == $node;",
        "if («n->next|n->next|b») n->next->$member = $value;",
    ],
};

const TABLE: Idiom = Idiom {
    definitions: "\
static int put@(struct node@ *n, int value) { n->$member = value; return 1; }
static int pass@(struct node@ *n, int value) { n->peer->«$member|small» = value; return 2; }
static int idle@(struct node@ *n, int value) { return 30; }
static int late@(struct node@ *n, int value) { n->«$member|link.mark» = level@ = 50; return -4; }
static int (*«const |»fixed@[3])(struct node@ *, int) = { idle@, «put|pass»@, «idle|pass»@ };
static struct methods@ { int id, (*apply)(struct node@ *, int); } methods@[2] = { { 0, idle@ }, { 1, «idle|put»@ } };
static int dispatch@(const struct methods@ *methods, struct node@ *n) { return methods->apply(n, 17); }",
    setup: "",
    uses: &[
        "int result = fixed@[«0|1|(unsigned)input() % 3»]($node, $value);",
        "int result = methods@[«0|1|b & 1»].apply($node, $value);",
        "int result = dispatch@(&methods@[b & 1], $node);",
        "methods@[a & 1].apply = «late@|fixed@[1]»;\nint result = dispatch@(methods@, $node);",
        "struct methods@ own = { 2, late@ };\nmemcpy(methods@, &own, sizeof own);\nint result = dispatch@(methods@, n);",
        "int same = methods@[b & 1].apply == «idle@|late@|fixed@[1]»;",
    ],
};

/// No hook is called while null: the stack of that trap lacks the function that made the call.
const HOOKS: Idiom = Idiom {
    definitions: "\
static int quiet@(struct node@ *n, int value) { return 0; }
static int loud@(struct node@ *n, int value) { «n|n->peer»->$member = value; return 9; }
static void install@(int (**slot)(struct node@ *, int)) { *slot = loud@; }
static int fire@(struct node@ *n, int value) { return n->hook ? n->hook(n, value) : -1; }
static void notify@(void *context) { ((struct node@ *)context)->$member = 41; }
static void call_back@(void (*callback)(void *), void *context) { callback(context); }",
    setup: "n->hook = «quiet|quiet|loud»@;\no->context = $node;",
    uses: &[
        "int result = fire@($node, $value);",
        "$node->hook = «quiet@|loud@|m->hook»;\nint result = fire@($node, $value);",
        "install@(&$node->hook);\nint result = fire@($node, $value);",
        "int result = n->hook ? n->hook($node, $value) : 5;",
        "call_back@(notify@, «o->context|$node»);",
        "int same = o->context == $node;",
    ],
};

const OUT_POINTERS: Idiom = Idiom {
    definitions: "\
static void store@(int *out, int value) { *out = value; }
static int *field@(struct node@ *n) { return &n->$member; }
static void aim@(struct node@ **slot, struct node@ *n) { *slot = n; }",
    setup: "«out|o->slot» = «&$node->$member|field@($node)|&o->total»;",
    uses: &[
        "store@(«&$node->$member|&$node->link.mark|out|o->slot», $value);",
        "*field@($node) = $value;",
        "*«out|o->slot» = $value;",
        "«out|o->slot» = field@($node);\n*«out|o->slot» = $value;",
        "aim@(«&n->peer|&o->current|&m», $node);",
        "int same = field@($node) == «out|o->slot|&n->$member»;",
    ],
};

const BYTES: Idiom = Idiom {
    definitions: "\
static void fill@(void *start, int size, int byte) {
    for (unsigned char *at = start; size > 0; size--) {
        *at++ = byte;
    }
}
static void poke@(unsigned char *bytes, int index) { bytes[index] = 3; }",
    setup: "bytes = (unsigned char *)«$node|&$node->$member|page»;",
    uses: &[
        "bytes[«0|1|a & 3»] = $value;",
        "((unsigned char *)$node)[«0|4|8|a & 7»] = $value;",
        "poke@(«bytes|(unsigned char *)$node», «0|1|2»);",
        "poke@((unsigned char *)$node, __builtin_offsetof(struct node@, $member));",
        "fill@(«$node|&$node->$member|bytes», 4, $value);",
        "memset($node, «0|1», «4|8|10»);",
        "int value = $value;\nmemcpy(«&$node->$member|bytes», &value, sizeof value);",
        "int same = bytes == (unsigned char *)$node;",
    ],
};

/// A block that is given back is handed out again, while old pointers to it are still in use.
const POOL: Idiom = Idiom {
    definitions: "\
static _Alignas(16) «unsigned char|long» arena@[1024];
static unsigned long used@;
static void *returned@;
static «void|void|struct node@» *take@(unsigned long size) {
    void *block = returned@;
    returned@ = 0;
    if (block) return block;
    if (used@ + size > 1024) used@ = 0;
    block = (unsigned char *)arena@ + used@;
    used@ += size;
    return block;
}
static struct node@ *pooled@(int value) {
    struct node@ *n = take@(sizeof *n);
    *n = (struct node@){ value, value, .peer = n };
    return n;
}",
    setup: "used@ = 0;\nreturned@ = 0;\n«n|m|o->current» = pooled@(1);",
    uses: &[
        "«n|m|n->peer» = pooled@($value);",
        "used@ = 0;\nstruct node@ *again = pooled@($value);\nint same = again == $node;",
        "n = pooled@(1);\nreturned@ = n;\nm = pooled@(2);\nint same = n == m, key = n->key;",
        "struct node@ *one = pooled@(1), *other = pooled@(2);\nint same = one == other, key = one->key;",
        "((unsigned char *)arena@)[«0|4»] = $value;",
    ],
};

pub(super) const WRAPPER: Idiom = Idiom {
    definitions: "\
static void *allocate@(unsigned long size) {
    void *block = «malloc(size)|calloc(1, size)»;
    if (!block) _exit(0);
    return block;
}
static void *latest@;
static void *tracked@(unsigned long size) { return latest@ = allocate@(size); }
static void *reused@(void *old, unsigned long size) { return old ? old : allocate@(size); }
static struct node@ *create@(int value) {
    struct node@ *n = «allocate|tracked»@(sizeof *n);
    *n = (struct node@){ value, value, .peer = n };
    return n;
}
static void release@(struct node@ *n) { free(n); }",
    setup: "latest@ = 0;\n«n|m|o->current» = create@(1);",
    uses: &[
        "«n|m|n->peer|o->current» = create@($value);",
        "struct node@ *one = create@(1), *other = create@(2);\nint same = one == other, key = one->key;",
        "struct node@ *again = reused@(«0|$node|$node», sizeof *again);\nagain->$member = $value;\nint same = again == $node;",
        "if (latest@) ((struct node@ *)latest@)->$member = $value;\nint same = latest@ == $node;",
        "struct node@ *own = create@(3);\nlatest@ = 0;\nrelease@(own);\nint key = «n|m|n|m|own»->key;",
    ],
};
