/* CRC-32 of large buffers with AVX-512. The method is that of crc_fold.c, with four lanes to a register. The multiplier
 * then outruns memory, so the loop asks for its data a page ahead, where the processor's own prefetcher does not go. */
#include "crc_stream.h"
#include "crc_fold.h"

#include <stddef.h>

#if defined(__x86_64__) && CF_KNOWS_WIDER
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,vpclmulqdq")))

enum { REGISTERS = CF_STREAM_BYTES / sizeof(__m512i), BYTES_AHEAD = 4096 };

static inline __attribute__((always_inline)) TARGET __m512i fold(__m512i lanes, __m128i powers, __m512i added) {
  __m512i all = _mm512_broadcast_i32x4(powers);
  return _mm512_clmulepi64_epi128(lanes, all, 0x00) ^ _mm512_clmulepi64_epi128(lanes, all, 0x11) ^ added;
}

TARGET static void stream(uint32_t crc, const char *data, uint64_t bytes, unsigned char remainder[64]) {
  const __m128i by_4096 = {0x1072db28, 0x1d741f35c}, by_512 = {0x154442bd4, 0x1c6e41596};
  __m512i lanes[REGISTERS];
  for (int i = 0; i < REGISTERS; i++)
    lanes[i] = _mm512_loadu_si512(data + i * sizeof *lanes);
  lanes[0] ^= (__m512i){~crc};
  for (uint64_t at = CF_STREAM_BYTES; at < bytes; at += CF_STREAM_BYTES) {
#pragma GCC unroll 8
    for (int i = 0; i < REGISTERS; i++) {
      const char *next = data + at + i * sizeof *lanes;
      __builtin_prefetch(next + BYTES_AHEAD);
      lanes[i] = fold(lanes[i], by_4096, _mm512_loadu_si512(next));
    }
  }
  __m512i folded = lanes[0];
#pragma GCC unroll 8
  for (int i = 1; i < REGISTERS; i++)
    folded = fold(folded, by_512, lanes[i]);
  _mm512_storeu_si512(remainder, folded);
}

cf_stream_function *cf_stream_find(int lanes) { return lanes == 4 ? stream : NULL; }
#else
cf_stream_function *cf_stream_find(int lanes __attribute__((unused))) { return NULL; }
#endif
