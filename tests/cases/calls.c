#include <assert.h>
#include <stdarg.h>
#include <stdlib.h>

static const short table[4] = { 7, -3, 40, 0 };
static int state;

int clamp(int x) { return x < 0 ? 0 : x > 9 ? 9 : x; }
void put(char *to, int at) { to[at] = 0; }
void put_next(char *to, int at) { put(to, at + 1); }
void advance(void) { state = state < 3 ? state + 1 : 0; }

void results_and_preconditions(int x) {
    char digits[10];
    digits[clamp(x)] = 0; // proved out-of-bounds
    assert(table[x & 3] <= 40); // proved assertion
    assert(state >= 0 && state <= 3); // proved assertion
    put_next(digits, 8); // proved out-of-bounds
    put_next(digits, 9); // error out-of-bounds
}

static int eighth(int parts) {
    return 8 / parts; // proved division-by-zero
}
int callers_agree(void) { return eighth(2) + eighth(4); }

static int lent;
static void aliases_a_static(int *p) {
    *p = 1;
    lent = 2;
    assert(*p == 1); // unproved assertion
}
void lends(int *other) { aliases_a_static(other ? other : &lent); }

struct vector { int size; };
char *make(struct vector *v) {
    char *made = malloc(v->size);
    v->size = 100;
    return made;
}
void size_is_read_first(void) {
    struct vector v = { 4 };
    char *p = make(&v);
    if (p) p[50] = 0; // error out-of-bounds
}

void set_first(int count, ...) {
    va_list rest;
    va_start(rest, count);
    *va_arg(rest, int *) = count;
    va_end(rest);
}
void variadic_arguments_are_written(void) {
    int x = 0;
    set_first(1, &x);
    assert(x == 0); // unproved assertion
}

int write_backwards(char *end, unsigned x) {
    int n = 1;
    for (; x > 7; x >>= 6) end[8 - n++] = 1;
    end[8 - n] = 1;
    return n;
}
char reads_what_was_written(unsigned x) {
    char buffer[8];
    write_backwards(buffer, x);
    return buffer[7]; // proved uninitialized
}

void insist(int *p) { if (!p) exit(1); }
void store(int *p) { insist(p); *p = 1; }
void store_2(int *p) { store(p); }
void store_3(int *p) { store_2(p); }
void store_4(int *p) { store_3(p); }
void exits_first(void) {
    store_4(0); // warning null-dereference
}

struct pair { int a, b; };
void assign(struct pair *to, struct pair *from) { *to = *from; }
int copied_without_a_value(void) {
    struct pair x = { 1, 2 }, y;
    y.a = 1;
    assign(&x, &y);
    return x.b; // error uninitialized
}

int release(int *p) { free(p); return 0; }
int both(int, int);
int either_may_run_first(void) {
    int *p = calloc(1, sizeof *p);
    return p ? both(*p, release(p)) : 0; // unproved dangling-pointer
}

int depth(int n) { return n <= 0 ? 0 : depth(n - 1) & 7; }
void recursion(int n) {
    assert(depth(n) >= 0); // proved assertion
}

void callback(void), keep(void *);
int after_unknown_code(int *p) {
    callback();
    return *p; // requires dangling-pointer
}
int only_the_heap_can_be_freed(void) {
    int local = 0, *heap = calloc(1, sizeof *heap);
    if (!heap) return 0;
    keep(heap);
    after_unknown_code(&local); // proved dangling-pointer
    return after_unknown_code(heap); // unproved dangling-pointer
}

char *source(void);
void *memcpy(void *, const void *, size_t);
void two_requirements(char *to, char *other, size_t n) {
    other[0] = 0;
    memcpy(to, source(), n);
}
void one_is_not_met(size_t n) {
    char to[4], other[4];
    two_requirements(to, other, n); // unproved out-of-bounds
}

int seen;
int spins(void) { for (;;) {} }
int beside_a_call_that_never_returns(void) {
    return both(spins(), seen = 3); // write seen: 3..3
}
