// What is known of a member outlasts the stores and calls that cannot reach it.
#include <assert.h>
#include <stdlib.h>
#include <string.h>

struct lamp { int level, peak; };
struct clock { int ticks; };
struct room { struct lamp lamp; int heat; };
struct chain { struct chain *next; int mark; };
int budget;

void other_record(struct lamp *lamp, struct clock *clock) {
    lamp->level = 3;
    clock->ticks = 9;
    int level = lamp->level; // write level: 3..3
}

void other_member(struct lamp *a, struct lamp *b) {
    a->level = 3;
    b->peak = 9;
    assert(a->level == 3); // proved assertion
    b->level = 9;
    assert(a->level == 3); // unproved assertion
}

void inside_another(struct lamp *lamp, struct room *room) {
    lamp->level = 3;
    room->heat = 9;
    assert(lamp->level == 3); // proved assertion
    room->lamp = room[1].lamp;
    assert(lamp->level == 3); // unproved assertion
}

static void mark_all(struct chain *link) {
    if (!link) return;
    link->mark = 1;
    mark_all(link->next);
}

void over_recursion(struct chain *first, struct chain *other, struct lamp *lamp) {
    budget = lamp->level = other->mark = 5;
    mark_all(first);
    assert(budget == 5 && lamp->level == 5); // proved assertion
    assert(other->mark == 5); // unproved assertion
}

// A caller may pass the lamp's own bytes, so this is only a precondition, and shows in no range.
void after_bytes(struct lamp *lamp, char *text) {
    lamp->level = 3;
    *text = 0;
    int level = lamp->level; // write level: -2147483648..2147483647
    assert(lamp->level == 3); // requires assertion
}

struct port { void (*send)(const char *); struct lamp *lamp; };

void after_hook(struct port *port) {
    port->send("a");
    port->lamp->level = 1; // requires null-dereference
}

extern void adjust(struct port *);
extern int pthread_yield(void);

void after_other_code(struct port *port, struct port *other) {
    adjust(port);
    port->lamp->level = 1; // unknown null-dereference
}

void after_other_threads(struct port *port) {
    pthread_yield();
    port->lamp->level = 1; // unknown null-dereference
}

struct card { char *name, *street; };

void discard(struct card *card) {
    free(card->name); // requires invalid-free
    free(card->street); // requires invalid-free
    free(card->name); // warning invalid-free
}

void reads_what_it_freed(struct card *card) {
    free(card->street);
    card->street[0] = 0; // error dangling-pointer
}

// A call through memory has the results and the preconditions of what is stored there.
struct codec { int (*width)(void); int (*share)(int); };
static int narrow(void) { return 1; }
static int wide(void) { return 3; }
static int split(int parts) { return 60 / parts; } // requires division-by-zero
static const struct codec codecs[] = { { narrow, split }, { wide, split } };
static const struct codec *codec = codecs;

void pick(int is_wide) { codec = &codecs[is_wide != 0]; }
int width(void) { int bytes = codec->width(); return bytes; } // write bytes: 1..3
int no_parts(void) { return codec->share(0); } // warning division-by-zero

struct plugin { int (*width)(void); };
void use_narrow(struct plugin *plugin) { plugin->width = narrow; }
int plugged(struct plugin *plugin) { int bytes = plugin->width(); return bytes; } // write bytes: -2147483648..2147483647
