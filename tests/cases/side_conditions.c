/* Rules that hold only under a condition, each at a place where that condition is not met. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

volatile int input;

void a_false_comparison_with_nan_bounds_nothing(double limit) {
    double x = input ? 1.0 : 9.0;
    if (limit < 5.0 || x < limit) return;
    int whole = (int)x; // write whole: 1..9
}

void a_zero_quotient_has_dividends_of_both_signs(int x) {
    if (x / 4 != 0) return;
    int dividend = x; // write dividend: -3..3
}

/* No run reads freed memory, so nothing may be reported. */
int freeing_what_may_be_null_may_free_nothing(int is_owner) {
    int *p = calloc(1, sizeof *p);
    if (!p) return 0;
    free(is_owner ? p : NULL);
    return is_owner ? 0 : *p;
}

void only_the_start_of_a_block_can_be_freed(void) {
    char *p = malloc(8);
    if (!p) return;
    free(p + (input & 1)); // unproved invalid-free
}

int a_copy_in_a_loop_can_undo_its_filling(void) {
    int cells[100], unwritten[1];
    for (int i = 0; i < 100; i++) {
        cells[i] = i;
        memcpy(cells, unwritten, sizeof unwritten);
    }
    return cells[0]; // unproved uninitialized
}

struct row { int cells[4], count; };
void an_index_reaches_the_last_element(struct row *row, int i) {
    row->cells[3] = 1;
    row->cells[i] = 2;
    int last = row->cells[3];
    assert(last == 1); // unproved assertion
}

int narrowed_sum(int n) { return n ? (signed char)(n * 10) + narrowed_sum(n - 1) : 0; }
void a_constant_call_wraps_its_conversions(void) {
    int sum = narrowed_sum(14); // write sum: 538..538
}

void scatter(char *to, int at) {
    if (at >= 0 && at < 8) to[at] = 1;
    for (int i = 0; i < input; i++) to[2] = 2;
}
void a_write_inside_another_does_not_shorten_it(void) {
    char bytes[8] = {0};
    scatter(bytes, input);
    assert(bytes[7] == 0); // unproved assertion
}

static int level = 3;
void reflect(void) { level = input ? 1 - level : 3; }
void a_negated_counter_has_no_trend(void) {
    assert(level >= 3); // unproved assertion
}

void a_bound_that_can_be_equalled_may_be_zero(unsigned used, int has_room) {
    unsigned room = 0;
    int *cells = NULL, cell;
    if (has_room) room = 8, cells = &cell;
    if (used <= room) *cells = 1; // unproved null-dereference
}

void an_unequal_test_can_start_past_its_bound(unsigned char n) {
    for (long i = 5; i != n; i++) // hint none
        if (input) break;
}

void widening_to_unsigned_changes_a_negative_value(int x) {
    unsigned long long wide = x;
    if (wide <= 100) return;
    assert(x > 100); // unproved assertion
}

__attribute__((weak)) const int capacity = 4;
void a_weak_constant_can_be_replaced(void) {
    assert(capacity == 4); // unproved assertion
}

/* `other` may point to `*first`, which is then no longer where the loop began. */
void a_start_in_memory_is_not_named_in_the_count(int *first, int *other, int n) {
    for (int i = *first; i < n; i++) // hint none
        *other = i;
}

void (*signal(int, void (*)(int)))(int);
static int interrupted, aimed_at, *target;
static void note(void) { interrupted = 1; }
static void handler(int number) {
    note();
    if (target) *target = number;
}
void install(void) {
    target = &aimed_at;
    signal(2, handler);
}

void a_callee_of_a_handler_runs_at_any_time(void) {
    interrupted = 0;
    assert(interrupted == 0); // unproved assertion
}

void a_handler_can_write_through_a_stored_address(void) {
    aimed_at = 0;
    assert(aimed_at == 0); // unproved assertion
}

/* An index into a member's array bounds only the accesses that go through that array. */
struct device { unsigned char id[4], status; };

int register_weight(struct device *device, long at) {
    static const int weights[4] = {1, 2, 3, 4};
    unsigned char *raw = (unsigned char *)device;
    if (at < 4)
        return device->id[at];
    if (raw[at] >= 4)
        return -1;
    device->status = 9;
    int held = raw[at];                         // write held: 0..255
    return weights[held];                       // unproved out-of-bounds
}

/* Start-up code need not clear a section of the program's own. */
static unsigned char resets __attribute__((noinit));

int after_reset(void) {
    static unsigned char stage __attribute__((section(".backup")));
    int last = stage;                           // write last: 0..255
    int count = resets;                         // write count: 0..255
    stage = resets = 1;
    return last + count;
}

/* Runs of elements that do not line up, each far too long to go through. */
static union {
    unsigned short words[1 << 24];
    struct __attribute__((packed)) { char tag; unsigned short samples[1 << 24]; } audio;
} frame;

int either_run(unsigned at) {
    if (at >= 1 << 24)
        return 0;
    frame.words[at] = 0x800;
    frame.audio.samples[at] = 0x800;
    int word = frame.words[9];                  // write word: 0..65535
    return word;
}
