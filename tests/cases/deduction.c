#include <stddef.h>
#include <stdlib.h>

//@ requires \valid_read(p + (0 .. n - 1));
unsigned in_blocks(const unsigned char *p, size_t n) {
    unsigned sum = 0;
    while (n >= 64) {
        int rounds = 16;
        n -= 64;
        do {
            sum += p[3]; // proved out-of-bounds
            p += 4;
        } while (--rounds);
    }
    size_t words = n / 4;
    n -= 4 * words;
    for (; words; words--, p += 4)
        sum += p[3]; // proved out-of-bounds
    while (n--)
        sum += *p++; // proved out-of-bounds; proved dangling-pointer; proved null-dereference
    return sum + *p; // unproved out-of-bounds
}

//@ requires \valid_read(p + (0 .. n - 1));
unsigned after_aligning(const unsigned char *p, size_t n) {
    unsigned sum = 0;
    if (n < 8)
        return 0;
    while ((size_t)p & 7)
        p++;
    sum += p[0]; // proved out-of-bounds
    return sum + p[1]; // unproved out-of-bounds
}

struct reader { const char *start, *at, *end; };

/*@ requires \valid(r) && r->start <= r->at <= r->end;
    requires \valid_read(r->start + (0 .. r->end - r->start - 1)); */
int peek(struct reader *r) {
    if (r->end - r->at < 2)
        return -1;
    int second = r->at[1]; // proved out-of-bounds; proved dangling-pointer
    return second + r->at[2]; // unproved out-of-bounds
}

//@ requires \valid(given + (0 .. n - 1)) && n > 0;
void either_buffer(char *given, size_t n, int grows, int is_careless) {
    char *at = given;
    size_t room = n;
    if (grows) {
        at = malloc(room = n + 8);
        if (!at)
            return;
        free(given);
    }
    at[room - 1] = 0; // proved out-of-bounds; proved dangling-pointer
    if (is_careless)
        *given = 0; // unproved dangling-pointer
}

//@ requires \valid(p + (0 .. n - 1));
void a_sum_that_wraps(char *p, size_t n, size_t at, size_t count) {
    if (count > 0 && at <= n && count <= n - at)
        p[at + count - 1] = 0; // proved out-of-bounds
    if (count > 0 && at + count <= n)
        p[at] = 0; // unproved out-of-bounds
}

static int is_odd(unsigned n);
static int is_even(unsigned n) { return n == 0 ? 1 : is_odd(n - 1); }
static int is_odd(unsigned n) { return n == 0 ? 0 : is_even(n - 1); }

int a_cycle_of_calls(unsigned n) {
    int parity = is_even(n);
    return parity; // read parity: 0..1
}
