/* From handles to shapes. MPI reuses a freed handle at once, so a derived type carries its cf_type as an attribute,
 * whose deletion tells of its end whichever binding freed it. A small cache in front spares most lookups any MPI call.
 */
#include "crc.h"
#include "datatype_shape.h"
#include "hook.h"

#include <stdlib.h>
#include <string.h>

#define CACHE_BITS 10

struct cf_type {
  MPI_Datatype handle;
  struct cf_shape *shape;
  int64_t shift;
  uint64_t references;
  uint64_t signed_bytes; /* the length that `signature` was last computed for */
  uint32_t signature;
  struct cf_type *next; /* among the predefined types, or among the freed ones */
};

static struct cf_type *cache[1 << CACHE_BITS], *predefined, *freed;
static int keyval = MPI_KEYVAL_INVALID;

static struct cf_type **cache_slot(MPI_Datatype handle) {
  return &cache[(uint64_t)(uintptr_t)handle * 0x9e3779b97f4a7c15u >> (64 - CACHE_BITS)];
}

void cf_type_retain(struct cf_type *type) {
  if (type)
    type->references++;
}

void cf_type_release(struct cf_type *type) {
  if (type && --type->references == 0) {
    cf_shape_release(type->shape);
    free(type);
  }
}

/* MPI calls this from any thread, perhaps under its own lock, so it only leaves a note for the next lookup. */
static int note_freed(MPI_Datatype handle, int key, void *attribute, void *state) {
  (void)handle, (void)key, (void)state;
  struct cf_type *type = attribute;
  type->next = __atomic_load_n(&freed, __ATOMIC_RELAXED);
  while (!__atomic_compare_exchange_n(&freed, &type->next, type, true, __ATOMIC_RELEASE, __ATOMIC_RELAXED))
    continue;
  return MPI_SUCCESS;
}

static void forget_freed(void) {
  for (struct cf_type *type = __atomic_exchange_n(&freed, NULL, __ATOMIC_ACQUIRE), *next; type; type = next) {
    next = type->next;
    if (*cache_slot(type->handle) == type)
      *cache_slot(type->handle) = NULL;
    cf_type_release(type);
  }
}

static struct cf_type *decode(MPI_Datatype handle) {
  struct cf_type *type = malloc(sizeof *type);
  int64_t shift;
  struct cf_shape *shape = type ? cf_shape_decode(handle, &shift) : NULL;
  if (!shape) {
    free(type);
    cf_warn("A datatype could not be decoded, so the contents of its messages are not recorded.");
    return NULL;
  }
  *type = (struct cf_type){.handle = handle, .shape = shape, .shift = shift, .references = 1};
  return type;
}

static struct cf_type *find_predefined(MPI_Datatype handle) {
  struct cf_type *type = predefined;
  while (type && type->handle != handle)
    type = type->next;
  if (!type && (type = decode(handle))) {
    type->next = predefined;
    predefined = type;
  }
  return type;
}

static struct cf_type *find_derived(MPI_Datatype handle) {
  if (keyval == MPI_KEYVAL_INVALID &&
      PMPI_Type_create_keyval(MPI_TYPE_NULL_COPY_FN, note_freed, &keyval, NULL) != MPI_SUCCESS)
    return NULL;
  struct cf_type *type = NULL;
  int found = 0;
  if (PMPI_Type_get_attr(handle, keyval, &type, &found) != MPI_SUCCESS)
    return NULL;
  if (!found && (type = decode(handle)) && PMPI_Type_set_attr(handle, keyval, type) != MPI_SUCCESS) {
    cf_type_release(type);
    return NULL;
  }
  return type;
}

struct cf_type *cf_type_at_hand(MPI_Datatype handle) {
  if (__atomic_load_n(&freed, __ATOMIC_RELAXED))
    forget_freed();
  struct cf_type *type = *cache_slot(handle);
  return type && type->handle == handle ? type : NULL;
}

struct cf_type *cf_type_of(MPI_Datatype handle) {
  struct cf_type **slot = cache_slot(handle);
  if (cf_type_at_hand(handle))
    return *slot;
  if (handle == MPI_DATATYPE_NULL || !handle)
    return NULL;
  return *slot = cf_handle_is_predefined(handle) ? find_predefined(handle) : find_derived(handle);
}

uint32_t cf_type_id(struct cf_type *type) {
  static uint32_t unknown_id = CF_NO_ID;
  bool shifted = type && type->shift != 0;
  uint32_t *id = type ? &type->shape->ids[shifted] : &unknown_id;
  if (*id == CF_NO_ID) {
    const char *json = cf_shape_json(type ? type->shape : NULL, shifted);
    size_t length = strlen(json);
    *id = cf_define(CF_TYPE, json, length);
    if (type)
      type->shape->checksums[shifted] = cf_crc(0, json, length);
  }
  return *id;
}

uint32_t cf_type_checksum(struct cf_type *type) {
  cf_type_id(type);
  return type ? type->shape->checksums[type->shift != 0] : 0;
}

uint64_t cf_type_size(const struct cf_type *type) { return type ? type->shape->call.size : 0; }

uint32_t cf_type_signature(struct cf_type *type, uint64_t bytes) {
  if (!type)
    return 0;
  if (type->signed_bytes != bytes) {
    type->signature = cf_shape_signature(type->shape, bytes).hash;
    type->signed_bytes = bytes;
  }
  return type->signature;
}

const char *cf_type_signature_text(struct cf_type *type) { return cf_shape_signature_text(type ? type->shape : NULL); }

void cf_type_locate(struct cf_type *type, const void *buffer, uint64_t bytes, struct cf_digest *digest) {
  *digest = (struct cf_digest){.address = (uintptr_t)buffer, .signature = cf_type_signature(type, bytes)};
  if (!type)
    return;
  const struct cf_layout *layout = &type->shape->layout;
  digest->address += type->shift + layout->first;
  digest->contiguous =
      bytes <= layout->leading_run || (layout->count == 0 && (int64_t)layout->size == type->shape->call.extent);
}

void cf_type_digest(struct cf_type *type, const void *buffer, uint64_t bytes, struct cf_digest *digest) {
  cf_type_locate(type, buffer, bytes, digest);
  uint64_t size = cf_type_size(type);
  if (size == 0)
    return;
  if (digest->contiguous) {
    cf_run_hash(bytes, digest);
  } else {
    struct cf_layout array = cf_layout_repeat(&type->shape->layout, (bytes - 1) / size + 1, type->shape->call.extent);
    cf_layout_hash(&array, bytes, digest);
  }
}
