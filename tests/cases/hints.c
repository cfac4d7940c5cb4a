/* A hint says something that the type and the line do not. */
#define SIZE 16
struct list { int length; unsigned char *bytes; };

int assignments(struct list *list, int x) {
    int zero = 0;                               // hint none
    int size = SIZE;                            // hint none
    int byte = list->bytes[0];                  // hint none
    int masked = x & 0x3f;                      // hint none
    int flag = x > 3;                           // hint none
    int next = x + 1;                           // hint none
    int nibble = byte >> 4;                     // hint ∈ [0, 15]
    int folded = size * 2 + zero;               // hint = 32
    return nibble + folded;
}

void loops(struct list *list, unsigned i, unsigned n) {
    for (int k = 0; k < list->length; k++)      // hint 0 ≤ k < list->length · runs max(list->length, 0) times
        ;
    while (i < n)                               // hint none
        i++;
    for (int up = 0, down = SIZE; up < down; up++, down--) // hint 0 ≤ up ≤ 7, down + up = 16 · runs at most 8 times
        ;
}

int widths(unsigned short length) {
    int more = length + 1;                      // hint none
    return more > 9;
}

void use(int);
int next_bound(void);
extern volatile int ticks;

void a_heading_hides_a_name(int i, int n) {
    for (int j = i, i = 0; i < 2; i++, j++) // hint 0 ≤ i ≤ 1 · runs 2 times
        use(j);
    for (int k = n, n; k < 10; k++) // hint none
        use(k);
}

void a_bound_that_changes_by_itself(void) {
    for (int i = 0; i < next_bound(); i++) // hint none
        use(i);
    for (int i = 0; i < ticks; i++) // hint none
        use(i);
}
