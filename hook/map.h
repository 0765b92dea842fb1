/* A hash map from 64-bit keys to pointers. A zeroed one is empty. */
#ifndef CF_MAP_H
#define CF_MAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cf_map {
  struct cf_map_slot {
    uint64_t key;
    void *value; /* NULL in a free slot */
  } * slots;
  size_t capacity, count;
};

/* The key of an MPI handle, which is a pointer in some libraries and an integer in others. */
#define CF_KEY(handle) ((uint64_t)(uintptr_t)(handle))

/* NULL if the key is absent. */
void *cf_map_get(const struct cf_map *map, uint64_t key);

/* Adds or replaces a value, which is not NULL. False if memory has run out. */
bool cf_map_put(struct cf_map *map, uint64_t key, void *value);

/* Returns the value that was there, or NULL. */
void *cf_map_remove(struct cf_map *map, uint64_t key);
void cf_map_clear(struct cf_map *map);

/* Continues a hash, which is 0 at the start. */
static inline uint64_t cf_hash(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15 + 1;
  return hash ^ hash >> 32;
}

uint64_t cf_hash_string(uint64_t hash, const char *string);

#endif
