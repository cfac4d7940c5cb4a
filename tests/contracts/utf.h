/* Contracts for Jansson's utf.c. */
#include <stddef.h>
#include <stdint.h>

//@ predicate bytes(char *p, integer n) = \valid_read(p + (0 .. n - 1)) && \initialized(p + (0 .. n - 1));

//@ requires \valid(buffer + (0 .. 3)) && \valid(size);
int utf8_encode(int32_t codepoint, char *buffer, size_t *size);
//@ requires size >= 1 && bytes(buffer, size) && (codepoint == NULL || \valid(codepoint));
size_t utf8_check_full(const char *buffer, size_t size, int32_t *codepoint);
//@ requires bytes(buffer, bufsize) && (codepoint == NULL || \valid(codepoint));
const char *utf8_iterate(const char *buffer, size_t bufsize, int32_t *codepoint);
//@ requires bytes(string, length);
int utf8_check_string(const char *string, size_t length);
