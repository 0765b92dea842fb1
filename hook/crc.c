#include "crc_fold.h"
#include "crc_sparse.h"
#include "crc_stream.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#define POLYNOMIAL 0xedb88320u
/* A remainder is a polynomial with its bits reversed, so that the top bit stands for x^0. */
#define ONE 0x80000000u
/* Below this, tables finish before a library's vector code has set itself up. */
#define TINY_BYTES 32
/* From here on, folding two lanes at once makes up for its slower end. */
#define WIDE_BYTES 1024
/* The last lap goes through an ordinary CRC, so less than this gains nothing. */
#define LARGE_BYTES 65536

static uint32_t followed_by_zeros[8][256]; /* [k][b]: the remainder of the byte b and k zero bytes */
static uint32_t shift_by_bytes[16][16];    /* [k][d]: x to the power of 8 * d * 16^k */

static uint32_t (*isal_crc)(uint32_t, const unsigned char *, uint64_t);
static unsigned long (*zlib_crc)(unsigned long, const unsigned char *, size_t);
static cf_fold_function *fold;
static cf_shrink_function *shrink;
static cf_stream_function *stream;
static int lanes; /* that are multiplied at once */

/* The remainder of four bytes and `zeros` zero bytes. */
static inline uint32_t reduce(uint32_t word, int zeros) {
  return followed_by_zeros[zeros + 3][word & 255] ^ followed_by_zeros[zeros + 2][word >> 8 & 255] ^
         followed_by_zeros[zeros + 1][word >> 16 & 255] ^ followed_by_zeros[zeros][word >> 24];
}

static inline uint32_t word_at(const unsigned char *bytes) {
  uint32_t word;
  memcpy(&word, bytes, sizeof word);
  return word;
}

static inline uint32_t table_crc(uint32_t crc, const unsigned char *next, uint64_t bytes) {
  crc = ~crc;
  for (; bytes >= 8; bytes -= 8, next += 8)
    crc = reduce(crc ^ word_at(next), 4) ^ reduce(word_at(next + 4), 0);
  if (bytes >= 4) {
    crc = reduce(crc ^ word_at(next), 0);
    bytes -= 4;
    next += 4;
  }
  for (; bytes > 0; bytes--)
    crc = followed_by_zeros[0][(crc ^ *next++) & 255] ^ crc >> 8;
  return ~crc;
}

/* A carry-less product, two bits at a time. Its low word holds the terms from x^32 up, which are then reduced. */
static uint32_t multiply(uint32_t a, uint32_t b) {
  const uint64_t multiples[4] = {0, a, (uint64_t)a << 1, (uint64_t)a << 1 ^ a};
  uint64_t product = 0;
  for (int bit = 0; bit < 32; bit += 2)
    product ^= multiples[b >> bit & 3] << (bit + 1);
  return (uint32_t)(product >> 32) ^ reduce((uint32_t)product, 0);
}

static void fill_tables(void) {
  for (uint32_t byte = 0; byte < 256; byte++) {
    uint32_t remainder = byte;
    for (int zeros = 0; zeros < 8; zeros++) {
      for (int bit = 0; bit < 8; bit++)
        remainder = remainder >> 1 ^ (remainder & 1 ? POLYNOMIAL : 0);
      followed_by_zeros[zeros][byte] = remainder;
    }
  }
  uint32_t step = ONE >> 8;
  for (int place = 0; place < 16; place++) {
    uint32_t power = ONE;
    for (int digit = 0; digit < 16; digit++) {
      shift_by_bytes[place][digit] = power;
      power = multiply(power, step);
    }
    step = power;
  }
}

static void *find_function(const char *library, const char *name) {
  void *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL);
  void *function = handle ? dlsym(handle, name) : NULL;
  dlerror(); /* or the program would find our failure there */
  return function;
}

