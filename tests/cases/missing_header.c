#include "board.h"                              // problem header `board.h` not found

API reg_t read_port(port_t *port, int n) {      // status partial
    int changed = 1, kept = 2;
    SWAP(changed, n);
    reg_t value = (reg_t)port->data;
    for (int i = 0; i < 4; i++)                 // hint 0 ≤ i ≤ 3
        value += i;
    return changed + kept;      // read changed: -2147483648..2147483647; read kept: 2..2
}

int untouched(int x) {
    return x / 0;                               // error division-by-zero
}

int a_macro_may_set_its_argument(void) {        // status partial
    char *cursor;
    int pair[2], total;
    START(cursor);
    FILL(pair[0], total);
    return total;
}

int a_macro_may_evaluate_twice(int n) {         // status partial
    int first = 0, one[1] = {0};
    return MAX(one[first++], n);                // unknown out-of-bounds
}

int a_macro_may_take_an_address(void) {         // status partial
    int level = 2, *alias = ADDRESS_OF(level);
    level = 3;
    *alias = 0;
    return 10 / level;                          // unknown division-by-zero
}
