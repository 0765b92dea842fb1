#ifndef CF_CRC_FOLD_H
#define CF_CRC_FOLD_H

#include "crc.h"

/* The assemblers that come with older compilers do not know VPCLMULQDQ. */
#if __GNUC__ >= 8 || __clang_major__ >= 7
#define CF_KNOWS_WIDER 1
#else
#define CF_KNOWS_WIDER 0
#endif

/* Shrinks `crc` and the first `bytes` bytes of the runs to 16 bytes, which have the same CRC when started from ~0. */
typedef void cf_fold_function(uint32_t crc, const struct cf_runs *runs, uint64_t bytes, unsigned char remainder[16]);

/* How many lanes of 16 bytes this processor can multiply at once: 0, 1, 2 or 4. */
int cf_fold_lanes(void);
/* One that uses no more lanes than that. NULL for none. */
cf_fold_function *cf_fold_find(int lanes);

#endif
