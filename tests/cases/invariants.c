/* Loops whose proofs need an invariant. Each ends with a twin assertion that some run fails. */
#include <assert.h>

int coin(void);

void twins_double(void) {
    int a = 1, b = 1;
    while (coin()) {
        int sum = a + b;
        a = sum;
        b = sum;
    }
    assert(b >= 1 && a == b);                   // proved assertion
    assert(b % 2 == 0);                         // unproved assertion
}

void even_steps_stay_even(void) {
    int total = 0, step = 0, extra = 0;
    while (coin()) {
        total += step + extra;
        step++;
        if (total % 2 == 1)
            step--;
        extra += 1;
    }
    assert(step == extra);                      // proved assertion
    assert(total == 0);                         // unproved assertion
}

void inner_index_is_positive(int n, int from) {
    int worst = 1;
    if (from <= 0)
        return;
    for (int pass = 1; pass < n; pass++) {
        for (int k = from; k < n; k++)
            worst = k;
        if (coin())
            from++;
    }
    assert(worst >= 1);                         // proved assertion
    assert(worst >= 2);                         // unproved assertion
}

void climbs_out_of_debt(void) {
    int debt = -70, paid = 0;
    while (debt < 0) {
        debt += paid;
        paid++;
    }
    assert(paid > 0);                           // proved assertion
    assert(debt == 0);                          // unproved assertion
}

void flag_picks_the_step(int wide) {
    int x = 0, y = 0, a = 0, b = 0;
    while (coin()) {
        x++;
        y++;
        a += x;
        b += y;
        if (wide)
            b++;
    }
    assert(b >= a);                             // proved assertion
    assert(b > a);                              // unproved assertion
}

void nested_parity(void) {
    int odd = 1, even = 0, p = 0, q = 0;
    while (coin()) {
        while (coin()) {
            if (odd % 2 == 1)
                p++;
            if (even % 2 == 0)
                q++;
        }
        even = p + q;
        odd = even + 1;
    }
    assert(p == q);                             // proved assertion
    assert(p == 0);                             // unproved assertion
}

void three_for_each_round(int n) {
    int i = 0, left = 0, right = 0;
    if (n < 0)
        return;
    while (i < n) {
        if (coin()) {
            left += 1;
            right += 2;
        } else {
            left += 2;
            right += 1;
        }
        i++;
    }
    assert(left + right == 3 * n);              // proved assertion
    assert(left <= right);                      // unproved assertion
}

void guarded_jumps(void) {
    int x = 0, y = 0;
    while (coin()) {
        if (coin()) {
            x++;
            y += 50;
        } else if (x >= 5) {
            x++;
            y++;
        }
    }
    assert(x < 5 || y > 200);                   // proved assertion
    assert(x < 4 || y > 200);                   // unproved assertion
}

void up_then_down(int n) {
    int level = 0, i = 0;
    while (i < n) {
        i++;
        level++;
    }
    for (int k = 0; k < n; k++)
        level--;
    assert(level == 0);                         // proved assertion
    assert(i == n);                             // unproved assertion
}

void toggles_together(void) {
    int on = 1, off = 0, p = 0, q = 0;
    while (coin()) {
        if (on) {
            p++;
            on = !on;
        }
        if (!off) {
            q++;
            off = !off;
        }
    }
    assert(p == q);                             // proved assertion
    assert(p == 1);                             // unproved assertion
}

void doubles_the_count(int limit) {
    int i = 0, j = 0;
    for (; i < 200; i++)
        j += 2;
    assert(j == 2 * i);                         // proved assertion
    assert(j == limit);                         // unproved assertion
}

void parity_across_two_loops(int mode) {
    int s = 0, t = 0, a = 0, b = 0;
    while (coin()) {
        a++;
        b++;
        s += a;
        t += b;
        if (mode)
            t += a;
    }
    int bound = mode ? t - 2 * s + 3 : 1, y = 0;
    while (y <= bound)
        y += coin() ? 1 : 2;
    assert(y <= 5);                             // proved assertion
    assert(y <= 4);                             // unproved assertion
}

void flag_fixes_the_stride(int wide) {
    int j = 2, k = 0;
    while (coin()) {
        if (wide) {
            j += 4;
        } else {
            j += 2;
            k++;
        }
    }
    assert(k == 0 || j == 2 * k + 2);           // proved assertion
    assert(j == 2 * k + 2);                     // unproved assertion
}

void wanders_within_the_count(int n) {
    int at = 0;
    if (n <= 0)
        return;
    for (int i = 1; i <= n; i++)
        at += coin() ? 1 : -1;
    assert(-n <= at && at <= n);                // proved assertion
    assert(at < n);                             // unproved assertion
}

