/* What decreases in a loop bounds its rounds. Rounding, flags and members decide whether it may stand still. */
#include <stddef.h>

struct line { unsigned used, flags, step; unsigned char *bytes; };
int fetch(unsigned *);

int bounds(unsigned bits, int number, unsigned value, const int *items) {
    int sum = 0;
    while (bits) {                              // hint runs at most 32 times
        bits >>= 1;
    }
    while (number) {                            // hint runs at most 10 times
        number /= 10;
    }
    do {                                        // hint runs at most 10 times
        value /= 10;
    } while (value);
    for (unsigned char mask = 1; mask; mask <<= 1) { // hint runs at most 8 times
        sum = items[mask];
    }
    return sum;
}

size_t search(const int *items, size_t low, size_t high) {
    while (low < high) {                        // hint runs at most 64 times
        size_t middle = low + (high - low) / 2;
        if (items[middle]) low = middle + 1; else high = middle;
    }
    return low;
}

void sort(int left, int right) {
    if (left >= right) return;
    int middle = (left + right) / 2;
    sort(left, middle);
    sort(middle + 1, right);
}

void build(int left, int right) {
    if (left == right) return;
    int middle = (left + right) / 2;
    build(left, middle);
    build(middle + 1, right);
}

void sticks(const int *items, int left, int right) {
    while (left < right) {                      // warning termination
        int middle = (left + right) / 2;
        if (items[middle]) left = middle; else right = middle - 1;
    }
}

void one_element(const int *items, int i, int j) {
    while (items[i] != items[j]) {
        if (i == j) continue;
        i++;
    }
}

void skips_the_step(const struct line *lines, unsigned first, unsigned count) {
    for (unsigned i = 0; first + i != count;) { // warning termination
        if (~lines[first + 1 + i].flags & 8) continue;
        i++;
    }
}

static unsigned size_of(unsigned tag) { return 4 + (tag & 1023); }

void same_result(unsigned offset, unsigned tag) {
    while (offset >= size_of(tag)) {            // proved termination
        offset -= size_of(tag);
        if (fetch(&tag)) return;
    }
}

void other_result(unsigned offset, unsigned tag) {
    while (offset >= size_of(tag)) {            // unproved termination
        if (fetch(&tag)) return;
        offset -= size_of(tag);
    }
}

void by_a_member(const struct line *line, unsigned left) {
    while (left)                                // says the loop ends if `line->step ≥ 1`, which is left to callers
        left -= left < line->step ? left : line->step;
}

void by_a_changed_member(struct line *line, unsigned left) {
    line->step /= 2;
    while (left)                                // unknown termination
        left -= left < line->step ? left : line->step;
}

void again(int n) __attribute__((alias("first")));
void first(int n) {                             // unproved termination
    again(n);
}
