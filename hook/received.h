/* The latest contiguous receives, in order of address. No two overlap. Callers hold the lock. */
#ifndef CF_RECEIVED_H
#define CF_RECEIVED_H

#include "hook.h"

enum { CF_RECEIVES_REMEMBERED = 2048 };

/* The memory from `start` up to `end`, and what it held. */
struct cf_stretch {
  uint64_t start, end, head, tail;
  uint32_t crc;
};

struct cf_received {
  struct cf_stretch stretch;
  uint32_t *prefixes; /* see slice.c; NULL until a send cuts the receive */
};

/* Adds a receive, and forgets those that it overlaps. */
void cf_received_add(struct cf_stretch stretch);

/* The position of the first receive that ends after an address. */
size_t cf_received_after(uint64_t address);

/* The receive at a position, or NULL if there is none or it does not start before `end`. */
struct cf_received *cf_received_at(size_t position, uint64_t end);

/* Forgets a receive. Later ones move down. */
void cf_received_forget(size_t position);

#endif
