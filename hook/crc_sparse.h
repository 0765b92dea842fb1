#ifndef CF_CRC_SPARSE_H
#define CF_CRC_SPARSE_H

#include <stdbool.h>
#include <stdint.h>

/* A lap takes this much from the front part of a buffer. */
#define CF_LAP_BYTES 9600

/* What is left of the two parts. Each has its part's CRC when started from ~0, the back's as if that began with ~0. */
struct cf_shrunk {
  _Alignas(32) unsigned char front[CF_LAP_BYTES];
  unsigned char back[128];
  /* The back part's length, and that of both. The caller hashes the bytes that follow. */
  uint64_t back_bytes, bytes;
};

/* Shrinks `crc` and the data, as far as whole laps go. There must be room for two. */
typedef void cf_shrink_function(uint32_t crc, const void *data, uint64_t bytes, struct cf_shrunk *shrunk);

/* For a processor that can fold, and with `has_wider` two lanes at once. NULL without AVX2, which makes this pay. */
cf_shrink_function *cf_shrink_find(bool has_wider);

#endif
