/* Secrets that reach a decision by a way that the IR does not spell. */
#include <stdarg.h>
#include <stdio.h>
struct iovec { void *iov_base; unsigned long iov_len; };
long writev(int, const struct iovec *, int);

struct block { int words[4]; };
volatile struct block blocks[4];

static void say(const char *format, ...) {
    va_list list;
    va_start(list, format);
    vprintf(format, list);                  // unproved secret-flow
    va_end(list);
}

//@ secret s;
void printed(int s) { say("%d", s); }

//@ secret s;
void copied(int s, struct block *to) {
    struct block own = blocks[s & 3];       // warning secret-flow
    *to = own;
}

//@ secret s;
int jumps(int s) {
    void *target = (char *)&&near + s;
    goto *target;                           // warning secret-flow
near:
    return 1;
}

//@ secret s;
int wide(__int128 s) {
    switch (s) {                            // warning secret-flow
    case 1: return 1;
    }
    return 0;
}

//@ secret s;
void gathered(int s) {
    struct iovec part = { &s, sizeof s };
    writev(1, &part, 1);                    // unproved secret-flow
}
