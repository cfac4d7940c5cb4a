/* The library calls back, keeps what it is sent, and follows pointers. */
#include <stdio.h>
#include <stdlib.h>

static unsigned key[2];
static int by_key(const void *a, const void *b) { return key[*(const int *)a & 1] > key[*(const int *)b & 1]; }

//@ secret s;
int shuffled(unsigned s) {
    int order[2] = { 0, 1 };
    key[0] = s;
    qsort(order, 2, sizeof *order, by_key);
    if (order[0]) return 1;                 // unproved secret-flow
    return 0;
}

//@ secret s;
void sized(unsigned char s, int p) {
    static int sums[256];
    char room[s + 1];                       // warning secret-flow
    __builtin_add_overflow(p, 1, &sums[s]); // warning secret-flow
}
