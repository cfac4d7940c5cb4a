/* Corners of C and of gcc, each with the value that a run gives. */
#include <assert.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>

struct list { int value; struct list next; };
struct twice { int value; };
struct holder { struct twice inner; };
struct twice { struct holder outer; };

int records_that_would_contain_themselves(struct list *p, struct twice *q) { // status analyzed
    struct list copy = *p, zero = { 0 };
    struct twice other = *q;
    return copy.value + zero.value + other.value;
}

void pointers_are_numbers_without_sign(void) {
    int is = (void *)-1 == (void *)UINTPTR_MAX;         // write is: 1..1
    is = (char *)-1 > (char *)1;                        // write is: 1..1
}

struct pair { int x, y; };
struct nest { struct pair pair; int more; };
static int bump(struct pair *p) { return ++p->x; }

void initializers(void) {
    struct pair first = { 1, 2 };
    struct nest beside = { first, bump(&first) };
    assert(beside.pair.x == 2);                         // unproved assertion
}

void overridden(void) {
    struct pair first = { 1, 2 };
    struct nest part = { .pair = first, .pair.x = 5 };
    union { struct pair a, b; } either = { .a.y = 7, .b.x = 1 };
    int seen = either.b.y;                              // write seen: 0..0
    assert(part.pair.y == 2);                           // unproved assertion
}

void padding(void) {
    struct { char c; int i; } padded = { 1 };
    union { char c; int i; } either = { 0 };
    int seen = ((unsigned char *)&padded)[1];           // write seen: 0..255
    seen = padded.i;                                    // write seen: 0..0
    assert(either.i == 0);                              // unproved assertion
}

int designators_that_go_back(void) {                    // status partial
    int i = 0;
    int v[2] = { [1] = i++, [0] = i++ };                // problem the order of this initializer
    return 10 / v[0];                                   // unproved division-by-zero
}

//@ requires a + b <= 100;
int small_sum(int a, int b) { return a; }

int annotations_do_not_overflow(int a) {
    //@ assert a + 1 <= INT_MAX;                        // unproved assertion
    return small_sum(INT_MAX, 1);                       // unproved assertion
}

typedef union { int *narrow; long *wide; } any_pointer __attribute__((transparent_union));
static void set(any_pointer to) { *to.narrow = 7; }

void transparent_union(void) {
    int x = 1;
    set(&x);
    assert(x == 1);                                     // unproved assertion
}

int literal_of_an_arm(int *p, int c) {
    if (c) p = (int[]){ 1 };
    return *p;                                          // unproved dangling-pointer
}

int jump_back_over_an_array(int n) {
    int *p = 0, round = 0;
again:
    if (round) return *p;                               // unproved dangling-pointer
    int array[n];
    array[0] = 1, p = array, round = 1;                 // unproved out-of-bounds
    goto again;
}

int jump_back_to_a_declaration(void) {
    int round = 0;
again:;
    int array[1];
    if (round) return array[0];                         // unproved uninitialized
    array[0] = round = 1;
    goto again;
}

void conditions_of_the_preprocessor(void) {
    int taken = 0;
#if true || U'a' - 98 < 0 || !__has_builtin(__atomic_load_n) || !__has_builtin(__builtin_smull_overflow)
    taken = 1;
#endif
    (void)taken;                                        // read taken: 0..0
}

enum one { ONE };
enum two { TWO };

void distinct_types(enum one e, const int (*rows)[2]) {
    int chosen = _Generic(e, enum one: 1, enum two: 2); // write chosen: 1..1
    chosen = _Generic(1.0, _Float64: 1, default: 2);    // write chosen: 2..2
    chosen = _Generic(rows, int (*)[2]: 1, default: 2); // write chosen: 2..2
}

void(__attribute__((noreturn)) *handler(void))(void);

void attribute_of_an_inner_type(void) {
    handler();
    int after = 1;                                      // write after: 1..1
}

void assembly_reaches_past_its_operand(void) {
    int a[2] = { 1, 1 };
    __asm__ volatile("" : "+m"(a[0]) : : "memory");
    assert(a[1] == 1);                                  // unproved assertion
}

int plain;
extern int renamed __asm__("plain");
#pragma weak optional
void optional(void);
#pragma weak hook
int hook(void) { return 1; }
static void target(int n) { assert(n == 1); }           // unproved assertion
static void other_name(int) __attribute__((weakref("target")));

void names_that_the_linker_joins(int which) {
    plain = 1, renamed = 2;
    if (which == 0) assert(plain == 1);                 // unproved assertion
    if (which == 1) assert(optional);                   // unproved assertion
    if (which == 2) assert(hook() == 1);                // unproved assertion
    target(1), other_name(9);
}

void constants(_Atomic int *counter) {
    static double negative = 1 / -0.0;
    int n = 0, lengths[(n++, 3)];
    const int known = __builtin_constant_p("abc");
    int old = (*counter)++;                             // write old: -2147483648..2147483647
    (void)n;                                            // read n: 1..1
    (void)old;                                          // read old: -2147483648..2147483647
    (void)known;                                        // read known: 1..1
    const int labelled = ({ done: 1; });
    assert(negative > 0);                               // unproved assertion
}

static void put(int *p, int is_first, int v) {
    if (!is_first) p[-1] = v;
    p[0] = v;
}

void writes_that_start_before_the_object(int i, int v) {
    int a[8] = { 0 };
    if (i < 0 || i > 3) return;
    put(a + 2 * i, i == 0, v);
    assert(a[0] == 0);                                  // unproved assertion
}

int maybe_set(int *p, int set) { if (set) *p = 1; return *p; }
int set_one(int *a, int i) { a[i] = 1; return a[0]; }

