/* Lists with two links, a head of another type, links inside a record, and trees. What fits no shape is not proved. */
#include <stddef.h>
#include <stdlib.h>

int more(void);
struct link { struct link *next, *prev; };
struct item { int value; struct link link; char *name; };
#define ITEM(p) ((struct item *)((char *)(p) - offsetof(struct item, link)))

void ring(void) {
    struct link head = { &head, &head };
    while (more()) {
        struct item *it = malloc(sizeof *it); // proved leak
        if (!it) abort();
        it->value = 1;
        it->name = malloc(4); // proved leak
        it->link.next = &head;
        it->link.prev = head.prev;
        head.prev->next = &it->link; // proved dangling-pointer
        head.prev = &it->link;
    }
    for (struct link *at = head.prev, *before; at != &head; at = before) {
        before = at->prev; // proved null-dereference; proved dangling-pointer; proved out-of-bounds
        free(ITEM(at)->name); // proved invalid-free
        free(ITEM(at)); // proved invalid-free
    }
}

struct node { struct node *next, *other; };

void counts_down(void) {
    struct node *list = NULL, *n;
    int count = 0;
    for (; more() && count < 1000; count++, list = n) {
        if (!(n = malloc(sizeof *n))) abort(); // proved leak
        n->next = list;
    }
    for (; count > 0; count--, list = n) {
        n = list->next; // proved null-dereference
        free(list);
    }
}

void graph(void) {
    struct node *list = NULL, *n;
    for (; more(); list = n) {
        if (!(n = calloc(1, sizeof *n))) abort(); // unknown leak
        n->next = list;
        n->other = list && more() ? list->other : list;
    }
    for (; list; list = n) {
        n = list->next;
        free(list);
    }
}

static void destroy(struct node *t) {
    if (!t) return;
    destroy(t->next); // proved dangling-pointer
    destroy(t->other); // proved dangling-pointer
    free(t); // proved invalid-free
}

void tree(void) {
    struct node *root = NULL;
    while (more()) {
        struct node **link = &root;
        while (*link) link = more() ? &(*link)->next : &(*link)->other; // proved dangling-pointer
        *link = calloc(1, sizeof **link); // proved leak
    }
    destroy(root);
}

struct sharer { struct sharer *next; char *buffer; };
void shares_a_buffer(void) {
    char *shared = malloc(4);
    struct sharer *list = calloc(1, sizeof *list), *n;
    if (!list || !shared) abort();
    do {
        if (!(n = malloc(sizeof *n))) abort();
        n->next = list;
        n->buffer = shared;
        list = n;
    } while (more());
    for (; list; list = n) {
        n = list->next;
        free(list->buffer); // unproved invalid-free
        free(list);
    }
}

char *out_of_sight(void);
static char *either(void) { return more() ? calloc(1, 1) : out_of_sight(); }
void drops_the_other(void) {
    char *p = either(); // unproved leak
    if (p && !*p) free(p);
}

static void set(int *p) { *p = 1; } // unproved dangling-pointer
void outlived(void) {
    int *p;
    free(malloc(1));
    { int local; p = &local; }
    set(p); // error dangling-pointer
}
