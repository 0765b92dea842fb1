#ifndef CF_CRC_SPARSE_H
#define CF_CRC_SPARSE_H

#include <stdint.h>

/* A lap takes this much from the front part of a buffer, and half as much from the back part. */
#define CF_LAP_BYTES 9600

/* What is left of the two parts. Each has its part's CRC when started from ~0, the back's as if that began with ~0. */
struct cf_shrunk {
  _Alignas(32) unsigned char front[CF_LAP_BYTES];
  unsigned char back[64];
};

/* Shrinks `crc` and the first one and a half times `laps` times CF_LAP_BYTES of the data. */
typedef void cf_shrink_function(uint32_t crc, const void *data, uint64_t laps, struct cf_shrunk *shrunk);

/* For a processor that can fold. NULL if it lacks the wide registers that make this pay. */
cf_shrink_function *cf_shrink_find(void);

#endif
