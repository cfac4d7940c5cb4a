/* A secret must not decide a branch, an address, a division or an output. */
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern const uint8_t table[256];

//@ secret key;
int early(const uint8_t *key, const uint8_t *guess, size_t n) {
    for (size_t i = 0; i < n; i++)          // proved secret-flow
        if (key[i] != guess[i])             // warning secret-flow; says the branch on `key[i] != guess[i]` depends on the secret `key`
            return 0;
    return 1;
}

//@ secret key;
int evenly(const uint8_t *key, const uint8_t *guess, size_t n) {
    unsigned differs = 0;
    for (size_t i = 0; i < n; i++)          // proved secret-flow
        differs |= key[i] ^ guess[i];       // proved secret-flow
    //@ public differs;
    return differs ? 0 : 1;                 // proved secret-flow
}

//@ secret s;
unsigned sinks(unsigned s, unsigned p, uint8_t *to, const uint8_t *from, int (*const *hooks)(void)) {
    unsigned sum = table[s & 255];          // warning secret-flow
    sum += p / (s | 1);                     // warning secret-flow
    sum += s % 3329;                        // warning secret-flow
    sum += s / 8;                           // unknown secret-flow
    sum += p / 3;                           // proved secret-flow
    printf("%u\n", p);                      // proved secret-flow
    printf("%u\n", s);                      // warning secret-flow
    switch (s) { case 1: sum++; }           // warning secret-flow
    memcpy(to, from, s & 7);                // warning secret-flow
    sum /= s | 1;                           // warning secret-flow
    return sum;
}

//@ secret s;
int implicit(int s, int p) {
    int x = 0, y, z, held = 0, *at = &held, rounds = 0;
    if (s) x = 1;                           // warning secret-flow
    if (s) y = 1; else y = 1;               // warning secret-flow
    if (s) z = p ^ 1; else z = p ^ 1;       // warning secret-flow
    if (s) *at = 1;                         // warning secret-flow
    while (rounds < (s & 7)) rounds++;      // warning secret-flow
    if (x) p &= 1;                          // warning secret-flow
    putchar(y);                             // proved secret-flow
    putchar(z);                             // proved secret-flow
    putchar(held);                          // warning secret-flow
    putchar(rounds);                        // warning secret-flow
    return table[(s & 0xf0) & 0x0f];        // proved secret-flow
}

static int is_zero(int x) {
    if (x) return 0;                        // warning secret-flow
    return 1;
}
static void set(int *p) { *p = 1; }

//@ secret s;
void implicit_through_calls(int s) {
    int flag = 0;
    putchar(is_zero(s));                    // warning secret-flow
    if (s & 1) set(&flag);                  // warning secret-flow
    putchar(flag);                          // warning secret-flow
}

static void copy(uint8_t *to, const uint8_t *from, size_t n) {
    for (size_t i = 0; i < n; i++) to[i] = from[i];     // proved secret-flow
}

//@ secret key;
int bytes(const uint8_t key[16], const uint8_t nonce[8]) {
    uint8_t state[32] = { 0 }, other[32];
    copy(state + 8, key, 16);
    copy(state + 24, nonce, 8);
    memcpy(other, state, 32);
    int sum = table[other[7]] + table[other[24]];       // proved secret-flow
    sum += table[other[8]];                 // warning secret-flow
    sum += table[other[23]];                // warning secret-flow
    memset(other, 0, sizeof other);
    return sum + table[other[8]];           // proved secret-flow
}

struct slot { uint8_t key[4]; int used; };

//@ secret key;
int members(const uint8_t *key, unsigned i, unsigned j) {
    struct slot slots[4] = { 0 }, one;
    slots[i & 3].key[j & 3] = key[0];
    one = slots[j & 3];
    if (slots[j & 3].used) return 0;        // proved secret-flow
    if (one.key[1]) return 1;               // warning secret-flow
    return table[slots[j & 3].key[0]];      // warning secret-flow
}

