/* CRC-32 of scattered runs, by carry-less multiplication on x86-64. Four lanes of 16 bytes each hold a remainder that
 * is not yet reduced. A step multiplies each lane by x^512, which moves it on by 64 bytes, and adds the next 64 bytes.
 * The multiplier is the bottleneck, so fetching those bytes from anywhere costs next to nothing more. */
#include "crc_fold.h"

#include <stddef.h>

#ifdef __x86_64__
#include <cpuid.h>
#include <immintrin.h>

#define VPCLMULQDQ_BIT (1u << 10)
/* The processor's own prefetcher does not keep up with short runs this far apart. */
#define SPARSE_STRIDE 512
#define RUNS_AHEAD 32
#define LONG_RUNS_AHEAD 2
#define TARGET __attribute__((target("pclmul")))
#define INLINE static inline __attribute__((always_inline)) TARGET

typedef int unaligned_int __attribute__((aligned(1), may_alias));

/* Runs are read in pieces of 4, 8, 16 or 64 bytes. All ways but the last are for runs of one piece. */
enum way { STRIDED, SPARSE, LISTED, ANY };

struct cursor {
  struct cf_runs runs;
  uintptr_t next, end;
};

INLINE uintptr_t next_run(struct cf_runs *runs, bool is_listed) {
  return is_listed ? runs->at + *runs->offsets++ : (runs->at += runs->stride) - runs->stride;
}

INLINE const void *take(struct cursor *cursor, int piece, enum way way) {
  struct cf_runs *runs = &cursor->runs;
  if (way == SPARSE)
    __builtin_prefetch((const void *)(runs->at + RUNS_AHEAD * runs->stride));
  if (way != ANY)
    return (const void *)next_run(runs, way == LISTED);
  if (cursor->next == cursor->end) {
    cursor->next = next_run(runs, runs->offsets);
    cursor->end = cursor->next + runs->size;
  }
  return (const void *)((cursor->next += piece) - piece);
}

/* `powers` holds the remainders of x^(d + 32) and x^(d - 32), which move the two halves of a lane on by d bits. */
INLINE __m128i fold(__m128i lane, __m128i powers, __m128i added) {
  return _mm_clmulepi64_si128(lane, powers, 0x00) ^ _mm_clmulepi64_si128(lane, powers, 0x11) ^ added;
}

INLINE __m128i half_of_4(struct cursor *cursor, enum way way) {
  __m128i low = _mm_cvtsi32_si128(*(const unaligned_int *)take(cursor, 4, way));
  return _mm_unpacklo_epi32(low, _mm_cvtsi32_si128(*(const unaligned_int *)take(cursor, 4, way)));
}

INLINE __m128i lane_of_4(struct cursor *cursor, enum way way) {
  __m128i low = half_of_4(cursor, way);
  return _mm_unpacklo_epi64(low, half_of_4(cursor, way));
}

INLINE __m128i lane_of_8(struct cursor *cursor, enum way way) {
  __m128i low = _mm_loadl_epi64(take(cursor, 8, way));
  return _mm_unpacklo_epi64(low, _mm_loadl_epi64(take(cursor, 8, way)));
}

/* One loop for each kind of run, with no test for what it knows. `lane` reads the next 16 bytes. */
#define DEFINE_FOLD(name, begin_step, lane)                                                                            \
  TARGET static __m128i name(__m128i start, struct cursor cursor, uint64_t bytes) {                                    \
    const __m128i by_512 = {0x154442bd4, 0x1c6e41596}, by_128 = {0x1751997d0, 0x0ccaa009e};                            \
    __m128i a = {0, 0}, b = a, c = a, d = a;                                                                           \
    for (; bytes > 0; bytes -= CF_FOLD_BYTES, start ^= start) {                                                        \
      begin_step;                                                                                                      \
      a = fold(a, by_512, start ^ (lane));                                                                             \
      b = fold(b, by_512, lane);                                                                                       \
      c = fold(c, by_512, lane);                                                                                       \
      d = fold(d, by_512, lane);                                                                                       \
    }                                                                                                                  \
    return fold(fold(fold(a, by_128, b), by_128, c), by_128, d);                                                       \
  }

