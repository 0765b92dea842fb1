/* Where a datatype's bytes lie, as nested strides. A layout knows nothing of the types of those bytes.
 *
 *   a 3 x 2 x 4 corner of a 10 x 10 x 10 array of doubles
 *     3 blocks, 800 bytes apart, each of
 *       2 blocks, 80 bytes apart, each of
 *         a run of 32 bytes
 *
 * Neighbours are fused as a layout is built, so bytes that form one ascending run are always just a run. A list of
 * short runs may keep some apart, or be cut further, to make them equal. */
#ifndef CF_DATATYPE_LAYOUT_H
#define CF_DATATYPE_LAYOUT_H

#include "datatype.h"

/* A run of `size` bytes if `count` is 0; otherwise `count` blocks. A block whose layout is NULL is a run. */
struct cf_layout {
  int64_t first;        /* the displacement of the first byte in typemap order; offsets count from that byte */
  uint64_t size, count; /* no block is empty */
  uint64_t leading_run; /* how many of the first bytes are one ascending run */
  /* Where the blocks start: at multiples of `stride`, unless there are `offsets`. */
  int64_t stride;
  const int64_t *offsets;
  /* What they are: all alike, unless there are `sizes` and `blocks`. */
  uint64_t block_size;
  const struct cf_layout *block;
  const uint64_t *sizes;
  const struct cf_layout *const *blocks;
};

/* Memory that is freed all at once. After a failed allocation, what was built in it is wrong and must be dropped. */
struct cf_arena {
  void *latest;
  uint64_t bytes;
  bool failed;
};
void *cf_arena_allocate(struct cf_arena *arena, uint64_t bytes);
void cf_arena_free(struct cf_arena *arena);

struct cf_layout cf_layout_run(uint64_t bytes);
/* `count` copies, `stride` bytes apart. The result may point to `block`, which must outlive it. */
struct cf_layout cf_layout_repeat(const struct cf_layout *block, uint64_t count, int64_t stride);
/* The same for a block that is kept in `arena`. */
struct cf_layout cf_layout_nest(struct cf_arena *arena, struct cf_layout block, uint64_t count, int64_t stride);

/* Collects up to `capacity` blocks at any displacements. */
struct cf_layout_list {
  struct cf_arena *arena;
  struct cf_listed_block *blocks;
  uint64_t count;
};
struct cf_layout_list cf_layout_list_begin(struct cf_arena *arena, uint64_t capacity);
void cf_layout_list_add(struct cf_layout_list *list, int64_t displacement, struct cf_layout block);
struct cf_layout cf_layout_list_end(struct cf_layout_list *list);

/* Fills in the CRC and samples, which are still 0, of the first `bytes` bytes of a layout or run at `digest->address`.
 */
void cf_layout_hash(const struct cf_layout *layout, uint64_t bytes, struct cf_digest *digest);
void cf_run_hash(uint64_t bytes, struct cf_digest *digest);

#endif
