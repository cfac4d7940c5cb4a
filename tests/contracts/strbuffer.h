/* Contracts for Jansson's strbuffer.c. */
#define _GNU_SOURCE
#include "jansson_private.h"

//@ predicate open(strbuffer_t *b) = \valid(b) && b->length < b->size && \valid(b->value + (0 .. b->size - 1)) && \separated(b, b->value + (..));

//@ assigns \nothing;
__attribute__((malloc, alloc_size(1))) void *jsonp_malloc(size_t size);
//@ assigns \nothing; frees ptr;
__attribute__((malloc, alloc_size(3))) void *jsonp_realloc(void *ptr, size_t originalSize, size_t newSize);
//@ assigns \nothing; frees ptr;
void jsonp_free(void *ptr);

//@ requires \valid(strbuff);
int strbuffer_init(strbuffer_t *strbuff);
//@ requires \valid(strbuff);
void strbuffer_close(strbuffer_t *strbuff);
//@ requires open(strbuff);
void strbuffer_clear(strbuffer_t *strbuff);
//@ requires \valid_read(strbuff);
const char *strbuffer_value(const strbuffer_t *strbuff);
//@ requires \valid(strbuff);
char *strbuffer_steal_value(strbuffer_t *strbuff);
//@ requires open(strbuff);
int strbuffer_append_byte(strbuffer_t *strbuff, char byte);
//@ requires open(strbuff) && \valid_read(data) && \valid_read(data + (0 .. size - 1)) && \separated(data + (..), strbuff->value + (..));
int strbuffer_append_bytes(strbuffer_t *strbuff, const char *data, size_t size);
//@ requires open(strbuff);
char strbuffer_pop(strbuffer_t *strbuff);
