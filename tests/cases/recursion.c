/* Recursive functions. Each claim is true, and is followed by a twin that some run fails. */
#include <assert.h>

int add(int m, int n) {
    if (n == 0)
        return m;
    if (n > 0)
        return add(m + 1, n - 1);
    return add(m - 1, n + 1);
}

void of_add(int m, int n) {
    assert(add(m, n) == m + n);                 // proved assertion
    assert(add(m, n) >= m);                     // unproved assertion
}

int ninety_one(int x) {
    if (x > 100)
        return x - 10;
    return ninety_one(ninety_one(x + 11));
}

void of_ninety_one(int x) {
    int r = ninety_one(x);
    assert(r == 91 || (x > 101 && r == x - 10)); // proved assertion
    assert(r == 91);                            // unproved assertion
}

int tower(int m, int n) {
    if (m <= 0)
        return n + 1;
    if (n <= 0)
        return tower(m - 1, 1);
    return tower(m - 1, tower(m, n - 1));
}

void of_tower(int m, int n) {
    if (m < 0 || n < 0)
        return;
    int r = tower(m, n);
    assert(r > n);                              // unknown assertion
    assert(r > n + 1);                          // unproved assertion
}

void of_tower_fixed(void) {
    int r = tower(2, 3);
    assert(r == 9);                             // proved assertion
    assert(r == 7);                             // unproved assertion
}

int rabbits(int n) {
    if (n < 1)
        return 0;
    if (n == 1)
        return 1;
    return rabbits(n - 1) + rabbits(n - 2);
}

void of_rabbits(int n) {
    int r = rabbits(n);
    assert(r >= 0 && (n < 1 || r >= 1));        // unknown assertion
    assert(r >= n);                             // unproved assertion
}

void of_rabbits_fixed(void) {
    int months = 25;
    assert(rabbits(months) == 75025);           // proved assertion
    assert(rabbits(months - 1) == 75025);       // unproved assertion
}

int same(int x) {
    if (x == 0)
        return 0;
    return same(x - 1) + 1;
}

void of_same(int x) {
    int r = same(x);
    assert(r == x);                             // proved assertion
    assert(r != 200);                           // unproved assertion
}

int capped(int x) {
    if (x == 0)
        return 0;
    int below = capped(x - 1) + 1;
    if (below > 3)
        return 3;
    return below;
}

void of_capped(int x) {
    int r = capped(x);
    assert(r <= 3);                             // proved assertion
    assert(r < 3);                              // unproved assertion
}

int twice(int n) {
    if (n <= 0)
        return 0;
    return twice(n - 1) + 2;
}

void of_twice(int n) {
    int r = twice(n);
    assert(n < 0 || r == 2 * n);                // proved assertion
    assert(r == 2 * n);                         // unproved assertion
}

int triangle(int n) {
    if (n <= 0)
        return 0;
    return n + triangle(n - 1);
}

void of_triangle(int n) {
    int r = triangle(n);
    assert(r >= n);                             // proved assertion
    assert(r > n);                              // unproved assertion
}

int divisor(int a, int b) {
    if (a <= 0 || b <= 0)
        return 0;
    if (a == b)
        return a;
    if (a > b)
        return divisor(a - b, b);
    return divisor(a, b - a);
}

void of_divisor(int a, int b) {
    if (a <= 0 || b <= 0)
        return;
    int r = divisor(a, b);
    assert(r >= 1 && r <= a);                   // unknown assertion
    assert(r < b);                              // unproved assertion
}

int moves(int discs) {
    if (discs == 1)
        return 1;
    return 2 * moves(discs - 1) + 1;
}

void of_moves(int discs) {
    int r = moves(discs);
    assert(r >= discs);                         // proved assertion
    assert(r > discs);                          // unproved assertion
}

int product(int a, int b) {
    if (b <= 0)
        return 0;
    return a + product(a, b - 1);
}

void of_product(int a, int b) {
    if (a < 0)
        return;
    int r = product(a, b);
    assert(r >= 0);                             // unknown assertion
    assert(r >= a);                             // unproved assertion
}

int accumulate(int n, int sum) {
    if (n <= 0)
        return sum;
    return accumulate(n - 1, sum + 3);
}

void of_accumulate(int n) {
    if (n < 0)
        return;
    int r = accumulate(n, 5);
    assert(r == 3 * n + 5);                     // proved assertion
    assert(r > 5);                              // unproved assertion
}

int larger(int a, int b) {
    if (a < b)
        return larger(b, a);
    return a;
}

void of_larger(int a, int b) {
    int r = larger(a, b);
    assert(r >= a && r >= b);                   // proved assertion
    assert(r == a);                             // unproved assertion
}

int halves(int n) {
    if (n <= 1)
        return 0;
    return 1 + halves(n / 2);
}

void of_halves(int n) {
    int r = halves(n);
    assert(n < 1 || r < n);                     // proved assertion
    assert(r > 0);                              // unproved assertion
}

int rest(int n) {
    if (n < 5)
        return n;
    return rest(n - 5);
}

void of_rest(int n) {
    if (n < 0)
        return;
    int r = rest(n);
    assert(r >= 0 && r < 5);                    // proved assertion
    assert(r < 4);                              // unproved assertion
}

int is_odd(int n);

int is_even(int n) {
    return n == 0 ? 1 : is_odd(n - 1);
}

int is_odd(int n) {
    return n == 0 ? 0 : is_even(n - 1);
}

void of_is_even(void) {
    assert(is_even(100) && is_odd(7));          // proved assertion
    assert(is_even(9));                         // unproved assertion
}

int magnitude(int x) {
    if (x < 0)
        return magnitude(-x);
    return x;
}

void of_magnitude(int x) {
    int r = magnitude(x);
    assert(r == x || r == -x);                  // proved assertion
    assert(r == x);                             // unproved assertion
}

unsigned count_down(unsigned n, unsigned seen) {
    if (n == 0)
        return seen;
    return count_down(n - 1, seen + 1);
}

void of_count_down(unsigned n) {
    unsigned r = count_down(n, 0);
    assert(r == n);                             // unknown assertion
    assert(r > 0);                              // unproved assertion
}

int steps(int from, int to) {
    return from >= to ? 0 : 1 + steps(from + 1, to);
}

void of_steps(int from, int to) {
    int r = steps(from, to);
    assert(from > to || r == to - from);        // proved assertion
    assert(r == to - from);                     // unproved assertion
}

int parity(int n) {
    if (n == 0)
        return 0;
    if (n == 1)
        return 1;
    return parity(n - 2);
}

void of_parity(int n) {
    int r = parity(n);
    assert(r == n % 2);                         // unknown assertion
    assert(r == 0);                             // unproved assertion
}
