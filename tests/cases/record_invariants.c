// options: --entry main --set refine=["guards"]
// A record's invariant is required by what relies on it, and proved by what builds and keeps it.
#include <stdlib.h>
#include <string.h>

extern int input(void);

struct stack { long *slots; unsigned used, size; };

static void start(struct stack *stack) {
    stack->size = 2;
    stack->used = 0;
    if (!(stack->slots = malloc(2 * sizeof(long)))) abort();
}

static void push(struct stack *stack, long value) {
    if (stack->used >= stack->size) {
        if (stack->size > 4096) abort();
        stack->size *= 2;
        if (!(stack->slots = realloc(stack->slots, stack->size * sizeof(long)))) abort();
    }
    stack->slots[stack->used++] = value; // requires out-of-bounds
}

static void claim_more(struct stack *stack) { stack->size += 1; }
static void release(struct stack *stack) { free(stack->slots); }

static void keeps_it(void) {
    struct stack stack;
    start(&stack);
    while (input()) push(&stack, 1); // proved null-dereference; proved out-of-bounds; proved dangling-pointer
}

static void breaks_the_size(void) {
    struct stack stack;
    start(&stack);
    while (input()) {
        push(&stack, 1); // unproved out-of-bounds
        if (input()) claim_more(&stack);
    }
}

static void breaks_the_lifetime(void) {
    struct stack stack;
    start(&stack);
    if (input()) release(&stack);
    push(&stack, 1); // unproved dangling-pointer
}

struct sink { char *next, *limit; };

static void emit(struct sink *sink, char byte) {
    if (sink->next < sink->limit) *sink->next++ = byte; // requires out-of-bounds
}

static void pad(struct sink *sink) {
    while (input()) emit(sink, ' '); // requires out-of-bounds
}

static void has_room(void) {
    char line[8];
    struct sink sink = { line, line + 8 };
    pad(&sink); // proved out-of-bounds
    pad(&sink); // proved out-of-bounds
}

static void lacks_room(void) {
    char line[8];
    struct sink sink = { line + 1, line + 9 };
    pad(&sink); // unproved out-of-bounds
}

static void all_but_last(char *to, size_t count) {
    if (count == 0) abort();
    memset(to, 0, count - 1);
}

static void asks_one_less(void) {
    struct stack stack;
    start(&stack);
    size_t count = input();
    char *bytes = malloc(input());
    if (!bytes || count < 1 || count > 50) return;
    all_but_last(bytes, count);
    bytes[count - 1] = 0; // unproved out-of-bounds
}

int main(void) {
    switch (input()) {
    case 0: keeps_it(); break;
    case 1: breaks_the_size(); break;
    case 2: breaks_the_lifetime(); break;
    case 3: has_room(); break;
    case 4: asks_one_less(); break;
    default: lacks_room();
    }
}
