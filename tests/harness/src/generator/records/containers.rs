//! Containers of `void *`, one of crates and one of parcels, and the ways in which the two may meet.
//!
//! The records are the idiom's own, so that no other idiom relates them.

use super::Idiom;

pub(super) const MIXED: Idiom = Idiom {
    definitions: "\
struct crate@ { int weight, size; };
struct parcel@ { int weight, size; };
struct cell@ { «struct cell@ *next; void *item;|void *item; struct cell@ *next;» };
struct bag@ { «|int count; »struct cell@ *head; };
struct shelf@ { «|long id; »struct bag@ left, right; };
struct rack@ { «|long id; »struct bag@ top, bottom; };
static struct crate@ crate@;
static struct parcel@ parcel@;
static struct cell@ cells@[2];
static struct shelf@ shelf@;
static struct bag@ crates@, parcels@, *all_crates@, *all_parcels@;
«static |»void stow@(struct bag@ *bag, void *item) {
    struct cell@ *cell = malloc(sizeof *cell);
    if (!cell) _exit(0);
    «cell->item = item; cell->next = bag->head|*cell = (struct cell@){ .item = item, .next = bag->head }»;
    bag->head = cell;
}
«static |»void *top@(struct bag@ *bag) { return bag->head->item; }
static void pour@(struct bag@ *to, struct bag@ *from) { «to->head = from->head|*to = *from|stow@(to, top@(from))|to->head->item = from->head->item»; }
static void each@(struct bag@ *bag, void (*visit)(void *)) { visit(top@(bag)); }
static void weigh@(void *item) { ((struct parcel@ *)item)->weight = 2; }
static void apart_parcel@(struct crate@ *a, struct bag@ *bag) {
    a->weight = 1;
    «((struct parcel@ *)top@(bag))->weight = 2|each@(bag, weigh@)|weigh@(bag->head->item)»;
    if (a->weight != 1) reach_error();
}",
    setup: "\
struct shelf@ own_shelf = { 0 };
«all_crates@ = &crates@; all_parcels@ = &parcels@\
|all_crates@ = &shelf@.left; all_parcels@ = &shelf@.right\
|all_crates@ = &own_shelf.right; all_parcels@ = &own_shelf.left\
|all_crates@ = &shelf@.right; all_parcels@ = &own_shelf.right\
|all_crates@ = &crates@; all_parcels@ = &shelf@.right»;
stow@(all_crates@, &crate@);
stow@(all_parcels@, &parcel@);
apart_parcel@(top@(all_crates@), all_parcels@);
if (input() > 6) { «pour@(all_parcels@, all_crates@)\
|all_parcels@ = all_crates@\
|memcpy(all_parcels@, all_crates@, sizeof crates@)\
|*all_parcels@->head = *all_crates@->head\
|void **slot = &all_parcels@->head->item; *slot = &crate@\
|struct cell@ **slot = &all_parcels@->head; *slot = all_crates@->head\
|stow@((struct bag@ *)((__UINTPTR_TYPE__)all_parcels@ ^ 0), &crate@)\
|stow@(&((struct rack@ *)&shelf@)->bottom, &crate@)\
|stow@(&shelf@.left + 1, &crate@)\
|stow@((struct bag@ *)((char *)&shelf@ + __builtin_offsetof(struct shelf@, right)), &crate@)\
|struct shelf@ copy = { .left = *all_crates@, .right = *all_crates@ }; shelf@ = own_shelf = copy\
|cells@[1].item = &crate@; all_parcels@->head = cells@ + 1\
|stow@(all_crates@, &crate@)|stow@(all_parcels@, &parcel@)»; }
if (input() > 4) apart_parcel@(&crate@, all_parcels@);",
    uses: &[
        "if (input() > 4) apart_parcel@(top@(all_crates@), all_parcels@);",
        "crate@.weight = 5;\neach@(all_parcels@, weigh@);\nint weight = crate@.weight;",
        "int same = top@(all_crates@) == top@(all_parcels@);",
    ],
};
