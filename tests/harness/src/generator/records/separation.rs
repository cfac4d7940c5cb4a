//! Probes whose assertions fail just where two of their arguments hold one address. A run that traps in
//! one, while the assertion is proved, shows two such pointers that were called separate.
//!
//! A trap ends its run, so only some runs make each call.

use super::Idiom;

pub(super) const ALIKE: Idiom = Idiom {
    definitions: "\
static void spoil@(struct node@ *n) { n->$member = 2; }
static void spare@(struct node@ *n) { n->small = 2; }
static void (*spoiler@)(struct node@ *) = spare@;
«static |»void apart@(struct node@ *a, struct node@ *b) {
    a->$member = 1;
    «b->$member = 2|spoil@(b)|spoiler@(b)|*b = (struct node@){ 2, 2, .peer = &root@ }»;
    if (a->$member != 1) reach_error();
}
«static |»void apart_number@(struct node@ *a, int *number) {
    a->$member = 1;
    «*number = 2|*(unsigned char *)number = 2|memset(number, 2, sizeof *number)»;
    if (a->$member != 1) reach_error();
}
«static |»void apart_bytes@(struct node@ *a, unsigned char *bytes) {
    a->$member = 1;
    bytes[«0|1»] = 2;
    if (a->$member != 1) reach_error();
}
static void (*prober@)(struct node@ *, struct node@ *) = apart@;",
    setup: "spoiler@ = «spoil|spoil|spare»@;\nif (input() > 7) «apart|prober»@($node, $node);",
    uses: &[
        "if (input() > 4) «apart|prober»@($node, $node);",
        "if (input() > 4) apart_number@($node, «&$node->$member|&$node->$member|out|o->slot»);",
        "if (input() > 4) apart_bytes@($node, «(unsigned char *)&$node->$member|bytes»);",
    ],
};

/// One conversion relates two records everywhere, so each program has one route from a node to its twin.
pub(super) const DISGUISED: Idiom = Idiom {
    definitions: "\
struct twin@ { int key, count; };
static void *pass_on@(void *item) { return item; }
static struct twin@ *disguise@(struct node@ *n) {
    struct twin@ *twin = 0;
    «twin = (struct twin@ *)n\
|twin = pass_on@(n)\
|twin = (struct twin@ *)((__UINTPTR_TYPE__)n ^ 0)\
|memcpy(&twin, &n, sizeof twin)\
|union { struct node@ *node; struct twin@ *twin; } both = { n }; twin = both.twin»;
    return twin;
}
static void smear@(struct twin@ *twin) { twin->$member = 2; }
static void (*smearer@)(struct twin@ *) = smear@;
«static |»void apart_twin@(struct node@ *a, struct twin@ *b) {
    a->$member = 1;
    «b->$member = 2|b->$member = 2|smear@(b)|smearer@(b)|*(unsigned char *)&b->$member = 2|*b = (struct twin@){ 2, 2 }»;
    if (a->$member != 1) reach_error();
}
static void (*twin_prober@)(struct node@ *, struct twin@ *) = apart_twin@;",
    setup: "if (input() > 7) «apart_twin|twin_prober»@($node, disguise@($node));",
    uses: &[
        "if (input() > 4) «apart_twin|twin_prober»@($node, disguise@($node));",
        "disguise@($node)->$member = $value;",
        "int same = (void *)disguise@($node) == $node;",
    ],
};
