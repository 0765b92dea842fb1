/* Receives take the slots of a ring in turn, so the oldest goes first. `sorted` lists the slots that are in use. */
#include "received.h"
#include <stdlib.h>
#include <string.h>

static struct cf_received slots[CF_RECEIVES_REMEMBERED]; /* a free one ends at 0 */
static uint16_t sorted[CF_RECEIVES_REMEMBERED];
static size_t remembered, next_slot;

size_t cf_received_after(uint64_t address) {
  size_t low = 0, high = remembered;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (slots[sorted[middle]].stretch.end > address)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

struct cf_received *cf_received_at(size_t position, uint64_t end) {
  return position < remembered && slots[sorted[position]].stretch.start < end ? &slots[sorted[position]] : NULL;
}

static void clear(struct cf_received *received) {
  if (received->prefixes)
    free(received->prefixes);
  received->prefixes = NULL;
  received->stretch.end = 0;
}

/* Replaces `old` entries of the list by room for `new` ones. */
static void splice(size_t position, size_t old, size_t new) {
  for (size_t i = position; i < position + old; i++)
    clear(&slots[sorted[i]]);
  if (old != new)
    memmove(&sorted[position + new], &sorted[position + old], (remembered - position - old) * sizeof *sorted);
  remembered = remembered - old + new;
}

void cf_received_forget(size_t position) { splice(position, 1, 0); }

void cf_received_add(struct cf_stretch stretch) {
  struct cf_received *slot = &slots[next_slot];
  if (slot->stretch.end)
    cf_received_forget(cf_received_after(slot->stretch.start));
  size_t position = cf_received_after(stretch.start), overlapped = 0;
  while (cf_received_at(position + overlapped, stretch.end))
    overlapped++;
  splice(position, overlapped, 1);
  slot->stretch = stretch;
  sorted[position] = (uint16_t)next_slot;
  next_slot = (next_slot + 1) % CF_RECEIVES_REMEMBERED;
}