struct session {
    int state;
    //@ secret pin;
    unsigned pin;
    //@ secret token;
    const char *token;
};

int declared_members(const struct session *s, const char *guess) {
    uint8_t raw[sizeof *s];
    if (s->state || !s->token) return 0;    // proved secret-flow
    memcpy(raw, s, sizeof raw);
    if (raw[0]) return 1;                   // proved secret-flow
    if (raw[offsetof(struct session, pin)]) return 2;   // warning secret-flow
    if (s->pin == 1234) return 3;           // warning secret-flow
    return strcmp(s->token, guess);         // warning secret-flow
}

//@ secret master;
static uint8_t master[16];
static uint8_t derived, counter;
void load(const uint8_t *from) { memcpy(master, from, 16); counter++; }
void derive(void) { derived = master[0] ^ 1; }
int globals(void) {
    if (counter) return 0;                  // proved secret-flow
    return table[derived];                  // warning secret-flow
}

static int pass(int x) { return x; }
static int drop(int x) { return 0; }
static int (*const steps[2])(int) = { pass, drop };

//@ secret s;
int pointers(int s, int p) {
    if (steps[1](s)) return 0;              // proved secret-flow
    if (steps[p & 1](s)) return 1;          // warning secret-flow
    return steps[s & 1](p);                 // warning secret-flow
}

static unsigned fold(const uint8_t *p, unsigned n) {
    return n ? p[0] ^ fold(p + 1, n - 1) : 0;           // proved secret-flow
}

//@ secret key;
int recursion(const uint8_t *key, unsigned n) {
    return table[fold(key, n) & 255];       // warning secret-flow
}

//@ secret s;
int heap(int s) {
    int *a = calloc(2, sizeof *a), *b = calloc(2, sizeof *b), sum = 0;
    if (a && b) {                           // proved secret-flow
        a[0] = s;
        sum += table[(a[1] | b[0]) & 255];  // proved secret-flow
        sum += table[a[0] & 255];           // warning secret-flow
    }
    free(a);
    free(b);
    return sum;
}

//@ secret s;
int untracked(uint64_t s, uint64_t p) {
    unsigned __int128 wide = (unsigned __int128)s * p, plain = (unsigned __int128)p * p;
    uint64_t hidden = s;
    __asm__("" : "+r"(hidden));
    if (plain >> 64) return 0;              // proved secret-flow
    if (wide >> 64) return 1;               // warning secret-flow
    if (__builtin_bswap64(s) & 1) return 2; // warning secret-flow
    if (__builtin_popcountll(s)) return 3;  // warning secret-flow
    if (hidden) return 4;                   // warning secret-flow
    return 5;
}

//@ secret s;
int overlap(int *out, const int *in, int s) {
    if (*in) return 0;                      // proved secret-flow
    *out = s;
    if (*in) return 1;                      // requires secret-flow
    return 2;
}

//@ secret a; public \result;
static int equal(const uint8_t *a, const uint8_t *b) { return a[0] == b[0]; }

int published(const uint8_t *a, const uint8_t *b) {
    uint8_t tag[2] = { b[0], b[1] };
    if (equal(a, b)) return 0;              // proved secret-flow
    //@ secret tag;
    //@ public tag[0];
    if (tag[0]) return 1;                   // proved secret-flow
    if (tag[1]) return 2;                   // warning secret-flow
    return 3;
}

//@ secret kye;                             // problem `kye` names nothing here
int misspelled(int key) { return key; }

static void *(*const volatile wipe)(void *, int, size_t) = memset;

//@ secret key;
int wipes(const uint8_t *key) {
    uint8_t own[16];
    memcpy(own, key, 16);
    wipe(own, 0, 16);                       // proved secret-flow
    return table[own[0]];                   // proved secret-flow
}

//@ secret folded;                          // problem it names a constant
static const int folded = 1234;
