/* Hashes a payload by walking its layout. Long runs are hashed where they lie. Short ones would starve a vector CRC,
 * so they are first gathered into a batch that stays in the first-level cache, unless the CRC can fetch them itself. */
#include "crc.h"
#include "datatype_layout.h"

#include <string.h>

#define BATCH_BYTES 8192
#define LONG_RUN_BYTES 1024
#define FEWEST_FETCHED_BYTES 512
#define SAMPLE_BYTES 8
#define INLINE static inline __attribute__((always_inline))

struct stream {
  struct cf_digest *digest;
  uint64_t hashed, batched;
  _Alignas(64) unsigned char batch[BATCH_BYTES];
};

INLINE uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

INLINE int64_t block_offset(const struct cf_layout *layout, uint64_t i) {
  return layout->offsets ? layout->offsets[i] : (int64_t)i * layout->stride;
}

INLINE uint64_t block_size(const struct cf_layout *layout, uint64_t i) {
  return layout->sizes ? layout->sizes[i] : layout->block_size;
}

INLINE const struct cf_layout *block_layout(const struct cf_layout *layout, uint64_t i) {
  return layout->blocks ? layout->blocks[i] : layout->block;
}

/* Adds bytes to the samples of a digest that has seen `hashed` before them. */
INLINE void sample(struct cf_digest *digest, uint64_t hashed, const unsigned char *data, uint64_t bytes) {
  if (hashed == 0 && bytes >= SAMPLE_BYTES)
    memcpy(&digest->head, data, SAMPLE_BYTES);
  else
    for (uint64_t i = 0; i < bytes && hashed + i < SAMPLE_BYTES; i++)
      digest->head |= (uint64_t)data[i] << 8 * (hashed + i);
  if (bytes >= SAMPLE_BYTES)
    memcpy(&digest->tail, data + bytes - SAMPLE_BYTES, SAMPLE_BYTES);
  else if (hashed + bytes <= SAMPLE_BYTES)
    digest->tail = digest->head;
  else
    for (uint64_t i = 0; i < bytes; i++)
      digest->tail = digest->tail >> 8 | (uint64_t)data[i] << 56;
}

INLINE void absorb(struct cf_digest *digest, uint64_t hashed, const unsigned char *data, uint64_t bytes) {
  digest->crc = cf_crc(digest->crc, data, bytes);
  sample(digest, hashed, data, bytes);
}

static void hash_next(struct stream *stream, const void *data, uint64_t bytes) {
  absorb(stream->digest, stream->hashed, data, bytes);
  stream->hashed += bytes;
}

static void flush(struct stream *stream) {
  hash_next(stream, stream->batch, stream->batched);
  stream->batched = 0;
}

/* Copies with moves of fixed width, the last overlapping: a call of memcpy would cost more than a short copy. */
INLINE void copy_run(unsigned char *to, uintptr_t address, uint64_t bytes) {
  const unsigned char *from = (const unsigned char *)address;
  if (bytes > 128) {
    memcpy(to, from, bytes);
  } else if (bytes >= 16) {
    for (uint64_t done = 0; done + 16 < bytes; done += 16)
      memcpy(to + done, from + done, 16);
    memcpy(to + bytes - 16, from + bytes - 16, 16);
  } else if (bytes >= 8) {
    memcpy(to, from, 8);
    memcpy(to + bytes - 8, from + bytes - 8, 8);
  } else if (bytes >= 4) {
    memcpy(to, from, 4);
    memcpy(to + bytes - 4, from + bytes - 4, 4);
  } else {
    to[0] = from[0];
    to[bytes / 2] = from[bytes / 2];
    to[bytes - 1] = from[bytes - 1];
  }
}

/* Inlined with a constant `size`, each run is one load and one store. */
INLINE void gather_runs(unsigned char *to, const struct cf_layout *layout, uintptr_t at, uint64_t begin, uint64_t end,
                        uint64_t size) {
  const int64_t *offsets = layout->offsets, stride = layout->stride;
  if (offsets) {
#pragma GCC unroll 4
    for (uint64_t i = begin; i < end; i++, to += size)
      copy_run(to, at + offsets[i], size);
  } else {
#pragma GCC unroll 4
    for (uint64_t i = begin; i < end; i++, to += size)
      copy_run(to, at + i * stride, size);
  }
}