const char *cf_crc_start(void) {
  enum { ISAL, CLMUL, ZLIB, BUILTIN };
  static const char *const NAMES[] = {"isal", "clmul", "zlib", "builtin"};
  const char *asked = getenv("COLLFIND_CRC");
  int best = BUILTIN;
  while (best > ISAL && !(asked && strcmp(asked, NAMES[best]) == 0))
    best--;
  fill_tables();
  lanes = best <= CLMUL ? cf_fold_lanes() : 0;
  if (best == CLMUL && lanes > 1)
    lanes = 1;
  isal_crc = best <= ISAL ? find_function("libisal.so.2", "crc32_gzip_refl") : NULL;
  fold = cf_fold_find(lanes);
  /* ISA-L then multiplies all four at once, which pays for gathering. It has no code for two. */
  if (isal_crc && lanes == 4)
    fold = NULL;
  stream = cf_stream_find(lanes);
  shrink = fold ? cf_shrink_find(lanes > 1) : NULL;
  zlib_crc = best <= ZLIB && !isal_crc && !fold ? find_function("libz.so.1", "crc32_z") : NULL;
  return NAMES[isal_crc ? ISAL : fold ? CLMUL : zlib_crc ? ZLIB : BUILTIN];
}

/* Runs such as three doubles are fetched a word at a time, which loses to gathering them for the wide fold. */
bool cf_crc_takes_runs(uint64_t size) { return fold && (size == 4 || size == 8 || size % (lanes > 1 ? 16 : 8) == 0); }

uint32_t cf_crc_runs(uint32_t crc, const struct cf_runs *runs, uint64_t bytes) {
  unsigned char remainder[16];
  fold(crc, runs, bytes, remainder);
  return table_crc(~0u, remainder, sizeof remainder);
}

static __attribute__((noinline)) uint32_t crc_of_laps(uint32_t crc, const char *data, uint64_t bytes) {
  struct cf_shrunk shrunk;
  shrink(crc, data, bytes, &shrunk);
  uint32_t remainder = 0;
  for (const struct cf_piece *piece = shrunk.pieces; piece < shrunk.pieces + shrunk.piece_count; piece++) {
    remainder = cf_crc_concatenate(remainder, ~cf_crc(~0u, piece->front, sizeof piece->front), shrunk.front_bytes);
    remainder = cf_crc_concatenate(remainder, ~cf_crc(~0u, piece->back, sizeof piece->back), shrunk.back_bytes);
  }
  uint64_t done = shrunk.piece_count * (shrunk.front_bytes + shrunk.back_bytes);
  return cf_crc(~remainder, data + done, bytes - done);
}

static __attribute__((noinline)) uint32_t crc_of_stream(uint32_t crc, const char *data, uint64_t bytes) {
  unsigned char remainder[64];
  uint64_t done = bytes - bytes % CF_STREAM_BYTES;
  stream(crc, data, done, remainder);
  return cf_crc(cf_crc(~0u, remainder, sizeof remainder), data + done, bytes - done);
}

uint32_t cf_crc(uint32_t crc, const void *data, uint64_t bytes) {
  if (bytes < TINY_BYTES)
    return table_crc(crc, data, bytes);
  if (bytes >= LARGE_BYTES && stream)
    return crc_of_stream(crc, data, bytes);
  if (bytes >= LARGE_BYTES && shrink)
    return crc_of_laps(crc, data, bytes);
  if (isal_crc && (lanes != 2 || bytes < WIDE_BYTES))
    return isal_crc(crc, data, bytes);
  if (zlib_crc)
    return (uint32_t)zlib_crc(crc, data, bytes);
  uint64_t folded = fold ? bytes - bytes % CF_FOLD_BYTES : 0;
  if (folded > 0)
    crc = cf_crc_runs(crc, &(struct cf_runs){.at = (uintptr_t)data, .stride = CF_FOLD_BYTES, .size = CF_FOLD_BYTES},
                      folded);
  return table_crc(crc, (const unsigned char *)data + folded, bytes - folded);
}

uint32_t cf_crc_concatenate(uint32_t first, uint32_t second, uint64_t second_bytes) {
  for (int place = 0; second_bytes > 0; place++, second_bytes >>= 4)
    if (second_bytes & 15)
      first = multiply(first, shift_by_bytes[place][second_bytes & 15]);
  return first ^ second;
}
