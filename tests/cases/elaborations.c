// options: --set refine=["elaborate"] --set domain=interval
/* The examples of Sankaranarayanan, Ivančić, Shlyakhter and Gupta, and others of their kind. */
#include <assert.h>

int coin(void);

/* Example 1. */
void remembered_test(int slot) {
    char table[11];
    int fits = 0;
    if (slot >= 0 && slot <= 10)
        fits = 1;
    if (fits)
        table[slot] = 0;                        // read slot: 0..10; says no run fails this check (proved by keeping cases apart)
}

/* Example 3: no convex invariant leaves out 0. */
void back_and_forth(void) {
    int direction = -3;
    while (coin())
        direction = direction < 0 ? 4 : -3;
    assert(direction == -3 || direction == 4);  // proved assertion
    assert(direction == 4);                     // unproved assertion
}

void more_cases_than_copies(void) {
    int state = 0;
    while (coin())
        state = state < 90 ? state + 7 : -5;
    assert(state <= 96);                        // proved assertion
    assert(state != 93);                        // unproved assertion
}
