/* A loop's hint: linear relations, and how often it runs. */
int more(void);
struct text { unsigned length; char *bytes; };

void counted(unsigned n, int from, int to, const struct text *text) {
    for (unsigned i = 0; i < n; i++)            // hint 0 ≤ i < n · runs n times
        ;
    for (int i = from; i <= to; i++)            // hint from ≤ i ≤ to · runs max(to - from + 1, 0) times
        ;
    for (int i = to - 1; i >= 0; i--)           // hint 0 ≤ i < to · runs max(to, 0) times
        ;
    for (int i = 0; i < to; i += 4)             // hint 0 ≤ i < to · runs max(⌈to / 4⌉, 0) times
        ;
    for (unsigned i = 0; i < text->length; i++) // hint 0 ≤ i < text->length · runs text->length times
        ;
    for (int i = 0; i < 20; i++)                // hint 0 ≤ i ≤ 19 · runs at most 20 times
        if (more())
            break;
    int k = 0;
    do {                                        // hint 0 ≤ k ≤ 6 · runs 3 times
        k += 3;
    } while (k < 8);
}

void not_counted(unsigned n, struct text *text) {
    for (unsigned i = 0; i <= n; i++)           // hint 0 ≤ i ≤ n
        ;
    for (unsigned i = 0; i < text->length; i++) // hint 0 ≤ i < text->length
        more();
    for (int i = 0; i < 8; i++)                 // hint 0 ≤ i ≤ 7
        if (more())
            i = 0;
}

void endless(int mode) {
    if (mode == 1)
        for (unsigned char c = 0; c < 256; c++) // hint never ends; error termination
            ;
    if (mode == 2)
        while (mode > 0)                        // hint never ends, except inside a call
            more();
    while (1)                                   // hint none
        more();
}

void encodes(char *out, unsigned char n) {
    int at = 0;
    for (int i = 0; i < n; i++) {               // hint 0 ≤ i < n, at = 2·i · runs n times
        out[at++] = 0;
        out[at++] = 1;
    }
}

int splits(int n) {
    int even = 0, odd = 0;
    for (int i = 0; i < 100; i++) {             // hint 0 ≤ i ≤ 99, 0 ≤ even ≤ i, even + odd = i · runs 100 times
        if (more())
            even++;
        else
            odd++;
    }
    return even - odd;
}

void exit(int), use(int);

void left_early(int a, int b) {
    for (int i = 0; i < 10; i++)                // hint 0 ≤ i ≤ 9 · runs at most 10 times
        if (more())
            exit(0);
    for (int i = 0; i < 10; i++) {              // hint 0 ≤ i ≤ 9 · runs 10 times
        //@ assert i < 10;
        use(i);
    }
    for (int i = a == b; i < b; i++)            // hint 0 ≤ i < b · runs max(b - (a == b), 0) times
        ;
}

void entered_again(void) {
    int i = 0;
    while (i < 3) {                             // hint 0 ≤ i ≤ 2
    inside:
        i++;
    }
    i = 0;
    goto inside;
}

/* The count also speaks of runs that leave before they get to the counter's test. */
void leaves_before_the_test(unsigned length, int width) {
    unsigned at = 0;
    do {                                        // hint runs at most max(length, 1) times
        if (length == 0)
            break;
    } while (++at < length);
    for (int i = 0; width > 0 && i < width; i++) { // hint 0 ≤ i < width · runs at most max(width, 0) times
    }
}

void a_failure_after_the_loop_hides_no_break(int stop) {
    for (int i = 0; i < 8; i++)                 // hint 0 ≤ i ≤ 7 · runs at most 8 times
        if (i == stop)
            break;
    assert(0);                                  // warning assertion
}

void an_assertion_of_two_parts_is_no_break(const int *left, const int *right) {
    for (int i = 0; i < 8; i++)                 // hint 0 ≤ i ≤ 7 · runs 8 times
        assert(left[i] && (right[i] > 3 || right[i] < 0));
}

void a_failure_after_the_loop_hides_no_exit(void) {
    int tries = 0;
    while (more()) {                            // hint 0 ≤ tries ≤ 5 · runs at most 6 times
        if (tries >= 5)
            return;
        tries++;
    }
    assert(0);
}
