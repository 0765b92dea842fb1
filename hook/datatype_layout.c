#include "datatype_layout.h"

#include <stdlib.h>
#include <string.h>

#define FEWEST_RUNS_TO_CUT 8
#define MOST_PIECES_A_RUN 8
#define LARGEST_PIECE 16

struct cf_listed_block {
  int64_t first;
  uint64_t size;
  const struct cf_layout *layout;
};

/* Each allocation starts with a pointer to the one before it. */
void *cf_arena_allocate(struct cf_arena *arena, uint64_t bytes) {
  void **allocation = malloc(sizeof(void *) + bytes);
  if (!allocation) {
    arena->failed = true;
    return NULL;
  }
  *allocation = arena->latest;
  arena->latest = allocation;
  arena->bytes += sizeof(void *) + bytes;
  return allocation + 1;
}

void cf_arena_free(struct cf_arena *arena) {
  for (void **allocation = arena->latest, **earlier; allocation; allocation = earlier) {
    earlier = *allocation;
    free(allocation);
  }
}

static const struct cf_layout *keep(struct cf_arena *arena, const struct cf_layout *layout) {
  struct cf_layout *copy = cf_arena_allocate(arena, sizeof *copy);
  return copy ? memcpy(copy, layout, sizeof *copy) : NULL;
}

struct cf_layout cf_layout_run(uint64_t bytes) {
  return (struct cf_layout){.size = bytes, .leading_run = bytes};
}

struct cf_layout cf_layout_repeat(const struct cf_layout *block, uint64_t count, int64_t stride) {
  if (count == 0 || block->size == 0)
    return cf_layout_run(0);
  if (count == 1)
    return *block;
  struct cf_layout result = {.first = block->first, .leading_run = block->leading_run};
  if (block->count == 0 && (uint64_t)stride == block->size) {
    result.leading_run *= count;
  } else if (block->count > 0 && !block->offsets && (uint64_t)stride == block->count * (uint64_t)block->stride) {
    result = *block;
    result.count *= count;
  } else {
    result.count = count;
    result.stride = stride;
    result.block_size = block->size;
    result.block = block->count > 0 ? block : NULL;
  }
  result.size = count * block->size;
  return result;
}

struct cf_layout cf_layout_nest(struct cf_arena *arena, struct cf_layout block, uint64_t count, int64_t stride) {
  struct cf_layout result = cf_layout_repeat(&block, count, stride);
  if (result.block == &block)
    result.block = keep(arena, &block);
  return result;
}

struct cf_layout_list cf_layout_list_begin(struct cf_arena *arena, uint64_t capacity) {
  struct cf_layout_list list = {.arena = arena, .blocks = malloc((capacity + 1) * sizeof *list.blocks)};
  arena->failed |= !list.blocks;
  return list;
}

void cf_layout_list_add(struct cf_layout_list *list, int64_t displacement, struct cf_layout block) {
  if (!list->blocks || block.size == 0)
    return;
  const struct cf_layout *layout = NULL;
  if (block.count > 0) {
    const struct cf_layout *previous = list->count > 0 ? list->blocks[list->count - 1].layout : NULL;
    layout = previous && memcmp(previous, &block, sizeof block) == 0 ? previous : keep(list->arena, &block);
  }
  list->blocks[list->count++] = (struct cf_listed_block){displacement + block.first, block.size, layout};
}

static bool follows_run(const struct cf_listed_block *before, const struct cf_listed_block *block) {
  return !before->layout && before->first + (int64_t)before->size == block->first;
}

static bool all_alike(const struct cf_listed_block *blocks, uint64_t count) {
  for (uint64_t i = 1; i < count; i++)
    if (blocks[i].size != blocks[0].size || blocks[i].layout != blocks[0].layout)
      return false;
  return true;
}

static bool evenly_spaced(const struct cf_listed_block *blocks, uint64_t count) {
  for (uint64_t i = 2; i < count; i++)
    if (blocks[i].first - blocks[i - 1].first != blocks[1].first - blocks[0].first)
      return false;
  return true;
}

