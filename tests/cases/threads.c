#include <assert.h>

void (*signal(int, void (*)(int)))(int);
static int interrupted, untouched;

static void handler(int number) { interrupted = number; }

void waits(void) {
    signal(2, handler);
    interrupted = untouched = 0;
    assert(interrupted == 0); // unproved assertion
    assert(untouched == 0); // proved assertion
}

static int behind_a_pointer, *const place = &behind_a_pointer;

static void writes_through(int number) { *place = number; }

void waits_again(void) {
    signal(2, writes_through);
    behind_a_pointer = 0;
    assert(behind_a_pointer == 0); // unproved assertion
}
