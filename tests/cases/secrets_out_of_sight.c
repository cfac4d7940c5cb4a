/* A secret that passes through what is not followed is in doubt, and never proved away. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>

int unseen(int);
void keep(int *);
void poke(void);
int fetch(void);
void on_event(int (*)(int));

//@ secret s;
int result(int s, int p) {
    if (p) return 0;                        // proved secret-flow
    int x = unseen(s);                      // unknown secret-flow
    if (x) return 1;                        // unknown secret-flow
    return 2;
}

int later(void) {
    if (fetch()) return 1;                  // unknown secret-flow
    return 0;
}

//@ secret s;
int escaped(int s) {
    int a = 0, b = 0, own = 0, *p = &own;
    keep(&a);
    keep(&b);
    a = s;
    poke();
    if (*p) return 0;                       // proved secret-flow
    if (b) return 1;                        // unknown secret-flow
    return 2;
}

static int callback(int x) {
    if (x) return 1;                        // unknown secret-flow
    return 0;
}
void install(void) { on_event(callback); }

//@ secret s;
int through_a_number(int s) {
    int x = 0;
    uintptr_t address = (uintptr_t)&x;
    *(int *)address = s;
    if (x) return 1;                        // unproved secret-flow
    return 0;
}

static int first(int n, ...) {
    va_list list;
    va_start(list, n);
    n = va_arg(list, int);
    va_end(list);
    return n;
}

//@ secret s;
int variadic(int s) {
    if (first(1, s)) return 1;              // unproved secret-flow
    return 0;
}

//@ secret s;
int jumps(int s) {
    jmp_buf back;
    volatile int x = 0;
    if (setjmp(back)) {
        if (x) return 1;                    // unproved secret-flow
        return 0;
    }
    x = s;
    longjmp(back, 1);
}

typedef int four __attribute__((vector_size(16)));

//@ secret s;
int vector(int s) {
    four v = { 0 };
    v[1] = s;
    v += v;
    if (v[1]) return 1;                     // unproved secret-flow
    return 0;
}

struct cipher { int key, rounds; };

//@ secret key;
void set_up(struct cipher *c, int key) { c->key = key; c->rounds = 10; }

int use(const struct cipher *c) {
    if (c->rounds) return 0;                // proved secret-flow
    if (c->key) return 1;                   // unknown secret-flow
    return 2;
}

static int zero(int x) { return 0; }
static int (*hook)(int) = zero, (**to_hook)(int) = &hook;
void replace(int (*other)(int)) { *to_hook = other; }

//@ secret s;
int replaced(int s) {
    if (hook(s)) return 1;                  // unproved secret-flow
    return 0;
}
