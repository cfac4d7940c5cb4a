/* Widening, narrowing and relations. */
#include <assert.h>

int more(void);

void counts_down(unsigned n) {
    char buffer[64];
    for (int i = 63; i >= 0; i -= 7)            // hint 0 ≤ i ≤ 63 · runs 10 times
        buffer[i] = 0;                          // proved out-of-bounds
    for (unsigned i = 0; i != 64; i++)
        buffer[i] = 0;                          // proved out-of-bounds
    while (n-- > 0)
        assert(n + 1 > 0);                      // proved assertion
}

void triangle(int n) {
    for (int row = 0; row < n; row++) {         // hint 0 ≤ row < n · runs max(n, 0) times
        for (int column = 0; column <= row; column++) { // hint 0 ≤ column ≤ row · runs row + 1 times
            assert(column < n);                 // proved assertion
        }
    }
}

int filters(int n) {
    int kept = 0;
    for (int i = 0; i < n; i++) {               // hint 0 ≤ i < n, 0 ≤ kept ≤ i · runs max(n, 0) times
        if (more())
            kept++;                             // proved signed-overflow
    }
    return kept;
}

void variable_length(int n, int at) {
    int cells[n];
    for (int i = 0; i < n; i++)
        cells[i] = 0;                           // proved out-of-bounds
    if (at == n)
        cells[at] = 0;                          // error out-of-bounds
}

void ring(void) {
    int slot = 0, late = 0;
    while (more()) {
        slot = slot == 11 ? 0 : slot + 1;       // write slot: 0..11
        late = more() ? -1 : late + 2;
    }
    assert(late >= -1);                         // proved assertion
}

int two_entries(int x) {
    int i = 0;
    if (x)
        goto inside;
    while (i < 10) {
        i++;
    inside:
        i++;
    }
    return i;                                   // read i: 10..11
}

int overrun_does_not_hide_the_rest(void) {
    int cells[4];
    for (int i = 0; i < 6; i++)
        cells[i] = i;                           // warning out-of-bounds
    int after = 5;                              // write after: 5..5
    return after;
}
