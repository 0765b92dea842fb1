#ifndef CF_CRC_SPARSE_H
#define CF_CRC_SPARSE_H

#include <stdbool.h>
#include <stdint.h>

/* A lap takes this much from each front part. */
#define CF_LAP_BYTES 9600

/* What is left of a buffer's one or two pieces, each cut into a front and a back part. Every part has the remainder of
 * the data that it stands for, the first with the CRC so far added in. */
struct cf_shrunk {
  struct cf_piece {
    _Alignas(32) unsigned char front[CF_LAP_BYTES];
    unsigned char back[128];
  } pieces[2];
  int piece_count;
  /* The lengths of that data. The caller hashes the bytes that follow. */
  uint64_t front_bytes, back_bytes;
};

/* Shrinks `crc` and the data, as far as whole laps go. There must be room for two. */
typedef void cf_shrink_function(uint32_t crc, const void *data, uint64_t bytes, struct cf_shrunk *shrunk);

/* For a processor that can fold, and with `has_wider` two lanes at once. NULL without AVX2, which makes this pay. */
cf_shrink_function *cf_shrink_find(bool has_wider);

#endif
