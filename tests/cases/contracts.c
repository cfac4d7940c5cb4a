#include <stddef.h>
#include <stdlib.h>

//@ requires divisor > 0;
int ratio(int number, int divisor);

/*@ assigns \nothing; ensures 0 <= \result < 8; */
int channel(void);

/*@ requires \valid(out + (0 .. room - 1)); assigns out[0 .. room - 1];
    ensures \result <= room && \initialized(out + (0 .. \result - 1)); */
size_t receive(unsigned char *out, size_t room);

/*@ assigns \nothing; frees block; */
void release(void *block);

int levels[8];

int prototypes_stand_for_bodies(const int *in) {
    unsigned char frame[16];
    size_t n = receive(frame, sizeof frame); // proved out-of-bounds
    levels[channel()] = *in; // requires dangling-pointer
    levels[channel()] = 0; // proved out-of-bounds
    if (n == 3)
        receive(frame, 17); // error out-of-bounds
    if (n == 4)
        ratio(1, 0); // error assertion
    return n ? frame[n - 1] : 0; // proved out-of-bounds; proved uninitialized
}

int what_may_be_freed(void) {
    int *kept = calloc(1, 4), *gone = calloc(1, 4);
    if (!kept || !gone)
        exit(1);
    release(gone);
    *gone = 1; // unproved dangling-pointer
    return *kept; // proved dangling-pointer
}

/*@ ensures 0 <= \result <= 100; */ // proved assertion
int clamp(int x) { return x < 0 ? 0 : x > 100 ? 100 : x; }

/*@ ensures \result < 100; */ // warning assertion
int clamp_wrongly(int x);
int clamp_wrongly(int x) { return x > 100 ? 100 : x; }

int a_reported_clause_is_not_relied_on(int x) {
    int y = clamp_wrongly(x);
    return y; // read y: -2147483648..100
}

/*@ requires *p < 9; ensures *p == \old(*p) + 1; */ // requires assertion
void step(int *p) { ++*p; }

/*@ assigns *p; */ // warning assertion
void writes_more(int *p) { *p = levels[0] = 1; }

/*@ requires a + b <= 4000000000; */
unsigned sums_do_not_wrap(unsigned a, unsigned b) {
    return a; // read a: 0..4000000000
}

struct stack { int top; int items[16]; };
/*@ type invariant in_range(struct stack s) = 0 <= s.top <= 16; */

void set_up(struct stack *s) {
    s->top = 0;
} // proved assertion

//@ requires \valid(s);
void push(struct stack *s, int item) {
    if (s->top != 16)
        s->items[s->top++] = item; // proved out-of-bounds
}

void drop(struct stack *s) {
    s->top--;
} // unproved assertion

void uses_a_stack(int n) {
    struct stack s;
    set_up(&s);
    while (n-- > 0)
        push(&s, n); // proved assertion
    s.top = 17;
    push(&s, 0); // unproved assertion
}

static int slot;
/*@ global invariant in_table: 0 <= slot < 8; */

int next_level(void) {
    int level = levels[slot]; // proved out-of-bounds
    slot = (slot + 1) % 8;
    return level; // proved assertion
}

/*@ requires \forall integer k; 0 <= k < n ==> 0 <= at[k] < 8; */
int lookup(const int *at, int n, int i) {
    levels[at[n]] = 0; // unproved out-of-bounds
    return 0;
}

/*@ requires \forall integer k; 0 <= k < n ==> 0 <= at[k] < 8; */
int element(const int *at, int n, int i) {
    if (i < 0 || i >= n)
        return 0;
    int index = at[i];
    return levels[index]; // proved out-of-bounds
}

/*@ behavior small: assumes n < 4; ensures \result == 1;
    behavior large: assumes n >= 4; ensures \result == 2; */
int size_class(int n);

int by_behavior(void) {
    int own = size_class(9);
    return own; // read own: 2..2
}

void loop_clauses(int n) {
    int i = 0, left = n;
    //@ loop invariant i + left == n; // proved assertion
    //@ loop variant left; // proved assertion
    while (left > 0) {
        i++;
        left--;
    }
    //@ loop invariant i < 5; // unproved assertion
    for (i = 0; i < n; i++) {}
}

/*@ requires n > 0; requires n < 0; */ // problem no call can meet
int a_contradiction_is_not_assumed(int n) {
    return n; // read n: 1..2147483647
}

/*@ requires \exists integer k; p[k] == 0; */ // problem does not read `\exists`
/*@ requires missing > 0; */ // problem `missing`
/*@ requires n == 3; */
int a_bad_clause_costs_no_other(const char *p, int n) {
    return n; // read n: 3..3
}

struct message { size_t count; unsigned char bytes[] __attribute__((counted_by(count))); };
void digest(unsigned char out[static 32]);
__attribute__((access(write_only, 1, 2))) void fill(char *out, size_t room);

int attributes(const struct message *m) {
    unsigned char sum[20];
    if (m->count == 1)
        digest(sum); // error out-of-bounds
    if (m->count == 2)
        fill((char *)sum, 21); // error out-of-bounds
    return m->bytes[m->count]; // error out-of-bounds
}

int restricted(int *restrict a, int *restrict b) {
    *a = 1;
    *b = 2;
    int first = *a;
    return first; // read first: 1..1
}

struct uart { volatile unsigned status, data[4]; };
static struct uart *const port = (struct uart *)0x40001000;

void registers(unsigned i) {
    *(volatile unsigned *)0x40002000 = 1; // proved out-of-bounds; proved dangling-pointer
    port->data[i & 3] = 0; // proved out-of-bounds; proved dangling-pointer
    port[i].status = 0; // unproved out-of-bounds
    *(unsigned *)0x40003000 = 1; // unproved out-of-bounds
}

/*@ requires is_wanted ==> \valid(out); requires \valid(all + (0 .. n - 1)); */
void maybe(int is_wanted, int *out, int *all, int n);

void a_clause_that_some_runs_need_not_meet_is_no_error(int is_wanted, int n) {
    maybe(is_wanted, NULL, NULL, n); // unknown null-dereference
}