DEFINE_FOLD(fold_strided_4, , lane_of_4(&cursor, STRIDED))
DEFINE_FOLD(fold_listed_4, , lane_of_4(&cursor, LISTED))
DEFINE_FOLD(fold_strided_8, , lane_of_8(&cursor, STRIDED))
DEFINE_FOLD(fold_sparse_8, , lane_of_8(&cursor, SPARSE))
DEFINE_FOLD(fold_listed_8, , lane_of_8(&cursor, LISTED))
DEFINE_FOLD(fold_by_8, , lane_of_8(&cursor, ANY))
DEFINE_FOLD(fold_by_16, , _mm_loadu_si128(take(&cursor, 16, ANY)))
DEFINE_FOLD(fold_by_64, const __m128i *from = take(&cursor, 64, ANY), _mm_loadu_si128(from++))

TARGET static void fold_any(uint32_t crc, const struct cf_runs *runs, uint64_t bytes, unsigned char remainder[16]) {
  __m128i (*loop)(__m128i, struct cursor, uint64_t) = runs->size % 64 == 0   ? fold_by_64
                                                      : runs->size % 16 == 0 ? fold_by_16
                                                                             : fold_by_8;
  if (runs->size == 4)
    loop = runs->offsets ? fold_listed_4 : fold_strided_4;
  else if (runs->size == 8)
    loop = runs->offsets ? fold_listed_8 : runs->stride < SPARSE_STRIDE ? fold_strided_8 : fold_sparse_8;
  _mm_storeu_si128((void *)remainder, loop(_mm_cvtsi32_si128((int)~crc), (struct cursor){.runs = *runs}, bytes));
}

#if CF_KNOWS_WIDER
#define WIDE_TARGET __attribute__((target("avx2,pclmul,vpclmulqdq")))

static inline __attribute__((always_inline)) WIDE_TARGET __m256i fold_two(__m256i lanes, __m256i added) {
  const __m256i by_512 = {0x154442bd4, 0x1c6e41596, 0x154442bd4, 0x1c6e41596};
  return _mm256_clmulepi64_epi128(lanes, by_512, 0x00) ^ _mm256_clmulepi64_epi128(lanes, by_512, 0x11) ^ added;
}

/* The same four lanes, two to a register. Shorter pieces are bound by their loads, and gain nothing. */
WIDE_TARGET static void fold_wide(uint32_t crc, const struct cf_runs *runs, uint64_t bytes,
                                  unsigned char remainder[16]) {
  if (runs->size % 64 != 0) {
    fold_any(crc, runs, bytes, remainder);
    return;
  }
  const __m128i by_128 = {0x1751997d0, 0x0ccaa009e};
  struct cursor cursor = {.runs = *runs};
  __m256i start = {~crc}, ab = {0}, cd = {0};
  for (; bytes > 0; bytes -= CF_FOLD_BYTES, start ^= start) {
    const __m256i *from = take(&cursor, 64, ANY);
    __builtin_prefetch((const char *)from + LONG_RUNS_AHEAD * runs->stride);
    ab = fold_two(ab, start ^ _mm256_loadu_si256(from));
    cd = fold_two(cd, _mm256_loadu_si256(from + 1));
  }
  __m128i folded = fold(_mm256_castsi256_si128(ab), by_128, _mm256_extracti128_si256(ab, 1));
  folded = fold(fold(folded, by_128, _mm256_castsi256_si128(cd)), by_128, _mm256_extracti128_si256(cd, 1));
  _mm_storeu_si128((void *)remainder, folded);
}
#else
#define fold_wide NULL
#endif

int cf_fold_lanes(void) {
  unsigned a, b, c = 0, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_PCLMUL))
    return 0;
  __builtin_cpu_init();
  if (!CF_KNOWS_WIDER || !__builtin_cpu_supports("avx2") || !__get_cpuid_count(7, 0, &a, &b, &c, &d) ||
      !(c & VPCLMULQDQ_BIT))
    return 1;
  return __builtin_cpu_supports("avx512f") ? 4 : 2;
}

cf_fold_function *cf_fold_find(int lanes) { return lanes > 1 ? fold_wide : lanes ? fold_any : NULL; }
#else
int cf_fold_lanes(void) { return 0; }
cf_fold_function *cf_fold_find(int lanes __attribute__((unused))) { return NULL; }
#endif
