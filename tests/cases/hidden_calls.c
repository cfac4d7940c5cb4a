#include <assert.h>
#include <stdlib.h>

static int cells[3], mode;

static void release(int **owner) { free(*owner); }

int cleanups(int early) {
    if (early == 1) return 0;
    int *block __attribute__((cleanup(release))) = malloc(4);
    if (early == 2) {
        free(block);
        return 1; // unproved invalid-free
    }
    return 2; // proved invalid-free
}

__attribute__((weak)) int default_cell(int at) { return cells[at]; }
int calls_weak(void) { return default_cell(3); } // unproved out-of-bounds

static int in_table(int at) { return cells[at]; } // requires out-of-bounds
int (*const table[])(int) = { in_table };
static int chosen(int at) { return cells[at]; } // requires out-of-bounds
int calls_chosen(int at) { int (*function)(int) = chosen; return function(at); } // requires out-of-bounds

__attribute__((naked)) static void store(int *out) { __asm__("movl $1, (%rdi); ret"); }
static void switch_mode(void) { __asm__("movl $1, mode(%rip)"); }

void assembly(void) {
    int out = 0;
    store(&out);
    assert(out == 0); // unproved assertion
    switch_mode();
    assert(mode == 0); // unproved assertion
}

static int _assert(int holds, const char *what, int line) { return holds; }
int own_assert(void) { return cells[_assert(3, "x", 1)]; } // error out-of-bounds

void never(int kind) {
    if (kind == 1) assert(!"a kind that does not exist"); // unknown assertion
    if (kind == 2) assert(0 && "nor this one"); // unknown assertion
}

__attribute__((malloc, alloc_size(1), returns_nonnull)) void *from_pool(size_t);
static void *wrapped(void) { return from_pool(4); }
void pools(void) {
    free(from_pool(4)); // unproved invalid-free
    free(wrapped()); // unproved invalid-free
}

static union { unsigned char up; signed char down; } counter = { 9 };
void leap(void) { unsigned char was = counter.up; if (was == 9) counter.up = was + 190; }
void creep(void) { signed char was = counter.down; if (was < 50) counter.down = was + 1; }
void bounded(void) { assert(counter.up <= 199); } // unproved assertion

extern int first_word, last_word;
void addresses(void) {
    int a[2], b[2];
    int apart = a == b; // write apart: 0..0
    int adjacent = a + 2 == b; // write adjacent: 0..1
    int linked = &first_word == &last_word; // write linked: 0..1
}

struct padded { char tag; int value; };
void bytewise(struct padded *to) {
    struct padded from;
    from.tag = 1;
    from.value = 2;
    for (unsigned i = 0; i < sizeof from; i++) ((char *)to)[i] = ((char *)&from)[i];
}
