// What a call's checks may assume of each other, and of the operands beside the call.
#include <assert.h>
#include <stdlib.h>

volatile int input;
int table[9];
int pair(int a, int b) { return 0; }

int positive(int x) { assert(x > 0); return x; }
int or_exit(int x) { if (x <= 0) exit(0); return x; }
int if_asked(int x, int asked) { if (asked) assert(x > 0); return x; }
void beside_a_call_that_may_stop(void) {
    int x = input, y = input, z = input;
    pair(positive(x), 100 / x); // unproved division-by-zero
    pair(or_exit(y), 100 / y); // unproved division-by-zero
    pair(if_asked(z, 1), 100 / z); // unproved division-by-zero
}

int get(int *p) { return *p; }
int release(int *p) { free(p); return 0; }
int set(int *p) { *p = 1; return 0; }
void beside_a_call_that_frees(void) {
    int *p = calloc(1, 4), *q = calloc(1, 4);
    if (!p || !q) return;
    pair(get(p), release(p)); // unknown dangling-pointer
    pair(release(q), get(q)); // unknown dangling-pointer
}
void beside_a_call_that_initializes(void) {
    int a, b, c, d;
    pair(set(&a), get(&a)); // unknown uninitialized
    pair(get(&b), set(&b)); // unknown uninitialized
    pair(set(&c), c); // unknown uninitialized
    pair(d, set(&d)); // unknown uninitialized
}

void exits_first(int x) { if (!input) exit(100 / x); assert(x > 0); }
void between(int x) { table[x] = 1; table[0] = 100 / x; table[x - 3] = 2; }
void one_requirement_settles_no_other(void) {
    int x = input;
    exits_first(input); // unproved division-by-zero
    between(x); // unproved division-by-zero
    table[0] = x; // read x: 3..8
}

int quotient(int d) { return 100 / d; }
int same(int d) { return d; }
int one_of_two_targets(void) {
    int (*chosen)(int) = input ? quotient : same;
    return chosen(0); // warning division-by-zero
}

int odd(int n);
int even(int n, int d) { int q = 100 / d; return n ? odd(q) : 0; }
int odd(int n) { return even(0, input); } // unknown division-by-zero

struct two { int a, b; };
void swap_then_spoil(struct two *p, struct two *q, int n) {
    struct two unwritten;
    if (n > 0) swap_then_spoil(q, p, n - 1);
    else *p = unwritten;
}
int spoiled_by_an_inner_call(void) {
    struct two s = { 1, 2 }, t = { 1, 2 };
    swap_then_spoil(&s, &t, 1);
    return t.a; // unproved uninitialized
}

int by_one_less(int d) { return 100 / (d - 1); }
int one_target_is_safe(void) {
    int (*chosen)(int) = input ? quotient : by_one_less;
    return chosen(1); // unproved division-by-zero
}

static int spin(void) { for (;;); }
int a_constant_beside_a_call_that_never_ends(void) {
    const int limit = -6;
    return pair(spin(), limit);                 // read limit: -6..-6
}