/* Returns how many blocks are left. Blocks of one size are copied without branches, which a few fusions would spoil. */
static uint64_t fuse_runs(struct cf_listed_block *blocks, uint64_t count) {
  uint64_t fused = 1;
  for (uint64_t i = 1; i < count; i++)
    fused += blocks[i].layout || !follows_run(&blocks[i - 1], &blocks[i]);
  if (2 * fused > count && all_alike(blocks, count))
    return count;
  uint64_t last = 0;
  for (uint64_t i = 1; i < count; i++) {
    if (!blocks[i].layout && follows_run(&blocks[last], &blocks[i]))
      blocks[last].size += blocks[i].size;
    else
      blocks[++last] = blocks[i];
  }
  return fused;
}

static uint64_t leading_run(const struct cf_listed_block *blocks, uint64_t count) {
  uint64_t bytes = 0;
  for (uint64_t i = 0; i < count && (i == 0 || follows_run(&blocks[i - 1], &blocks[i])); i++)
    bytes += blocks[i].layout ? blocks[i].layout->leading_run : blocks[i].size;
  return bytes;
}

static struct cf_layout irregular(struct cf_arena *arena, const struct cf_listed_block *blocks, uint64_t count) {
  bool alike = all_alike(blocks, count);
  int64_t *offsets = cf_arena_allocate(arena, count * sizeof *offsets);
  uint64_t *sizes = alike ? NULL : cf_arena_allocate(arena, count * sizeof *sizes);
  const struct cf_layout **layouts = alike ? NULL : cf_arena_allocate(arena, count * sizeof *layouts);
  if (arena->failed)
    return cf_layout_run(0);
  struct cf_layout result = {.count = count, .offsets = offsets, .sizes = sizes, .blocks = layouts};
  result.leading_run = leading_run(blocks, count);
  result.block_size = blocks[0].size;
  result.block = blocks[0].layout;
  for (uint64_t i = 0; i < count; i++) {
    result.size += blocks[i].size;
    offsets[i] = blocks[i].first - blocks[0].first;
    if (!alike) {
      sizes[i] = blocks[i].size;
      layouts[i] = blocks[i].layout;
    }
  }
  return result;
}

/* The size of the equal pieces that short runs of unequal sizes are better cut into, or 0: pieces cost less than a
 * mispredicted branch for each run. */
static uint64_t common_piece(const struct cf_listed_block *blocks, uint64_t count) {
  uint64_t bytes = 0, size_bits = LARGEST_PIECE;
  for (uint64_t i = 0; i < count; i++) {
    if (blocks[i].layout)
      return 0;
    bytes += blocks[i].size;
    size_bits |= blocks[i].size;
  }
  uint64_t piece = size_bits & -size_bits;
  return bytes / piece <= MOST_PIECES_A_RUN * count && !all_alike(blocks, count) ? piece : 0;
}

static struct cf_layout in_pieces(struct cf_arena *arena, const struct cf_listed_block *blocks, uint64_t count,
                                  uint64_t piece) {
  struct cf_layout result = {.block_size = piece, .leading_run = leading_run(blocks, count)};
  for (uint64_t i = 0; i < count; i++)
    result.size += blocks[i].size;
  int64_t *offsets = cf_arena_allocate(arena, result.size / piece * sizeof *offsets);
  if (!offsets)
    return cf_layout_run(0);
  for (uint64_t i = 0; i < count; i++)
    for (uint64_t done = 0; done < blocks[i].size; done += piece)
      offsets[result.count++] = blocks[i].first - blocks[0].first + (int64_t)done;
  result.offsets = offsets;
  return result;
}

struct cf_layout cf_layout_list_end(struct cf_layout_list *list) {
  struct cf_listed_block *blocks = list->blocks;
  struct cf_layout result = cf_layout_run(0);
  if (list->count > 0) {
    uint64_t count = fuse_runs(blocks, list->count);
    if (all_alike(blocks, count) && evenly_spaced(blocks, count)) {
      struct cf_layout block = blocks[0].layout ? *blocks[0].layout : cf_layout_run(blocks[0].size);
      result = cf_layout_nest(list->arena, block, count, count > 1 ? blocks[1].first - blocks[0].first : 0);
    } else {
      uint64_t piece = count >= FEWEST_RUNS_TO_CUT ? common_piece(blocks, count) : 0;
      result = piece ? in_pieces(list->arena, blocks, count, piece) : irregular(list->arena, blocks, count);
    }
    result.first = blocks[0].first;
  }
  free(blocks);
  return result;
}
