/* Contracts for zlib's adler32.c. */
#include "zutil.h"

//@ requires buf == NULL ? len != 1 : \valid_read(buf + (0 .. len - 1)) && \initialized(buf + (0 .. len - 1));
uLong adler32_z(uLong adler, const Bytef *buf, z_size_t len);
//@ requires buf == NULL ? len != 1 : \valid_read(buf + (0 .. len - 1)) && \initialized(buf + (0 .. len - 1));
uLong adler32(uLong adler, const Bytef *buf, uInt len);
