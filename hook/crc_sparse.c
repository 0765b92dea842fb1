/* CRC-32 of large buffers by exclusive or alone, after Sam Russell's "Chorba" (2024). The CRC's polynomial divides
 * x^300 + x^155 + x^117 + x^89 + 1, and so also that with x^256 in place of x. A word of 256 bits can therefore be
 * cleared by adding it to the words 145, 183, 211 and 300 places on, and the CRC stays the same:
 *
 *   [ a ... b ... c ... d ... e ]   =>   [ 0 ... b^a ... c^a ... d^a ... e^a ]
 *
 * The data is only read. A ring holds the last 300 words as they were when cleared, and each new word collects its
 * four from there. The last lap is not cleared, and is left for an ordinary CRC.
 *
 * That keeps the loads busy and the multiplier idle, so the same loop folds the buffer's last third, as crc_fold.c
 * does. */
#include "crc_sparse.h"

#include <string.h>

#ifdef __x86_64__
#include <wmmintrin.h>

#define TARGET __attribute__((target("avx2,pclmul")))
#define INLINE static inline __attribute__((always_inline)) TARGET

typedef uint32_t word __attribute__((vector_size(32), may_alias));
typedef word unaligned_word __attribute__((aligned(1)));

enum { LAP = CF_LAP_BYTES / sizeof(word), NEAR = 145, MIDDLE = 183, FAR = 211, BYTES_AHEAD = 1024 };

struct progress {
  const unaligned_word *front;
  const __m128i *back;
  __m128i a, b, c, d;
};

/* The word `distance` places back. In the last lap, those of the same lap have not been cleared, and add nothing. */
#define BACK(distance) (from < distance ? ring[i + LAP - distance] : is_last ? (word){0} : ring[i - distance])

/* Between `from` and `to`, each distance stays on one side of the ring's seam. */
INLINE void collect(word *ring, struct progress *at, long from, long to, int is_last) {
  const __m128i by_512 = {0x154442bd4, 0x1c6e41596};
#pragma GCC unroll 4
  for (long i = from; i < to; i++) {
    if (i % 2 == 0)
      __builtin_prefetch((const char *)&at->front[i] + BYTES_AHEAD);
    if (i % 4 == 0)
      __builtin_prefetch((const char *)&at->back[i] + BYTES_AHEAD);
    ring[i] ^= at->front[i] ^ BACK(NEAR) ^ BACK(MIDDLE) ^ BACK(FAR);
    __m128i folded = _mm_clmulepi64_si128(at->a, by_512, 0x00) ^ _mm_clmulepi64_si128(at->a, by_512, 0x11);
    at->a = at->b;
    at->b = at->c;
    at->c = at->d;
    at->d = folded ^ _mm_loadu_si128(&at->back[i]);
  }
}

INLINE void run_lap(word *ring, struct progress *at, int is_last) {
  collect(ring, at, 0, NEAR, is_last);
  collect(ring, at, NEAR, MIDDLE, is_last);
  collect(ring, at, MIDDLE, FAR, is_last);
  collect(ring, at, FAR, LAP, is_last);
  at->front += LAP;
  at->back += LAP;
}

TARGET static void shrink(uint32_t crc, const void *data, uint64_t laps, struct cf_shrunk *shrunk) {
  word *ring = (word *)shrunk->front;
  struct progress at = {.front = data, .back = (const void *)((const char *)data + laps * CF_LAP_BYTES)};
  memset(ring, 0, CF_LAP_BYTES);
  ring[0][0] = ~crc;
  for (; laps > 1; laps--)
    run_lap(ring, &at, 0);
  run_lap(ring, &at, 1);
  memcpy(shrunk->back, (__m128i[]){at.a, at.b, at.c, at.d}, sizeof shrunk->back);
}

cf_shrink_function *cf_shrink_find(void) {
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") ? shrink : NULL;
}
#else
cf_shrink_function *cf_shrink_find(void) { return NULL; }
#endif
