/* CRC-32 as zlib defines it, from the fastest library at hand. */
#ifndef CF_CRC_H
#define CF_CRC_H

#include <stdint.h>

/* Picks the implementation, and returns its name: "isal", "zlib" or "builtin". COLLFIND_CRC names a slower one, for
 * tests. It comes before any other call here, and before any use of the datatype engine. */
const char *cf_crc_start(void);

/* Continues `crc`, which is 0 at the start. */
uint32_t cf_crc(uint32_t crc, const void *data, uint64_t bytes);

/* The CRC of two pieces laid end to end. */
uint32_t cf_crc_concatenate(uint32_t first, uint32_t second, uint64_t second_bytes);

#endif
