/* Contracts for zlib's crc32.c. */
#include "zutil.h"

//@ requires buf != NULL ==> \valid_read(buf + (0 .. len - 1)) && \initialized(buf + (0 .. len - 1));
uLong crc32_z(uLong crc, const unsigned char *buf, z_size_t len);
//@ requires buf != NULL ==> \valid_read(buf + (0 .. len - 1)) && \initialized(buf + (0 .. len - 1));
uLong crc32(uLong crc, const unsigned char *buf, uInt len);
