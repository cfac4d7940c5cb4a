/* Contracts for littlefs's lfs_util.c. */
#include <stddef.h>
#include <stdint.h>

//@ requires \valid_read((char *)buffer + (0 .. size - 1)) && \initialized((char *)buffer + (0 .. size - 1));
uint32_t lfs_crc(uint32_t crc, const void *buffer, size_t size);