void budget_outlasts_the_loop(int n, int budget) {
    if (n <= 0 || budget <= n)
        return;
    for (int i = 0; i < n; i++)
        budget--;
    assert(budget > 0);                         // proved assertion
    assert(budget > 1);                         // unproved assertion
}

void drains_both(int a, int b) {
    int x = a, y = b;
    while (x != 0) {
        x--;
        y--;
    }
    assert(a != b || y == 0);                   // proved assertion
    assert(y == 0);                             // unproved assertion
}

void triangle_sum(int n) {
    int sum = 1, i = 1;
    while (i < n) {
        for (int j = 0; j < i; j++)
            sum += i - j;
        i++;
    }
    assert(sum >= n);                           // proved assertion
    assert(sum > n);                            // unproved assertion
}

void even_when_flagged(int flag) {
    int a = 0, b = 0, j = 0;
    for (int round = 0; round < 100; round++) {
        a++;
        if (flag)
            b++;
        j++;
    }
    assert(!flag || b == 100);                  // proved assertion
    assert(b == 100);                           // unproved assertion
}

void waits_for_a_mark(int n, int mark) {
    int x = 0, y = mark;
    if (n < 0 || mark < 0 || mark >= n)
        return;
    while (x < n) {
        x++;
        if (x > mark)
            y++;
    }
    assert(y == n);                             // proved assertion
    assert(y > n);                              // unproved assertion
}

void balanced_choice(int start, int other) {
    int j = 0, sum = start + other, x = start, y = other;
    while (coin()) {
        if (j == 0 || coin()) {
            x++;
            y--;
        } else {
            x--;
            y++;
        }
        j++;
    }
    assert(x + y == sum);                       // proved assertion
    assert(x >= start);                         // unproved assertion
}

void mixed_increments(int n) {
    int k = 0;
    if (n <= 0 || n >= 10)
        return;
    for (int i = 0; i < n; i++)
        k += coin() ? 3000 : 2000;
    assert(k > n);                              // proved assertion
    assert(k > 2000 * n);                       // unproved assertion
}

void parity_picks_a_branch(void) {
    int x = 0, y = 0, z = 0, k = 0;
    while (coin()) {
        if (k % 3 == 0)
            x++;
        y++;
        z++;
        k = x + y + z;
    }
    assert(x == y && y == z);                   // proved assertion
    assert(k <= 3);                             // unproved assertion
}

void sum_of_indices(int n) {
    int sum = 0;
    for (int i = 0; i < n; i++)
        sum += i;
    assert(sum >= 0);                           // proved assertion
    assert(sum >= n);                           // unproved assertion
}

void three_deep(int n) {
    int gap = 0;
    for (int i = 0; i < n; i++)
        for (int j = i; j < n; j++)
            for (int k = j; k < n; k++)
                gap = k - i;
    assert(gap >= 0);                           // proved assertion
    assert(gap == n);                           // unproved assertion
}

void inner_loop_keeps_a_gap(void) {
    int x = 0, y = 0, i = 0, j = 0;
    while (coin()) {
        while (coin()) {
            if (x == y)
                i++;
            else
                j++;
        }
        if (i >= j) {
            x++;
            y++;
        } else {
            y++;
        }
    }
    assert(i >= j);                             // proved assertion
    assert(i > j);                              // unproved assertion
}

void skips_in_threes(int n) {
    int i = 0, taken = 0;
    if (n < 0)
        return;
    while (i < 3 * n) {
        if (i % 3 == 0)
            taken++;
        i++;
    }
    assert(taken == n);                         // proved assertion
    assert(taken < n);                          // unproved assertion
}

void every_second(int n) {
    int kept = 0, take = 1, i;
    if (n < 0)
        return;
    for (i = 0; i < 2 * n; i++) {
        if (take)
            kept++;
        take = !take;
    }
    assert(kept == n);                          // proved assertion
    assert(take == 0);                          // unproved assertion
}

void four_counters(void) {
    int a = 1, b = 1, c = 2, d = 2, x = 3, y = 3;
    while (coin()) {
        x = a + c;
        y = b + d;
        if ((x + y) % 2 == 0) {
            a++;
            d++;
        } else {
            a--;
        }
        while (coin()) {
            c--;
            b--;
        }
    }
    assert(a + c == b + d);                     // proved assertion
    assert(a == b);                             // unproved assertion
}

void two_speeds(int n) {
    int slow = 0, fast = 0;
    while (slow < n) {
        slow++;
        fast += slow % 2 == 0 ? 1 : 2;
    }
    assert(fast >= slow && fast <= 2 * slow);   // proved assertion
    assert(fast == 2 * slow);                   // unproved assertion
}