int callees_that_may_write_first(int c) {
    int x, y[2];
    return c ? maybe_set(&x, c) : set_one(y, c);
}

void printed_address(void) {
    int x = 5;
    char text[32];
    void *back;
    sprintf(text, "%p", (void *)&x);
    sscanf(text, "%p", &back);
    *(int *)back = 1;
    assert(x == 5);                                     // unproved assertion
}

struct cache { int n; };
void prefetch(struct cache *);

void own_function_with_a_built_in_name(void) {
    struct cache cache = { 0 };
    prefetch(&cache);
    assert(cache.n == 0);                               // unproved assertion
}

struct chain { struct chain *next; int length; };
int shrink(struct chain *);

int moved_parameter(struct chain *s) {
    s = s->next;
    return 100 / s->length;                             // requires division-by-zero
}

void bounds_in_hints(struct chain *s, int n) {
    for (int i = 0; i < s->length && shrink(s); i++) {} // hint none
    int i = 0;
    while (i++ <= n >> 1) {}                            // hint 1 ≤ i ≤ (n >> 1) + 1 · runs max((n >> 1) + 1, 0) times
}

int vector_table(void) {
    uint32_t stack = *(volatile uint32_t *)0, start = ((volatile uint32_t *)0)[1];
    int after = 1;                                      // write after: 1..1
    return stack < start;
}

union word { unsigned raw; union { struct { unsigned short low, high; }; unsigned whole; }; };

void unions_keep_what_was_said_of_the_same_member(int next) {
    union word word = { .low = 1, .high = 2 };
    union { int x; struct { short a, b; } s; } v[2] = { [0 ... 1].s.a = 1, [0].s.b = 2 };
    struct pair one_effect = { .y = next--, .x = 1 };
    int seen = word.low;                                // write seen: 1..1
    seen = v[0].s.a;                                    // write seen: 1..1
    seen = one_effect.x;                                // write seen: 1..1
}

void constants_that_name_an_object(void) {
    int a[4];
    int is = __builtin_choose_expr(__builtin_constant_p(sizeof a), 1, 0); // write is: 1..1
    is = __builtin_choose_expr(__builtin_constant_p(1.5), 1, 0);          // write is: 1..1
}

int cleaned;
static void clean(int *p) { cleaned = 1; }

void attribute_after_a_comma(void) {
    cleaned = 0;
    { int first = 0, __attribute__((cleanup(clean))) second = 0; }
    assert(cleaned == 0);                               // unproved assertion
}

#pragma pack(1);
#pragma pack();
#pragma pack(push, 3)
struct loose { char c; long l; };

void sloppy_pragmas(void) {
    int size = sizeof(struct loose);                    // write size: 16..16
}

struct [[packed]] unprefixed { char c; int i; };
struct [[gnu::packed]] prefixed { char c; int i; };
struct attribute_in_front { char c; __attribute__((aligned(16))) struct { int i; }; };
struct alignas_in_front { char c; _Alignas(16) struct { int i; }; };

void attributes_that_gcc_passes_over(void) {
    int size = sizeof(struct unprefixed);               // write size: 8..8
    size = sizeof(struct prefixed);                     // write size: 5..5
    size = sizeof(struct attribute_in_front);           // write size: 8..8
    size = sizeof(struct alignas_in_front);             // write size: 32..32
}

typedef int lanes __attribute__((vector_size(16)));

void vectors_without_their_braces(void) {
    lanes two[] = { 1, 2, 3, 4, 5 };
    assert(sizeof two == 16);                           // unproved assertion
}

int an_initializer_that_reads_its_own_object(void) {
    struct pair own = { .x = 4, .y = own.x };           // unknown uninitialized
    struct ring { struct ring *next; int count; } ring = { &ring, 3 };
    int count = ring.next->count;                       // write count: 3..3
    return own.x + count;
}

int
#pragma weak midway // problem only between declarations
midway(void);

static int verbose, through_a_number;
struct option { const char *name; int *value; };
void parse_options(const struct option **);

void addresses_in_the_initializers_of_statics(void) {
    static const struct option first = { "v", &verbose }, *all[] = { &first, 0 };
    static const uintptr_t places[] = { (uintptr_t)&through_a_number };
    parse_options(all);
    assert(verbose == 0);                               // unproved assertion
    *(int *)places[0] = 1;
    assert(through_a_number == 0);                      // unproved assertion
}

void *malloc(size_t), free(void *);

int null_does_not_dangle(size_t size) {
    char *text = size ? malloc(size) : 0;
    free(text);
    return snprintf(text, size, "x");                   // warning dangling-pointer
}

int a_block_that_is_entered_anew(void) {
    int copy = 0;
    for (int round = 0; round < 2; round++)
        switch (round) {
            int kept;
        case 0: kept = 7; break;
        case 1: copy = kept;                            // unproved uninitialized
        }
    return copy;
}

int a_jump_past_an_initializer(int fails) {
    int early = 1;
    if (fails)
        goto done;
    int late = 7;
    early = late;                                       // proved uninitialized
done:
    return early + late;                                // warning uninitialized
}

int a_computed_goto_that_stays_in_its_block(int again) {
    void *next = &&start;
    goto *next;
start: {
        int scalar = 4, array[1] = { 4 };
        next = &&inside;
        if (again)
            goto *next;
        return 0;
    inside:
        again = scalar;                                 // warning uninitialized
        return array[0];                                // unknown uninitialized
    }
}

static int set_first(struct pair *p) { p->x = 5; return 2; }

void an_initializer_that_writes_its_own_object(void) {
    struct pair own = { 1, set_first(&own) };
    assert(own.x == 1);                                 // unproved assertion
}
