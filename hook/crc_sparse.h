#ifndef CF_CRC_SPARSE_H
#define CF_CRC_SPARSE_H

#include <stdint.h>

#define CF_LAP_BYTES 9600

/* Shrinks `crc` and two or more laps of data to one lap, which has the same CRC when started from ~0. */
typedef void cf_shrink_function(uint32_t crc, const void *data, uint64_t laps, void *remainder);

/* NULL if this processor lacks the wide registers that make it pay. `remainder` must be aligned to 32 bytes. */
cf_shrink_function *cf_shrink_find(void);

#endif
