// options: --set refine=["guards"]
// The sizes that a function asks of its callers are enough, and no more than it needs.
#include <stddef.h>
#include <stdio.h>
#include <string.h>

static const char five[5] = "abcd", bare[2] = { 'a', 'b' };

static int by_count(const char *p, size_t n) {
    int all = 0;
    while (n--) all |= *p++; // requires out-of-bounds
    return all;
}

int count_fits(void) { return by_count(five, 5); } // proved out-of-bounds
int count_overruns(void) { return by_count(five, 6); } // warning out-of-bounds

static int by_pairs(const char *p, unsigned n) {
    int all = 0;
    for (; n >= 2; n -= 2, p += 2) all |= p[0] | p[1]; // requires out-of-bounds
    return n ? all | *p : all; // requires out-of-bounds
}

int pairs_fit(void) { return by_pairs(five, 5); } // proved out-of-bounds
int pairs_overrun(void) { return by_pairs(five, 6); } // unproved out-of-bounds

// The count wraps where it is odd, so it bounds nothing.
static int by_careless_pairs(const char *p, unsigned n) {
    int all = 0;
    for (; n; n -= 2, p += 2) all |= *p; // unknown out-of-bounds; error termination
    return all;
}

int careless(void) { return by_careless_pairs(five, 3); }

static int up_to(const char *p, const char *end) {
    int all = 0;
    while (p < end) all |= *p++; // requires out-of-bounds
    return all;
}

int end_fits(void) { return up_to(five, five + 5); } // proved out-of-bounds
int end_overruns(void) { return up_to(five + 1, five + 6); } // unproved out-of-bounds

static int has_digit(const char *text) {
    for (; *text; text++) // requires out-of-bounds
        if (text[0] == '0' && text[1] == 'x') return 1; // requires out-of-bounds
    return 0;
}

int string_fits(void) { return has_digit(five); } // proved out-of-bounds
int string_overruns(void) { return has_digit(bare); } // unproved out-of-bounds

int skips_terminator(const char *text) {
    while (*text) text += 2; // unknown out-of-bounds
    return 0;
}

static void copy_name(char *to, const char *from, size_t room) {
    for (size_t i = 0; i < room && from[i]; i++) to[i] = from[i];
}

void short_name(void) { char name[32]; copy_name(name, "ab", sizeof name); } // proved null-dereference

static void sums(int *out, int n) {
    out[0] = 1;
    for (int i = 1; i < n; i++) out[i] = out[i - 1] & i;
}

void fresh_output(void) { int out[4]; sums(out, 4); } // proved out-of-bounds

static void maybe_report(int *out) { if (out) *out = 1; }
void no_report(void) { maybe_report(NULL); } // proved out-of-bounds; proved dangling-pointer

void own_file(void) { printf("%s\n", __FILE__); } // proved out-of-bounds

int blanks(const char *text) {
    int count = 0;
    while (text[count] == ' ') count++;
    return count;
}

int stops_early(void) {
    char text[3] = { ' ', ',', 'b' };
    return blanks(text); // unknown out-of-bounds
}

size_t is_no_string_afterwards(int ends) {
    char text[3] = { ' ', ',', 'b' };
    if (ends) text[2] = 0;
    blanks(text);
    return __builtin_strlen(text); // unproved out-of-bounds
}
