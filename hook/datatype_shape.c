/* The table of shapes. One that is no longer in use stays for a while, as many programs build, use and free the same
 * type for every message. Sweeps keep the table within twice what is in use, plus SPARE_BYTES. */
#include "datatype_shape.h"

#include "crc.h"
#include "spool_format.h"

#include <string.h>

#define BUCKETS 16384
#define SPARE_BYTES (2u << 20)

static struct cf_shape *buckets[BUCKETS];
static uint64_t table_bytes, sweep_at = SPARE_BYTES;

void cf_shape_release(struct cf_shape *shape) { shape->references--; }

void cf_constructor_discard(const struct cf_constructor *call, struct cf_arena arena) {
  for (uint64_t i = 0; i < call->child_count; i++)
    cf_shape_release(call->children[i]);
  cf_arena_free(&arena);
}

/* Freeing a shape can leave its children unused, so passes go on until one frees nothing. */
static void sweep(void) {
  uint64_t bytes_before;
  do {
    bytes_before = table_bytes;
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
      for (struct cf_shape **link = &buckets[bucket], *shape; (shape = *link);) {
        if (shape->references > 0) {
          link = &shape->next_in_bucket;
          continue;
        }
        *link = shape->next_in_bucket;
        table_bytes -= shape->arena.bytes;
        cf_constructor_discard(&shape->call, shape->arena);
      }
    }
  } while (table_bytes < bytes_before);
  sweep_at = 2 * table_bytes + SPARE_BYTES;
}

static uint32_t key_of(const struct cf_constructor *call) {
  uint32_t key = cf_crc(call->combiner, call->name, strlen(call->name));
  key = cf_crc(key, call->arguments, call->argument_count * sizeof *call->arguments);
  return cf_crc(key, call->children, call->child_count * sizeof *call->children);
}

static bool same_call(const struct cf_constructor *a, const struct cf_constructor *b) {
  return a->combiner == b->combiner && a->size == b->size && a->lower_bound == b->lower_bound &&
         a->extent == b->extent && a->argument_count == b->argument_count && a->child_count == b->child_count &&
         strcmp(a->name, b->name) == 0 &&
         memcmp(a->arguments, b->arguments, a->argument_count * sizeof *a->arguments) == 0 &&
         memcmp(a->children, b->children, a->child_count * sizeof *a->children) == 0;
}

uint64_t cf_child_copies(const struct cf_constructor *call, uint64_t i) {
  if (call->children[i]->call.size == 0)
    return 0;
  if (call->combiner == CF_TYPE_STRUCT)
    return call->arguments[1 + i];
  return call->combiner == CF_TYPE_NAMED ? 1 : call->size / call->children[i]->call.size;
}

static void find_element(struct cf_shape *shape) {
  const struct cf_constructor *call = &shape->call;
  if (call->combiner < CF_TYPE_DUP) {
    shape->element = shape;
    shape->untyped = strcmp(call->name, "MPI_BYTE") == 0 || strcmp(call->name, "MPI_PACKED") == 0;
    return;
  }
  bool is_first = true;
  for (uint64_t i = 0; i < call->child_count; i++) {
    const struct cf_shape *child = call->children[i];
    if (cf_child_copies(call, i) == 0)
      continue;
    shape->element = is_first || shape->element == child->element ? child->element : NULL;
    shape->untyped |= child->untyped;
    is_first = false;
  }
}

static struct cf_shape *build(const struct cf_constructor *call, struct cf_arena *arena) {
  struct cf_shape *shape = cf_arena_allocate(arena, sizeof *shape);
  struct cf_layout layout = cf_constructor_layout(call, arena);
  /* If MPI reads the call otherwise than we do, walking our layout could fault. */
  if (arena->failed || layout.size != (uint64_t)call->size)
    return NULL;
  *shape = (struct cf_shape){.call = *call, .layout = layout, .ids = {CF_NO_ID, CF_NO_ID}, .arena = *arena};
  shape->signature = cf_constructor_signature(call);
  find_element(shape);
  return shape;
}

struct cf_shape *cf_shape_intern(const struct cf_constructor *call, struct cf_arena *arena) {
  if (table_bytes > sweep_at)
    sweep();
  uint32_t key = key_of(call);
  struct cf_shape **bucket = &buckets[key % BUCKETS], *shape = *bucket;
  while (shape && !(shape->key == key && same_call(&shape->call, call)))
    shape = shape->next_in_bucket;
  if (!shape && (shape = build(call, arena))) {
    shape->key = key;
    shape->next_in_bucket = *bucket;
    *bucket = shape;
    table_bytes += shape->arena.bytes;
  } else {
    cf_constructor_discard(call, *arena);
  }
  if (shape)
    shape->references++;
  return shape;
}
