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
 * its last third, or its second half where the multiplier takes two lanes at once. There a very large buffer is
 * cut into two pieces that are shrunk side by side, as memory delivers four streams faster than two. */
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
/* A second piece has its own last lap, which only a buffer of this size makes up for. */
enum { TWO_PIECES_BYTES = 1 << 19, LANES = 4 };

/* Each loop is compiled for one `width` and `piece_count`. The pieces share the lanes equally. */
struct progress {
  enum width width;
  int piece_count;
  struct cf_piece *pieces;
  const char *front, *back; /* in the first piece */
  uint64_t piece_bytes;
  word lanes[LANES];
};

/* Moves a lane on past its piece's lanes, and adds the next. The intrinsic would let VPCLMULQDQ into narrow code too.
 */
INLINE word fold(const struct progress *at __attribute__((unused)), word lane, const char *added) {
  const word by_512 = {0x154442bd4, 0x1c6e41596, 0x154442bd4, 0x1c6e41596};
#if CF_KNOWS_WIDER
  if (at->width == WIDE) {
    const word by_1024 = {0x1e88ef372, 0x14a7fe880, 0x1e88ef372, 0x14a7fe880};
    word powers = at->piece_count == 1 ? by_1024 : by_512, low, high;
    __asm__("vpclmulqdq $0x00, %2, %1, %0" : "=x"(low) : "x"(lane), "x"(powers));
    __asm__("vpclmulqdq $0x11, %2, %1, %0" : "=x"(high) : "x"(lane), "x"(powers));
    return low ^ high ^ *(const unaligned_word *)added;
  }
#endif
  const __m128i powers = _mm256_castsi256_si128(by_512), half = _mm256_castsi256_si128(lane);
  return _mm256_castsi128_si256(_mm_clmulepi64_si128(half, powers, 0x00) ^ _mm_clmulepi64_si128(half, powers, 0x11) ^
                                _mm_loadu_si128((const void *)added));
}

/* The word `distance` places back. In the last lap, those of the same lap have not been cleared, and add nothing. */
#define BACK(distance) (from < distance ? ring[i + LAP - distance] : is_last ? (word){0} : ring[i - distance])

INLINE void step(struct progress *at, int piece, long i, long from, bool is_last) {
  word *ring = (word *)at->pieces[piece].front;
  const char *front = at->front + piece * at->piece_bytes + i * sizeof(word);
  const char *back = at->back + piece * at->piece_bytes + i * at->width;
  /* The processors that have the wide multiplier do better by themselves. */
  if (at->width == NARROW && i % 2 == 0)
    __builtin_prefetch(front + BYTES_AHEAD);
  if (at->width == NARROW && i % 4 == 0)
    __builtin_prefetch(back + BYTES_AHEAD);
  ring[i] ^= *(const unaligned_word *)front ^ BACK(NEAR) ^ BACK(MIDDLE) ^ BACK(FAR);
  word folded = fold(at, at->lanes[0], back);
  at->lanes[0] = at->lanes[1];
  at->lanes[1] = at->lanes[2];
  at->lanes[2] = at->lanes[3];
  at->lanes[3] = folded;
}

/* Between `from` and `to`, each distance stays on one side of the ring's seam. */
INLINE void collect(struct progress *at, long from, long to, bool is_last) {
#pragma GCC unroll 4
  for (long i = from; i < to; i++) {
    step(at, 0, i, from, is_last);
    if (at->piece_count == 2)
      step(at, 1, i, from, is_last);
  }
}

INLINE void run_lap(struct progress *at, bool is_last) {
  collect(at, 0, NEAR, is_last);
  collect(at, NEAR, MIDDLE, is_last);
  collect(at, MIDDLE, FAR, is_last);
  collect(at, FAR, LAP, is_last);
  at->front += CF_LAP_BYTES;
  at->back += LAP * at->width;
}

INLINE void shrink(uint32_t crc, const char *data, uint64_t bytes, struct cf_shrunk *shrunk, enum width width,
                   int piece_count) {
  uint64_t laps = bytes / piece_count / (CF_LAP_BYTES + LAP * width);
  uint64_t front_bytes = shrunk->front_bytes = laps * CF_LAP_BYTES,
           back_bytes = shrunk->back_bytes = laps * LAP * width;
  shrunk->piece_count = piece_count;
  struct progress at = {width, piece_count, shrunk->pieces, data, data + front_bytes, front_bytes + back_bytes, {{0}}};
  memset(at.pieces, 0, piece_count * sizeof *at.pieces);
  *(word *)at.pieces->front = (word){~crc};
  for (; laps > 1; laps--)
    run_lap(&at, false);
  run_lap(&at, true);
  /* Zeros in front of a piece's lanes leave their remainder as it is. */
  const word lanes[] = {at.lanes[0], at.lanes[1], at.lanes[2], at.lanes[3]};
  for (int lane = 0; lane < LANES; lane++) {
    struct cf_piece *piece = &shrunk->pieces[lane % piece_count];
    memcpy(piece->back + sizeof piece->back - (LANES / piece_count - lane / piece_count) * width, &lanes[lane], width);
  }
}

TARGET static void shrink_narrow(uint32_t crc, const void *data, uint64_t bytes, struct cf_shrunk *shrunk) {
  shrink(crc, data, bytes, shrunk, NARROW, 1);
}

TARGET static void shrink_wide(uint32_t crc, const void *data, uint64_t bytes, struct cf_shrunk *shrunk) {
  if (bytes < TWO_PIECES_BYTES)
    shrink(crc, data, bytes, shrunk, WIDE, 1);
  else
    shrink(crc, data, bytes, shrunk, WIDE, 2);
}

cf_shrink_function *cf_shrink_find(bool has_wider) {
  __builtin_cpu_init();
  return !__builtin_cpu_supports("avx2") ? NULL : has_wider ? shrink_wide : shrink_narrow;
}
#else
cf_shrink_function *cf_shrink_find(bool has_wider __attribute__((unused))) { return NULL; }
#endif
