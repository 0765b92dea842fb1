#ifndef CF_CRC_STREAM_H
#define CF_CRC_STREAM_H

#include <stdint.h>

#define CF_STREAM_BYTES 512

/* Shrinks `crc` and `bytes` bytes, a multiple of CF_STREAM_BYTES above 0, to 64, which have the same CRC when started
 * from ~0. */
typedef void cf_stream_function(uint32_t crc, const char *data, uint64_t bytes, unsigned char remainder[64]);

/* NULL unless the processor multiplies four lanes at once. */
cf_stream_function *cf_stream_find(int lanes);

#endif
