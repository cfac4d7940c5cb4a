/* Loops, cycles of `goto` and recursion that end, and some that only seem to. */
#include <stddef.h>
#include <string.h>

int more(void);
struct queue { unsigned count, other; struct queue *next; };

void halves(int n, unsigned bits, unsigned char mask) {
    while (n)                                   // proved termination; says the loop ends: `n` increases, or else `n` decreases, and none can do so for ever
        n /= 10;
    while (bits)                                // proved termination
        bits &= bits - 1;
    while (mask)                                // proved termination
        mask <<= 1;
}

void sticks_at_minus_one(int n) {
    while (n)                                   // unproved termination
        n >>= 1;
}

size_t search(const int *items, size_t n, int key) {
    size_t low = 0, high = n;
    while (low < high) {                        // proved termination; says the loop ends: `high - low` decreases, and cannot do so for ever
        size_t middle = low + (high - low) / 2;
        if (items[middle] < key) low = middle + 1; else high = middle;
    }
    return low;
}

size_t search_that_sticks(const int *items, size_t n, int key) {
    size_t low = 0, high = n;
    while (low < high) {                        // warning termination
        size_t middle = (low + high) / 2;
        if (items[middle] < key) low = middle; else high = middle;
    }
    return low;
}

void lexicographic(int rows, int columns) {
    while (rows > 0) {                          // proved termination
        if (columns > 0) columns--; else rows--, columns = more();
    }
}

void phases(int height, int speed) {
    while (height > 0)                          // proved termination
        height += speed--;
}

void scans(const char *text, const int *at, int n) {
    for (size_t i = 0; text[i]; i++) {}         // proved termination
    for (unsigned char i = 0; text[i]; i++) {}  // unproved termination
    for (size_t i = 0; i < strlen(text); i++) {} // proved termination
    while (*text)                               // proved termination
        text += *text == '\\' && text[1] ? 2 : 1;
    if (n >= 0)
        for (const int *end = at + n; at != end; at++) {} // proved termination
}

void searches(const char *text, const char *path) {
    while ((text = strchr(text, ',')))          // proved termination
        text++;
    while ((path = strchr(path, '/')))          // unproved termination
        more();
}

void entered_in_its_body(int n) {
    goto inside;
    while (n) {                                 // unproved termination
    inside:                                     // unproved termination
        more();
    }
}

int classify(int *kind, int c) {
    *kind = c;
    if (c < 128) return 0;
    return more();
}

void forgets_a_result(const unsigned char *text) {
    int kind;
    while (*text)                               // warning termination
        if (classify(&kind, *text)) text++;
}

void forgets_a_case(const char *text) {
    while (*text) {                             // warning termination
        if (*text == ' ') text++;
        else if (*text > ' ') text += 1;
    }
}

int forgets_to_advance(const struct queue *node) {
    unsigned n = 0;
    while (node)                                // warning termination
        n += node->count;
    return n;
}

void tests_twice(const char *text) {
    while (*text == ' ')
        if (*text != 'x') text++;
}

void members(struct queue *a, struct queue *b) {
    while (a->count)                            // proved termination
        a->count--, b->other++;
    while (a->other)                            // unproved termination
        a->other--, b->other++;
    while (b->count)                            // unproved termination
        b->count--, more();
}

void inner_loop_undoes(unsigned n) {
    while (n) {                                 // unproved termination
        n--;
        while (n < 9 && more()) n++;            // proved termination
    }
}

void wraps(unsigned n, unsigned m) {
    for (unsigned i = n; i != m; i++) {}        // proved termination
    for (unsigned i = n; i != m; i += 2) {}     // unproved termination
}

void up_to(unsigned n) {
    for (unsigned i = 0; i <= n; i++) {}        // requires termination
}

void steps(int left, int step) {
    while (left > 0)                            // requires termination; says the loop ends if `step ≥ 1`, which is left to callers
        left -= step;
}

void calls_steps(int n) {
    steps(n, 4);                                // proved termination
    steps(9, n);                                // unproved termination
    steps(9, 0);                                // error termination
}

void narrow(char *page) {
    for (unsigned char i = 0; i < 256; i++)     // error termination
        page[i] = 0;
}

void only_an_overflow_ends_it(int x, long long y) {
    if (more())
        while (x > 0) x++;                      // unproved termination
    else
        while (y != 0) y *= 3;                  // unproved termination
}

unsigned length(const struct queue *node) {
    unsigned n = 0;
    for (; node; node = node->next) n++;        // requires termination
    return n;
}

void makes_a_ring(struct queue *node) {
    node->next = node;
    while (node) node = node->next;             // unknown termination
}

void retries(int left) {
again:                                          // proved termination
    if (more() && left-- > 0) goto again;
forever:                                        // unknown termination
    if (more()) goto forever;
}

unsigned ackermann(unsigned m, unsigned n) {    // proved termination
    return !m ? n + 1 : !n ? ackermann(m - 1, 1) : ackermann(m - 1, ackermann(m, n - 1));
}

int is_odd(unsigned n);
int is_even(unsigned n) { return !n || is_odd(n - 1); } // proved termination
int is_odd(unsigned n) { return n && is_even(n - 1); }  // proved termination

int pong(unsigned n);
int ping(unsigned n) { return !n || pong(n - 1); }      // unproved termination
int pong(unsigned n) { return n < 9 && ping(n + 1); }   // unproved termination

unsigned sum(int n) {                           // requires termination
    return n == 0 ? 0 : sum(n - 1) + 1u;
}

unsigned same_again(unsigned n) {               // warning termination
    return n < 2 ? 1 : n * same_again(n);
}

int flag;
void waits(volatile int *status) {
    while (!*status) {}                         // unknown termination
    while (!flag) {}                            // unknown termination
    while (more()) {}                           // unknown termination
    for (;;) more();                            // unknown termination
}

void has_no_other_state(int state) {
    while (state != 2)                          // unknown termination
        switch (state) { case 0: state = 1; break; case 1: state = 2; }
}

void has_other_characters(const char *text) {
    while (*text)                               // warning termination
        switch (*text) { case 'a': case 'b': text++; }
}

void ends_only_by_overflow(const char *s, int k) {
    for (int i = 0; s[i % sizeof(long)]; i++)   // unproved termination
        ;
    for (; k != 7u; k += 2)                     // unproved termination
        ;
}

static int successor(int i) { return i + 1; }

void ends_only_by_overflow_in_a_callee(int i) {
    while (i > 0)                               // unproved termination
        i = successor(i);
}

struct twice { struct link { struct twice *next; } a, b; };

void takes_two_links_in_turn(struct twice *p) {
    for (int side = 0; p; side = !side) {       // unproved termination
        if (side) { p = p->a.next; continue; }
        p = p->b.next;
    }
}

void asks_twice(const char *s) {
    while (*s)                                  // unproved termination
        if (strlen(s) > 0) s++;
}

void waits_for_an_inner_loop(void) {
    for (int i = 0; i < 10; i++)                // unproved termination
        for (unsigned char j = 0; j < 256; j++) // error termination
            ;
}
