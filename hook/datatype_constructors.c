/* The layout that each of MPI's type constructors describes. */
#include "datatype_shape.h"

static struct cf_layout copies_of(const struct cf_shape *shape, int64_t count) {
  return cf_layout_repeat(&shape->layout, count, shape->call.extent);
}

/* The second half of a pair is aligned as in a C struct, which shows only in MPI_SHORT_INT. */
static struct cf_layout pair_layout(const struct cf_constructor *call, struct cf_arena *arena) {
  const struct cf_shape *value = call->children[0], *index = call->children[1];
  struct cf_layout_list list = cf_layout_list_begin(arena, 2);
  cf_layout_list_add(&list, 0, value->layout);
  cf_layout_list_add(&list, value->call.size > index->call.size ? value->call.size : index->call.size, index->layout);
  return cf_layout_list_end(&list);
}

/* The indexed types and struct: a count, one block length or a list of them, then displacements in `unit` bytes. */
static struct cf_layout listed_layout(const struct cf_constructor *call, struct cf_arena *arena, int64_t unit) {
  int64_t count = call->arguments[0];
  const int64_t *lengths = call->arguments + 1, *displacements = call->arguments + call->argument_count - count;
  bool one_length = call->combiner == CF_TYPE_INDEXED_BLOCK || call->combiner == CF_TYPE_HINDEXED_BLOCK;
  struct cf_layout_list list = cf_layout_list_begin(arena, count);
  for (int64_t i = 0; i < count; i++) {
    const struct cf_shape *child = call->children[call->combiner == CF_TYPE_STRUCT ? i : 0];
    cf_layout_list_add(&list, displacements[i] * unit, copies_of(child, lengths[one_length ? 0 : i]));
  }
  return cf_layout_list_end(&list);
}

static struct cf_layout subarray_layout(const struct cf_constructor *call, struct cf_arena *arena) {
  int64_t dimensions = call->arguments[0], stride = call->children[0]->call.extent;
  const int64_t *sizes = call->arguments + 1, *subsizes = sizes + dimensions, *starts = subsizes + dimensions;
  bool is_c_order = starts[dimensions] == CF_ORDER_C;
  struct cf_layout layout = call->children[0]->layout;
  for (int64_t step = 0; step < dimensions; step++) {
    int64_t d = is_c_order ? dimensions - 1 - step : step;
    layout = cf_layout_nest(arena, layout, subsizes[d], stride);
    layout.first += starts[d] * stride;
    stride *= sizes[d];
  }
  return layout;
}

/* One process's share of `size` rows that are dealt out `block` at a time: whole blocks, then perhaps a short one. */
static struct cf_layout dealt_layout(struct cf_arena *arena, struct cf_layout row, int64_t stride, int64_t size,
                                     int64_t block, int64_t process, int64_t processes) {
  int64_t start = process * block, round = processes * block;
  int64_t whole = size >= start + block ? (size - start - block) / round + 1 : 0;
  int64_t last_start = start + whole * round;
  struct cf_layout_list list = cf_layout_list_begin(arena, 2);
  struct cf_layout one_block = cf_layout_nest(arena, row, block, stride);
  cf_layout_list_add(&list, start * stride, cf_layout_nest(arena, one_block, whole, round * stride));
  if (last_start < size)
    cf_layout_list_add(&list, last_start * stride, cf_layout_nest(arena, row, size - last_start, stride));
  return cf_layout_list_end(&list);
}

static struct cf_layout darray_layout(const struct cf_constructor *call, struct cf_arena *arena) {
  int64_t rank = call->arguments[1], dimensions = call->arguments[2], stride = call->children[0]->call.extent;
  const int64_t *sizes = call->arguments + 3, *distributions = sizes + dimensions;
  const int64_t *blocks = distributions + dimensions, *grid = blocks + dimensions;
  bool is_c_order = grid[dimensions] == CF_ORDER_C;
  struct cf_layout layout = call->children[0]->layout;
  for (int64_t step = 0; step < dimensions; step++) {
    int64_t d = is_c_order ? dimensions - 1 - step : step;
    /* The process grid is in row-major order, whatever the array's. */
    int64_t process = rank;
    for (int64_t later = d + 1; later < dimensions; later++)
      process /= grid[later];
    int64_t block = distributions[d] == CF_DISTRIBUTE_NONE ? 0 : blocks[d];
    if (block == 0)
      block = distributions[d] == CF_DISTRIBUTE_CYCLIC ? 1 : (sizes[d] + grid[d] - 1) / grid[d];
    layout = dealt_layout(arena, layout, stride, sizes[d], block, process % grid[d], grid[d]);
    stride *= sizes[d];
  }
  return layout;
}

struct cf_layout cf_constructor_layout(const struct cf_constructor *call, struct cf_arena *arena) {
  if (call->child_count == 0 || call->size == 0)
    return cf_layout_run(call->size);
  const struct cf_shape *child = call->children[0];
  const int64_t *arguments = call->arguments;
  switch (call->combiner) {
  case CF_TYPE_NAMED:
    return pair_layout(call, arena);
  case CF_TYPE_CONTIGUOUS:
    return copies_of(child, arguments[0]);
  case CF_TYPE_VECTOR:
    return cf_layout_nest(arena, copies_of(child, arguments[1]), arguments[0], arguments[2] * child->call.extent);
  case CF_TYPE_HVECTOR:
    return cf_layout_nest(arena, copies_of(child, arguments[1]), arguments[0], arguments[2]);
  case CF_TYPE_INDEXED:
  case CF_TYPE_INDEXED_BLOCK:
    return listed_layout(call, arena, child->call.extent);
  case CF_TYPE_HINDEXED:
  case CF_TYPE_HINDEXED_BLOCK:
  case CF_TYPE_STRUCT:
    return listed_layout(call, arena, 1);
  case CF_TYPE_SUBARRAY:
    return subarray_layout(call, arena);
  case CF_TYPE_DARRAY:
    return darray_layout(call, arena);
  default: /* dup and resized move no byte */
    return child->layout;
  }
}
