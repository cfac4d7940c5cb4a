#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct queue { int length; int items[32]; unsigned mode : 2; };

void fields(struct queue *q, int n) {
    if (n < 0 || n > 31) return;
    q->length = n;
    q->items[q->length] = 1; // requires out-of-bounds
    assert(q->length < 32); // proved assertion
    assert(q->mode < 4); // proved assertion
}

void parameters_may_alias(int *a, float *b) {
    *a = 1;
    *b = 2;
    assert(*a == 1); // unproved assertion
}

void before_a_parameter(int *p, char *s, int i) {
    if (i < -1 || i > 0) return;
    p[0] = 5;
    assert(p[i] == 5); // unproved assertion
    s[0] = 0;
    assert(strlen(s + i) == 0); // unproved assertion
}

void bytes_of_a_union(void) {
    union { uint32_t whole; uint8_t bytes[4]; } u = { 0x01020304 };
    assert(u.bytes[0] == 4); // proved assertion
    union { unsigned __int128 whole; uint64_t halves[2]; } wide;
    wide.halves[0] = wide.halves[1] = 1;
    assert(wide.whole != 1); // unproved assertion
}

void volatile_holds_anything(void) {
    volatile int ready = 0;
    assert(ready == 0); // unproved assertion
}

int filled(void) {
    int all[100], half[10], sum = 0;
    for (int i = 0; i < 100; i++) all[i] = i;
    for (int i = 0; i < 5; i++) half[i] = i;
    for (int i = 0; i < 10; i++)
        sum ^= half[i]; // warning uninitialized
    return sum ^ all[99]; // proved uninitialized
}

void walking(void) {
    int fits[5], overruns[5], *p = &fits[4], *q = overruns;
    for (int i = 0; i < 5; i++)
        *p-- = 1; // proved out-of-bounds
    for (int i = 0; i <= 5; i++)
        *q++ = 1; // warning out-of-bounds
}

void heap(size_t n) {
    char *p = malloc(n + 1);
    p[0] = 0; // warning null-dereference
    free(p); // proved invalid-free
    printf("%s", p); // error dangling-pointer
    free(p); // error invalid-free
}

void freed_in_a_loop(void) {
    char *p = malloc(1);
    for (int i = 0; i < 10; i++)
        if (i == 9) free(p);
    free(p); // warning invalid-free
}

void strings(void) {
    char name[8];
    strcpy(name, "ambit"); // proved out-of-bounds
    strncat(name, "-analyzer", 9); // unproved out-of-bounds
    sscanf("a long word", "%s", name); // unproved out-of-bounds
    strcpy(name, "too long"); // error out-of-bounds
}

int *dangling(void) {
    int local = 0;
    return &local; // error dangling-pointer
}

int skipped(int wanted) {
    int value;
    if (wanted) value = 1;
    return value; // warning uninitialized
}

char *returns_what_it_freed(char *p) {
    free(p);
    return p; // warning dangling-pointer
}

char *returns_what_it_used_and_freed(char *p) {
    *p = 0;
    free(p);
    return p; // error dangling-pointer
}

int more(void);
void first_round(void) {
    unsigned sum;
    while (more())
        sum += 1; // warning uninitialized
}

int *kept;
void look_at_kept(void);

void leaves_an_address_behind(int **out) {
    int cells[2] = {0};
    *out = cells; // warning dangling-pointer; says `*out` still points to a local when the function returns
}

void takes_an_address_back(void) {
    int local = 0;
    kept = &local;
    look_at_kept();
    kept = 0;
}

/* A handler may fill a volatile buffer, however it is read. */
static volatile unsigned char received[4], is_ready;
void on_byte(void) { received[0] = 9; is_ready = 1; }

int first_received(void) {
    unsigned char copy[4];
    __builtin_memset((void *)received, 0, 4);
    while (!is_ready) {}
    __builtin_memcpy(copy, (const void *)received, 4);
    int first = copy[0];                        // write first: 0..255
    return first;
}

/* Zeros that may end inside a number leave more than that number or 0. */
int partly_cleared(unsigned n) {
    int torn = -1, late = -1, whole[4] = {7, 7, 7, 7};
    __builtin_memset(&torn, 0, n % 5);
    __builtin_memset((char *)&late + n % 4, 0, 1);
    __builtin_memset(whole, 0, n % 5 * sizeof(int));
    int a = torn;                               // write a: -2147483648..2147483647
    int b = late;                               // write b: -2147483648..2147483647
    int c = whole[2];                           // write c: 0..7
    return a ^ b ^ c;
}

struct shelf { int count; struct { int first; } slots; };

int member_of_null(void) {
    struct shelf *shelf = 0;
    return (&shelf->slots)->first; // error null-dereference
}