void saturates(int cap) {
    int c = 0;
    if (cap <= 0)
        return;
    while (coin()) {
        if (coin()) {
            if (c != cap)
                c++;
        } else if (c == cap) {
            c = 1;
        }
    }
    assert(c >= 0 && c <= cap);                 // proved assertion
    assert(c < cap);                            // unproved assertion
}

void remembers_an_index(int n) {
    int best = 0;
    for (int i = 0; i < n; i++)
        if (coin())
            best = i;
    assert(n <= 0 || (best >= 0 && best < n));  // proved assertion
    assert(best < n);                           // unproved assertion
}

void meets_in_the_middle(void) {
    int low = 1, high = 30;
    while (high >= low) {
        low += 2;
        high--;
    }
    assert(high == 20);                         // proved assertion
    assert(low == 20);                          // unproved assertion
}

void lock_follows_a_flag(int x) {
    int locked = 1, y = x + 1;
    while (x != y) {
        locked = 1;
        x = y;
        if (coin()) {
            locked = 0;
            y++;
        }
    }
    assert(locked == 1);                        // proved assertion
    assert(x == 1);                             // unproved assertion
}

void odd_stays_odd(int flag) {
    int i = flag ? 0 : 1, j = 1;
    while (coin()) {
        i += 2;
        if (i % 2 == 0)
            j += 2;
        else
            j++;
    }
    assert(!flag || j == i + 1);                // proved assertion
    assert(j == i + 1);                         // unproved assertion
}

void halves_the_range(int n) {
    int low = 0, high = n, middle = 0;
    if (n <= 0)
        return;
    while (low < high) {
        middle = low + (high - low) / 2;
        if (coin())
            low = middle + 1;
        else
            high = middle;
    }
    assert(middle < n && low == high);          // proved assertion
    assert(low < n);                            // unproved assertion
}

void swaps_two_values(int a, int b) {
    int x = a, y = b, turns = 0;
    while (coin()) {
        int held = x;
        x = y;
        y = held;
        turns++;
    }
    assert(turns % 2 == 1 || x == a);           // proved assertion
    assert(x == a);                             // unproved assertion
}

void phases_in_a_row(void) {
    int x = 0, y = 500;
    while (x < 1000) {
        x++;
        if (x > 500)
            y++;
    }
    assert(y == 1000);                          // proved assertion
    assert(y == 500);                           // unproved assertion
}

void quotient_and_rest(int n) {
    int rest = n, quotient = 0;
    if (n < 0)
        return;
    while (rest >= 7) {
        rest -= 7;
        quotient++;
    }
    assert(n == 7 * quotient + rest && rest < 7); // proved assertion
    assert(rest > 0);                           // unproved assertion
}

void sum_has_a_parity(int n) {
    int x = 0, y = 0;
    while (coin()) {
        if (coin()) {
            x += 1;
            y += 3;
        } else if (coin()) {
            x += 2;
        } else {
            y -= 2;
        }
    }
    assert((x + y) % 2 == 0);                   // proved assertion
    assert(x % 2 == 0);                         // unproved assertion
}

void refills_in_nested_loops(int n, int m) {
    int done = 0;
    if (n < 0 || m < 1)
        return;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            done++;
    assert(done >= n);                          // proved assertion
    assert(done > n);                           // unproved assertion
}

void counts_down_unsigned(unsigned n) {
    unsigned x = n, y = 0;
    while (x > 0) {
        x--;
        y++;
    }
    assert(y == n);                             // proved assertion
    assert(y > 0);                              // unproved assertion
}

void parity_of_a_difference(int start) {
    int x = start, y = start;
    while (coin()) {
        x += 2;
        if (coin())
            y += 4;
    }
    assert(x - y != 1);                         // proved assertion
    assert(x - y != 2);                         // unproved assertion
}

void resets_in_turn(void) {
    int turn = 0, i = 0, j = 0;
    while (turn != 3) {
        if (turn == 0) {
            i++;
            j += i;
            if (coin())
                turn = 1;
        } else if (turn == 1) {
            j++;
            turn = coin() ? 2 : 0;
        } else {
            turn = 3;
        }
    }
    assert(j > i);                              // proved assertion
    assert(j > i + 1);                          // unproved assertion
}

void lags_by_a_round(int n) {
    int now = 0, before = 0, i = 0;
    while (i < n) {
        before = now;
        now += 3;
        i++;
    }
    assert(n <= 0 || now == before + 3);        // proved assertion
    assert(now == before + 3);                  // unproved assertion
}
