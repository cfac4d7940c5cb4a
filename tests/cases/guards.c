// options: --set refine=["guards"]
/* The examples of Dillig, A Modular and Symbolic Approach to Static Program Analysis, and their kin. */
#include <assert.h>
#include <stddef.h>

int answer(void);
struct node { struct node *next; int size; };

/* Chapter 2, example 10: a flag stands for the test, and a copy for the pointer. */
void flag_and_copy(int *first) {
    int exists = first != NULL, *second = first;
    if (exists)
        *first = 1;                             // proved null-dereference
    *second = 2;                                // warning null-dereference; says `second` is tested for null elsewhere in the function, but not on the way here
}

/* Examples 6 and 7: a callee that can fail counts, and a careful one does not. */
int size_of(struct node *node) { return node->size; }
int size_or_zero(struct node *node) { return node ? node->size : 0; }
#define SIZE_OR_ZERO(node) ((node) ? (node)->size : 0)

int tests_and_then_passes(struct node *node) {
    int own = node ? node->size : 0;
    return own ^ size_of(node);                 // warning null-dereference; says `size_of` fails on null, and nothing on the way here rules that out, though the function tests `node` elsewhere
}

int relies_on_its_caller(struct node *node) {
    assert(node->size > 0);
    return size_or_zero(node) ^ SIZE_OR_ZERO(node) ^ node->size;
}

int divides_after_a_test(int total, int count) {
    if (count == 0)
        answer();
    return total / count;                       // warning division-by-zero
}

void correlated(int *p, int needed) {
    if (needed && !p)
        return;
    answer();
    if (needed)
        *p = 0;                                 // proved null-dereference
}

/* Example 9: one argument says whether another is used. */
void store_if(int *p, int mode, int level) {
    if (mode == 2 || level < 0)
        *p = 1;                                 // says holds where callers ensure that `p ≠ NULL` when `mode = 2 || level < 0`
}

void passes_it_on(int *p, int mode) {
    store_if(p, mode, 0);                       // requires null-dereference
}

void calls(int mode) {
    passes_it_on(NULL, 1);                      // proved null-dereference
    if (answer())
        store_if(NULL, mode & answer(), 0);     // unknown null-dereference
    passes_it_on(NULL, 2);                      // error null-dereference
}

/* Chapter 3: what the user answers cannot be seen, so only a necessary condition is left. */
int ask(int is_offered) {
    if (!is_offered)
        return 0;
    int key = answer();
    if (key == 1)
        return 1;
    if (key == 2)
        return 0;
    return ask(1);
}

void asks(int is_offered) {
    int agreed = ask(is_offered);
    assert(!agreed || is_offered);              // proved assertion
    assert(agreed || !is_offered);              // unproved assertion
}

void sometimes(int *p, int wanted) {
    if (wanted && answer())
        *p = 1;                                 // requires null-dereference
}

void may_get_away(void) {
    sometimes(NULL, 0);                         // proved null-dereference
    sometimes(NULL, 1);                         // unknown null-dereference
}

int next_digit(int *digit) {
    int key = answer();
    if (key < 48 || key > 57)
        return 1;
    *digit = key - 48;
    return 0;
}

int reads_on_success(void) {
    int digit;
    if (next_digit(&digit))
        return 0;
    return digit;                               // proved uninitialized; read digit: 0..9
}

int reads_on_failure(void) {
    int digit;
    return next_digit(&digit) ? digit : 0;      // unproved uninitialized
}

/* Chapter 4: what is written depends on how the arguments alias. */
void link_and_fill(int **a, int **b, int *x, int *y) {
    *a = x;
    *b = y;
    **a = 5;
    **b = 6;
}

void aliases(void) {
    int *a, *b, x = 0, y = 0;
    link_and_fill(&a, &b, &x, &y);
    assert(x == 5 && y == 6);                   // proved assertion
    x = 0;
    link_and_fill(&a, &a, &x, &y);
    assert(x == 0 && y == 6);                   // proved assertion
    link_and_fill(&a, &b, &x, &x);
    assert(x == 5);                             // error assertion
}

unsigned long items(unsigned long size, unsigned long count) {
    unsigned long bytes = size * count;
    if (size && bytes / size != count)
        return 0;
    return bytes ? answer() / size : 0;         // proved division-by-zero
}

int knows_by_its_error_code(struct node *node) {
    int failed = node ? answer() : 1;
    answer();
    return failed ^ answer() ? 0 : node->size;
}

/* Example 4: two values from different sources are null under the same condition. */
int apart(int choice) {
    int x = 0, y = 0, *p = choice ? &x : NULL, *q = choice ? &y : NULL;
    if (q)
        *q = *p;                                // proved null-dereference
    return *p;                                  // warning null-dereference
}

/* Example 22: the assertion fails just where the arguments alias. */
void fills_both(int **a, int **b, int *x, int *y) {
    *a = x;
    *b = y;
    **a = 7;
    **b = 8;
    assert(**a == 7);                           // unknown assertion
}

void passes_one_twice(void) {
    int *a, *b, x, y;
    fills_both(&a, &b, &x, &y);
    assert(x == 7 && y == 8);                   // proved assertion
    fills_both(&a, &a, &x, &y);                 // error assertion
}

/* Effects under a condition, a result, and a summary that is made of another's. */
int orders(int *low, int *high) {
    if (*low <= *high)
        return 0;
    int kept = *low;
    *low = *high;
    *high = kept;
    return 1;
}

void links_backward(int **a, int **b, int *x, int *y) {
    link_and_fill(b, a, y, x);
}

void aliases_under_conditions(void) {
    int x = 9, y = 2, *a, *b;
    int swapped = orders(&x, &y);
    assert(swapped && x == 2 && y == 9);        // proved assertion
    swapped = orders(&y, &y);
    assert(!swapped && y == 9);                 // proved assertion
    links_backward(&a, &b, &x, &y);
    assert(x == 6 && y == 5);                   // proved assertion
    links_backward(&a, &a, &x, &y);
    assert(y == 6);                             // error assertion
}

int one_exit(int *digit) {
    int key = answer(), status = -1;
    if (key >= 48 && key <= 57) {
        *digit = key - 48;
        status = 0;
    }
    return status;
}

int reads_after_one_exit(void) {
    int digit;
    if (one_exit(&digit) == 0)
        return digit;                           // proved uninitialized; read digit: 0..9
    return digit;                               // unproved uninitialized
}

int sums_what_there_is(int has_any) {
    static int *all[4];
    int **list = NULL, count = 0, found = 0;
    if (has_any) {
        list = all;
        count = answer();
    }
    for (int i = 0; i < count; i++)
        found |= list[i] != NULL;               // proved null-dereference
    return found;
}

/* A test of a moved pointer says nothing of where it started. */
int tests_the_next_byte(const char *text) {
    const char *rest = text + 1;
    if (text[0] != '"')                         // requires null-dereference
        return 0;
    return rest != NULL;
}
