/* CRC-32 of large buffers by exclusive or alone, after Sam Russell's "Chorba" (2024). The CRC's polynomial divides
 * x^300 + x^155 + x^117 + x^89 + 1, and so also that with x^256 in place of x. A word of 256 bits can therefore be
 * cleared by adding it to the words 145, 183, 211 and 300 places on, and the CRC stays the same:
 *
 *   [ a ... b ... c ... d ... e ]   =>   [ 0 ... b^a ... c^a ... d^a ... e^a ]
 *
 * The data is only read. A ring holds the last 300 words as they were when cleared, and each new word collects its
 * four from there. The last lap is not cleared, and is left for an ordinary CRC.
 *
 * That keeps the loads busy and the multiplier idle, so the same loop folds the buffer's back part, as crc_fold.c does:
 * its last third, or its second half where the multiplier takes two lanes at once. */
#include "crc_sparse.h"
#include "crc_fold.h"

#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,pclmul")))
#define INLINE static inline __attribute__((always_inline)) TARGET

typedef long long word __attribute__((vector_size(32), may_alias));
typedef word unaligned_word __attribute__((aligned(1)));

enum { LAP = CF_LAP_BYTES / sizeof(word), NEAR = 145, MIDDLE = 183, FAR = 211, BYTES_AHEAD = 1024 };
/* How many bytes the multiplier takes at once. */
enum width { NARROW = 16, WIDE = 32 };

struct progress {
  const unaligned_word *front;
  const char *back;
  word a, b, c, d;
};

/* Moves a lane on by four lanes, and adds the next. The intrinsic would let VPCLMULQDQ into the narrow code too. */
INLINE word fold(word lane, const char *added, enum width width __attribute__((unused))) {
#if CF_KNOWS_WIDER
  if (width == WIDE) {
    word by_1024 = {0x1e88ef372, 0x14a7fe880, 0x1e88ef372, 0x14a7fe880}, low, high;
    __asm__("vpclmulqdq $0x00, %2, %1, %0" : "=x"(low) : "x"(lane), "x"(by_1024));
    __asm__("vpclmulqdq $0x11, %2, %1, %0" : "=x"(high) : "x"(lane), "x"(by_1024));
    return low ^ high ^ *(const unaligned_word *)added;
  }
#endif
  const __m128i by_512 = {0x154442bd4, 0x1c6e41596}, half = _mm256_castsi256_si128(lane);
  return _mm256_castsi128_si256(_mm_clmulepi64_si128(half, by_512, 0x00) ^ _mm_clmulepi64_si128(half, by_512, 0x11) ^
                                _mm_loadu_si128((const void *)added));
}

/* The word `distance` places back. In the last lap, those of the same lap have not been cleared, and add nothing. */
#define BACK(distance) (from < distance ? ring[i + LAP - distance] : is_last ? (word){0} : ring[i - distance])

/* Between `from` and `to`, each distance stays on one side of the ring's seam. */
INLINE void collect(word *ring, struct progress *at, long from, long to, bool is_last, enum width width) {
#pragma GCC unroll 4
  for (long i = from; i < to; i++) {
    /* The processors that have the wide multiplier do better by themselves. */
    if (width == NARROW && i % 2 == 0)
      __builtin_prefetch((const char *)&at->front[i] + BYTES_AHEAD);
    if (width == NARROW && i % 4 == 0)
      __builtin_prefetch(at->back + i * width + BYTES_AHEAD);
    ring[i] ^= at->front[i] ^ BACK(NEAR) ^ BACK(MIDDLE) ^ BACK(FAR);
    word folded = fold(at->a, at->back + i * width, width);
    at->a = at->b;
    at->b = at->c;
    at->c = at->d;
    at->d = folded;
  }
}

INLINE void run_lap(word *ring, struct progress *at, bool is_last, enum width width) {
  collect(ring, at, 0, NEAR, is_last, width);
  collect(ring, at, NEAR, MIDDLE, is_last, width);
  collect(ring, at, MIDDLE, FAR, is_last, width);
  collect(ring, at, FAR, LAP, is_last, width);
  at->front += LAP;
  at->back += LAP * width;
}

INLINE void shrink(uint32_t crc, const char *data, uint64_t bytes, struct cf_shrunk *shrunk, enum width width) {
  uint64_t laps = bytes / (CF_LAP_BYTES + LAP * width);
  shrunk->back_bytes = laps * LAP * width;
  shrunk->bytes = laps * CF_LAP_BYTES + shrunk->back_bytes;
  word *ring = (word *)shrunk->front;
  struct progress at = {.front = (const void *)data, .back = data + laps * CF_LAP_BYTES};
  memset(ring, 0, CF_LAP_BYTES);
  ring[0][0] = ~crc;
  for (; laps > 1; laps--)
    run_lap(ring, &at, false, width);
  run_lap(ring, &at, true, width);
  /* Zeros in front of the narrow lanes leave their CRC as it is. */
  const word lanes[] = {at.a, at.b, at.c, at.d};
  memset(shrunk->back, 0, sizeof shrunk->back);
  for (int lane = 0; lane < 4; lane++)
    memcpy(shrunk->back + sizeof shrunk->back - (4 - lane) * width, &lanes[lane], width);
}

TARGET static void shrink_narrow(uint32_t crc, const void *data, uint64_t bytes, struct cf_shrunk *shrunk) {
  shrink(crc, data, bytes, shrunk, NARROW);
}

TARGET static void shrink_wide(uint32_t crc, const void *data, uint64_t bytes, struct cf_shrunk *shrunk) {
  shrink(crc, data, bytes, shrunk, WIDE);
}

cf_shrink_function *cf_shrink_find(bool has_wider) {
  __builtin_cpu_init();
  return !__builtin_cpu_supports("avx2") ? NULL : has_wider ? shrink_wide : shrink_narrow;
}
#else
cf_shrink_function *cf_shrink_find(bool has_wider __attribute__((unused))) { return NULL; }
#endif