/* Copies the whole blocks from `begin` up to `end`, for which the caller has found room. */
static void gather(unsigned char *to, const struct cf_layout *layout, uintptr_t at, uint64_t begin, uint64_t end) {
  if (layout->sizes || layout->block) {
    const struct cf_layout local = *layout; /* or each store, being of bytes, would force it to be read again */
    for (uint64_t i = begin; i < end; i++) {
      const struct cf_layout *block = block_layout(&local, i);
      uint64_t size = block_size(&local, i);
      if (block)
        gather(to, block, at + block_offset(&local, i), 0, block->count);
      else
        copy_run(to, at + block_offset(&local, i), size);
      to += size;
    }
  } else if (layout->block_size == 8) {
    gather_runs(to, layout, at, begin, end, 8);
  } else if (layout->block_size == 4) {
    gather_runs(to, layout, at, begin, end, 4);
  } else if (layout->block_size == 16) {
    gather_runs(to, layout, at, begin, end, 16);
  } else if (layout->block_size == 1) {
    gather_runs(to, layout, at, begin, end, 1);
  } else {
    gather_runs(to, layout, at, begin, end, layout->block_size);
  }
}

static void add_run(struct stream *stream, uintptr_t at, uint64_t bytes) {
  if (bytes >= LONG_RUN_BYTES || stream->batched + bytes > BATCH_BYTES)
    flush(stream);
  if (bytes >= LONG_RUN_BYTES) {
    hash_next(stream, (const void *)at, bytes);
  } else {
    copy_run(stream->batch + stream->batched, at, bytes);
    stream->batched += bytes;
  }
}

/* Batches the short blocks from `*next` on that fit in the batch and in `limit` bytes, and returns their size. */
static uint64_t add_short_blocks(struct stream *stream, const struct cf_layout *layout, uintptr_t at, uint64_t *next,
                                 uint64_t limit) {
  uint64_t room = smaller(limit, BATCH_BYTES - stream->batched), end = *next, bytes = 0;
  if (layout->sizes) {
    while (end < layout->count && layout->sizes[end] < LONG_RUN_BYTES && bytes + layout->sizes[end] <= room)
      bytes += layout->sizes[end++];
  } else if (layout->block_size < LONG_RUN_BYTES) {
    end += room / layout->block_size;
    bytes = room - room % layout->block_size;
  }
  if (bytes > 0)
    gather(stream->batch + stream->batched, layout, at, *next, end);
  stream->batched += bytes;
  *next = end;
  return bytes;
}

/* Lets the CRC fetch as many equal runs as it can, of those in the first `bytes` bytes, and returns their number. */
static uint64_t add_equal_runs(struct stream *stream, const struct cf_layout *layout, uintptr_t at, uint64_t bytes) {
  uint64_t size = layout->block_size;
  if (bytes < FEWEST_FETCHED_BYTES || layout->sizes || layout->block || !cf_crc_takes_runs(size))
    return 0;
  uint64_t count = bytes / size;
  while (count * size % CF_FOLD_BYTES != 0)
    count--;
  if (count < 2)
    return 0;
  flush(stream);
  const struct cf_runs runs = {at, layout->stride, layout->offsets, size};
  stream->digest->crc = cf_crc_runs(stream->digest->crc, &runs, count * size);
  const uint64_t ends[] = {0, 1, count - 2, count - 1}; /* two runs hold a sample */
  for (int i = 0; i < 4; i++)
    sample(stream->digest, stream->hashed + ends[i] * size, (const void *)(at + block_offset(layout, ends[i])), size);
  stream->hashed += count * size;
  return count;
}

static void add_blocks(struct stream *stream, const struct cf_layout *layout, uintptr_t at, uint64_t bytes) {
  uint64_t i = add_equal_runs(stream, layout, at, bytes);
  for (bytes -= i * layout->block_size; bytes > 0; i++) {
    bytes -= add_short_blocks(stream, layout, at, &i, bytes);
    if (bytes == 0)
      return;
    /* This block is long, or the batch or the message ends inside it. */
    uint64_t part = smaller(bytes, block_size(layout, i));
    if (block_layout(layout, i))
      add_blocks(stream, block_layout(layout, i), at + block_offset(layout, i), part);
    else
      add_run(stream, at + block_offset(layout, i), part);
    bytes -= part;
  }
}

void cf_run_hash(uint64_t bytes, struct cf_digest *digest) {
  absorb(digest, 0, (const unsigned char *)(uintptr_t)digest->address, bytes);
}

void cf_layout_hash(const struct cf_layout *layout, uint64_t bytes, struct cf_digest *digest) {
  struct stream stream;
  stream.digest = digest;
  stream.hashed = stream.batched = 0;
  add_blocks(&stream, layout, digest->address, bytes);
  flush(&stream);
}
