/* Linear probing, in a table that is at most half full and whose size is a power of two. */
#include "map.h"
#include <stdlib.h>

static size_t home_of(const struct cf_map *map, uint64_t key) { return cf_hash(0, key) & (map->capacity - 1); }

/* The key's slot, or the free one where it belongs. */
static struct cf_map_slot *find(const struct cf_map *map, uint64_t key) {
  size_t i = home_of(map, key);
  while (map->slots[i].value && map->slots[i].key != key)
    i = (i + 1) & (map->capacity - 1);
  return &map->slots[i];
}

void *cf_map_get(const struct cf_map *map, uint64_t key) { return map->count ? find(map, key)->value : NULL; }

static bool grow(struct cf_map *map) {
  struct cf_map grown = {.capacity = map->capacity ? 2 * map->capacity : 64, .count = map->count};
  grown.slots = calloc(grown.capacity, sizeof *grown.slots);
  if (!grown.slots)
    return false;
  for (size_t i = 0; i < map->capacity; i++)
    if (map->slots[i].value)
      *find(&grown, map->slots[i].key) = map->slots[i];
  free(map->slots);
  *map = grown;
  return true;
}

bool cf_map_put(struct cf_map *map, uint64_t key, void *value) {
  if (2 * map->count >= map->capacity && !cf_map_get(map, key) && !grow(map))
    return false;
  struct cf_map_slot *slot = find(map, key);
  map->count += !slot->value;
  *slot = (struct cf_map_slot){key, value};
  return true;
}

/* Later slots move back into the hole, unless that would put them before their home. */
void *cf_map_remove(struct cf_map *map, uint64_t key) {
  void *value = cf_map_get(map, key);
  if (!value)
    return NULL;
  size_t mask = map->capacity - 1, hole = (size_t)(find(map, key) - map->slots);
  for (size_t i = (hole + 1) & mask; map->slots[i].value; i = (i + 1) & mask) {
    if (((i - home_of(map, map->slots[i].key)) & mask) >= ((i - hole) & mask)) {
      map->slots[hole] = map->slots[i];
      hole = i;
    }
  }
  map->slots[hole].value = NULL;
  map->count--;
  return value;
}

void cf_map_clear(struct cf_map *map) {
  free(map->slots);
  *map = (struct cf_map){0};
}

uint64_t cf_hash_string(uint64_t hash, const char *string) {
  do
    hash = cf_hash(hash, (unsigned char)*string);
  while (*string++);
  return hash;
}
