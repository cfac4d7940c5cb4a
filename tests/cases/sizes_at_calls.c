// A copy of the callee neither hides a fault of the call nor proves what it has no check for.
#include <stdlib.h>

extern int input(void);

void fill(char *bytes, int count) {
    for (int i = 0; i < count; i++) bytes[i] = 1;
}

void fills_past_the_end(void) {
    int start = input(), count = input();
    if (start < 3 || start > 5 || count < -2 || count > 2) return;
    char *bytes = malloc(6);
    if (bytes) fill(bytes + start, count); // warning out-of-bounds
}

void set_both(int *optional, int *needed) {
    *needed = 1;
    if (optional) *optional = 0;
}

void moves_null(void) {
    int pair[2], other, *chosen = input() ? pair : NULL;
    set_both(chosen + 1, &other); // unproved null-dereference
}
