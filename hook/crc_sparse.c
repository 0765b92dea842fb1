/* CRC-32 of large buffers by exclusive or alone, after Sam Russell's "Chorba" (2024). The CRC's polynomial divides
 * x^300 + x^155 + x^117 + x^89 + 1, and so also that with x^256 in place of x. A word of 256 bits can therefore be
 * cleared by adding it to the words 145, 183, 211 and 300 places on, and the CRC stays the same:
 *
 *   [ a ... b ... c ... d ... e ]   =>   [ 0 ... b^a ... c^a ... d^a ... e^a ]
 *
 * The data is only read. A ring holds the last 300 words as they were when cleared, and each new word collects its
 * four from there. The last lap is not cleared, and is left for an ordinary CRC. */
#include "crc_sparse.h"

#include <stddef.h>

#ifdef __x86_64__
#define TARGET __attribute__((target("avx2")))

typedef uint32_t word __attribute__((vector_size(32), may_alias));
typedef word unaligned_word __attribute__((aligned(1)));

enum { LAP = CF_LAP_BYTES / sizeof(word), NEAR = 145, MIDDLE = 183, FAR = 211 };

/* The word `distance` places back. In the last lap, those of the same lap have not been cleared, and add nothing. */
#define BACK(distance) (from < distance ? ring[i + LAP - distance] : is_last ? (word){0} : ring[i - distance])

/* Within `from` and `to`, each distance stays on one side of the ring's seam. */
static inline __attribute__((always_inline)) TARGET void collect(word *ring, const unaligned_word *data, long from,
                                                                 long to, int is_last) {
#pragma GCC unroll 4
  for (long i = from; i < to; i++) {
    ring[i] ^= data[i] ^ BACK(NEAR) ^ BACK(MIDDLE) ^ BACK(FAR);
  }
}

static inline __attribute__((always_inline)) TARGET void run_lap(word *ring, const unaligned_word *data, int is_last) {
  collect(ring, data, 0, NEAR, is_last);
  collect(ring, data, NEAR, MIDDLE, is_last);
  collect(ring, data, MIDDLE, FAR, is_last);
  collect(ring, data, FAR, LAP, is_last);
}

TARGET static void shrink(uint32_t crc, const void *data, uint64_t laps, void *remainder) {
  word *ring = remainder;
  const unaligned_word *next = data;
  for (int i = 0; i < LAP; i++)
    ring[i] = (word){0};
  ring[0][0] = ~crc;
  for (; laps > 1; laps--, next += LAP)
    run_lap(ring, next, 0);
  run_lap(ring, next, 1);
}

cf_shrink_function *cf_shrink_find(void) {
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") ? shrink : NULL;
}
#else
cf_shrink_function *cf_shrink_find(void) { return NULL; }
#endif
