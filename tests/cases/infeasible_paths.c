// options: --set refine=["slr"] --set domain=interval
/* Backward analysis, and the examples of Balakrishnan, Sankaranarayanan, Ivančić, Wei and Gupta. */
#include <assert.h>

int coin(void);

/* Figure 1: no failing run passes the second branch. */
void flag_and_test(int amount) {
    int credit;
    if (amount > 0)
        credit = 1;
    else
        credit = 0;
    if (credit > 0)
        assert(amount > 0);                     // says `amount > 0` holds in every run (proved by removing infeasible paths)
}

/* Figure 3: neither direction proves it alone. */
void both_directions(int x) {
    int sign;
    if (x >= 0)
        sign = 1;
    else
        sign = -1;
    int scaled = sign * 2;
    if (scaled > 0)
        assert(x >= 0);                         // proved assertion
    else
        assert(x < -1);                         // unproved assertion
}

/* Figure 4: each block lies on some failing path, but no path passes both. */
void pairs_of_blocks(int mode) {
    int opened = 0, closed = 0;
    if (mode > 3)
        opened = 1;
    coin();
    if (mode > 3)
        closed = 1;
    assert(opened == closed);                   // proved assertion
}

/* Rival and Yi, 5.5: a second forward pass starts from what the backward one found. */
void alternation(int a, int b) {
    if (b <= a && a <= 7)
        assert(b < 8);                          // proved assertion
}

/* Rival and Yi, 5.5.2: the backward analysis finds what a parameter must be. */
int by_magnitude(int x) {
    static const int weights[8] = {1};
    int index = x < 0 ? 0 : x / 4;
    return weights[index];                      // says holds where callers ensure that `x ≤ 31`
}
