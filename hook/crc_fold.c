/* CRC-32 of scattered runs, by carry-less multiplication on x86-64. Four lanes of 16 bytes each hold a remainder that
 * is not yet reduced. A step multiplies each lane by x^512, which moves it on by 64 bytes, and adds the next 64 bytes.
 * The multiplier is the bottleneck, so fetching those bytes from anywhere costs next to nothing more. */
#include "crc_fold.h"

#include <stddef.h>

#ifdef __x86_64__
#include <cpuid.h>
#include <string.h>
#include <wmmintrin.h>

#define VPCLMULQDQ_BIT (1u << 10)
/* The processor's own prefetcher does not keep up with short runs this far apart. */
#define SPARSE_STRIDE 512
#define RUNS_AHEAD 16
#define TARGET __attribute__((target("pclmul")))
#define INLINE static inline __attribute__((always_inline)) TARGET

/* A place in the runs, which are read in pieces of 4, 8, 16 or 64 bytes. */
struct cursor {
  struct cf_runs runs;
  uintptr_t next, end;
  bool is_sparse;
};

INLINE const void *take(struct cursor *cursor, int piece, bool is_whole_run) {
  struct cf_runs *runs = &cursor->runs;
  if (is_whole_run || cursor->next == cursor->end) {
    cursor->next = runs->offsets ? runs->at + *runs->offsets++ : runs->at;
    cursor->end = cursor->next + runs->size;
    runs->at += runs->offsets ? 0 : runs->stride;
    if (cursor->is_sparse)
      __builtin_prefetch((const void *)(runs->at + RUNS_AHEAD * runs->stride));
  }
  cursor->next += piece;
  return (const void *)(cursor->next - piece);
}

INLINE __m128i load(struct cursor *cursor, int piece, bool is_whole_run) {
  const void *from = take(cursor, piece, is_whole_run);
  if (piece > 4)
    return piece == 8 ? _mm_loadl_epi64(from) : _mm_loadu_si128(from);
  int word;
  memcpy(&word, from, sizeof word);
  return _mm_cvtsi32_si128(word);
}

INLINE __m128i next_half(struct cursor *cursor, int piece, bool is_whole_run) {
  __m128i low = load(cursor, piece, is_whole_run);
  return piece == 8 ? low : _mm_unpacklo_epi32(low, load(cursor, piece, is_whole_run));
}

INLINE __m128i next_lane(struct cursor *cursor, int piece, bool is_whole_run) {
  if (piece == 16)
    return load(cursor, piece, is_whole_run);
  __m128i low = next_half(cursor, piece, is_whole_run);
  return _mm_unpacklo_epi64(low, next_half(cursor, piece, is_whole_run));
}

struct lanes {
  __m128i a, b, c, d;
};

INLINE struct lanes next_lanes(struct cursor *cursor, int piece, bool is_whole_run) {
  if (piece == CF_FOLD_BYTES) {
    const __m128i *from = take(cursor, piece, is_whole_run);
    return (struct lanes){_mm_loadu_si128(from), _mm_loadu_si128(from + 1), _mm_loadu_si128(from + 2),
                          _mm_loadu_si128(from + 3)};
  }
  __m128i a = next_lane(cursor, piece, is_whole_run), b = next_lane(cursor, piece, is_whole_run);
  __m128i c = next_lane(cursor, piece, is_whole_run), d = next_lane(cursor, piece, is_whole_run);
  return (struct lanes){a, b, c, d};
}

/* `powers` holds the remainders of x^(d + 32) and x^(d - 32), which move the two halves of a lane on by d bits. */
INLINE __m128i fold(__m128i lane, __m128i powers, __m128i added) {
  __m128i moved = _mm_xor_si128(_mm_clmulepi64_si128(lane, powers, 0x00), _mm_clmulepi64_si128(lane, powers, 0x11));
  return _mm_xor_si128(moved, added);
}

INLINE __m128i fold_runs(uint32_t crc, struct cursor cursor, uint64_t bytes, int piece, bool is_whole_run) {
  const __m128i by_512 = _mm_set_epi64x(0x1c6e41596, 0x154442bd4), by_128 = _mm_set_epi64x(0x0ccaa009e, 0x1751997d0);
  struct lanes sum = next_lanes(&cursor, piece, is_whole_run);
  sum.a = _mm_xor_si128(sum.a, _mm_cvtsi32_si128((int)~crc));
  while ((bytes -= CF_FOLD_BYTES) > 0) {
    struct lanes next = next_lanes(&cursor, piece, is_whole_run);
    sum = (struct lanes){fold(sum.a, by_512, next.a), fold(sum.b, by_512, next.b), fold(sum.c, by_512, next.c),
                         fold(sum.d, by_512, next.d)};
  }
  return fold(fold(fold(sum.a, by_128, sum.b), by_128, sum.c), by_128, sum.d);
}

/* Each call is a loop of its own, with no test for what it knows. */
INLINE __m128i fold_pieces(uint32_t crc, struct cf_runs runs, uint64_t bytes, int piece) {
  if (runs.size > (uint64_t)piece)
    return fold_runs(crc, (struct cursor){.runs = runs}, bytes, piece, false);
  if (runs.offsets)
    return fold_runs(crc, (struct cursor){.runs = runs}, bytes, piece, true);
  if (runs.stride >= SPARSE_STRIDE)
    return fold_runs(crc, (struct cursor){.runs = runs, .is_sparse = true}, bytes, piece, true);
  return fold_runs(crc, (struct cursor){.runs = runs}, bytes, piece, true);
}

TARGET static void fold_any(uint32_t crc, const struct cf_runs *runs, uint64_t bytes, unsigned char remainder[16]) {
  __m128i lane = runs->size % 64 == 0   ? fold_pieces(crc, *runs, bytes, 64)
                 : runs->size % 16 == 0 ? fold_pieces(crc, *runs, bytes, 16)
                 : runs->size % 8 == 0  ? fold_pieces(crc, *runs, bytes, 8)
                                        : fold_pieces(crc, *runs, bytes, 4);
  memcpy(remainder, &lane, sizeof lane);
}

cf_fold_function *cf_fold_find(bool *has_wider) {
  unsigned a, b, c = 0, d;
  *has_wider = __get_cpuid_count(7, 0, &a, &b, &c, &d) && c & VPCLMULQDQ_BIT;
  return __get_cpuid(1, &a, &b, &c, &d) && c & bit_PCLMUL ? fold_any : NULL;
}
#else
cf_fold_function *cf_fold_find(bool *has_wider) {
  *has_wider = false;
  return NULL;
}
#endif
