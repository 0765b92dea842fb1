#ifndef CF_CRC_FOLD_H
#define CF_CRC_FOLD_H

#include "crc.h"

/* Shrinks `crc` and the first `bytes` bytes of the runs to 16 bytes, which have the same CRC when started from ~0. */
typedef void cf_fold_function(uint32_t crc, const struct cf_runs *runs, uint64_t bytes, unsigned char remainder[16]);

/* NULL if this processor cannot fold. `lanes` tells how many it can multiply at once. */
cf_fold_function *cf_fold_find(int *lanes);

#endif
