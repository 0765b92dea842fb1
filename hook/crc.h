/* CRC-32 as zlib defines it, from the fastest library at hand. */
#ifndef CF_CRC_H
#define CF_CRC_H

#include <stdbool.h>
#include <stdint.h>

/* Picks the implementation, and returns its name: "isal", "clmul", "zlib" or "builtin". COLLFIND_CRC names a slower
 * one, for tests. It comes before any other call here, and before any use of the datatype engine. */
const char *cf_crc_start(void);

/* Continues `crc`, which is 0 at the start. */
uint32_t cf_crc(uint32_t crc, const void *data, uint64_t bytes);

#define CF_FOLD_BYTES 64

/* Runs of one size. They start at `at` plus each of the offsets, or else `stride` apart. */
struct cf_runs {
  uintptr_t at;
  int64_t stride;
  const int64_t *offsets;
  uint64_t size;
};

/* Whether cf_crc_runs may be called for runs of this size. It then beats gathering them for cf_crc. */
bool cf_crc_takes_runs(uint64_t size);
/* Continues `crc` over the first `bytes` bytes, a multiple of CF_FOLD_BYTES above 0. */
uint32_t cf_crc_runs(uint32_t crc, const struct cf_runs *runs, uint64_t bytes);

/* The CRC of two pieces laid end to end. */
uint32_t cf_crc_concatenate(uint32_t first, uint32_t second, uint64_t second_bytes);

#endif
