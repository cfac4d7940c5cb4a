/* A program's own allocators fail as `malloc` does. What only looks like one is no evidence. */
#include <stdlib.h>
#include <string.h>

struct item { struct item *next; int size; };
struct heap { void *(*get)(size_t); struct item *spare, *only; int has_failed; };

void *from_hook(struct heap *heap, size_t size) {
    return size ? heap->get(size) : NULL;
}

void *from_pool(struct heap *heap, size_t size) {
    struct item *spare = heap->spare;
    if (spare && size <= sizeof *spare) {
        heap->spare = spare->next;
        return spare;
    }
    return from_hook(heap, size);
}

struct item *new_item(struct heap *heap) {
    struct item *item = from_pool(heap, sizeof *item);
    if (item)
        item->size = 0;
    return item;
}

void unchecked(struct heap *heap) {
    struct item *item = new_item(heap);
    item->size = 1;                             // warning null-dereference; says `item` is null where `new_item` cannot allocate, and is not tested on the way here
    memset(from_pool(heap, 4), 0, 4);           // warning null-dereference
}

void in_a_loop_after_a_merge(struct heap *heap, int count) {
    char *bytes = count > 8 ? from_hook(heap, count) : from_pool(heap, 8);
    for (int i = 0; i < count; i++)
        bytes[i] = 0;                           // warning null-dereference
}

void knows_by_a_flag(struct heap *heap) {
    struct item *item = new_item(heap);
    if (!heap->has_failed)
        item->size = 1;                         // unknown null-dereference
}

void uses_it_whatever_the_flag_says(struct heap *heap) {
    struct item *item = new_item(heap);
    if (heap->has_failed)
        item->size = 0;
    else
        item->size = 1;                         // warning null-dereference
}

void the_input_cannot_tell(struct heap *heap, const char *text, int count) {
    char *bytes = from_hook(heap, count);
    for (int i = 0; i < count; i++)
        if (text[i] != ' ')
            bytes[i] = 0;                       // warning null-dereference
}

void knows_by_its_own_test(struct heap *heap, int count) {
    char *bytes = from_hook(heap, count);
    int status = bytes ? 0 : heap->has_failed;
    for (int i = 0; i < count && status == 0; i++)
        status = bytes[i];                      // unknown null-dereference
}

struct item *the_only(struct heap *heap) {
    if (heap->only)
        return heap->only;
    return heap->only = new_item(heap);
}

void *or_abort(struct heap *heap, size_t size) {
    void *block = from_hook(heap, size);
    if (!block && size)
        abort();
    return block;
}

void may_know_better(struct heap *heap, size_t size) {
    the_only(heap)->size = 1;                   // unknown null-dereference
    *(char *)or_abort(heap, size) = 0;          // unknown null-dereference
}
