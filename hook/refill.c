#include "refill.h"
#include "memory.h"
#include <string.h>

/* What lay on each side of the previous send, as far as the pages of its ends went. */
static struct margin {
  uint64_t address, bytes;
  char data[64];
} before, after;

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }

static void remember(struct margin *margin, uint64_t address, uint64_t bytes) {
  margin->address = address;
  margin->bytes = bytes;
  cf_read_nearby(margin->data, address, bytes);
}

/* Compares the part of a margin that starts at `address`, which the send in hand covers. */
static bool has_changed(const struct margin *margin, uint64_t address, uint64_t bytes) {
  return memcmp((const void *)(uintptr_t)address, margin->data + (address - margin->address), bytes) != 0;
}

bool cf_is_refilled(const struct cf_event *send) {
  if (!send->bytes)
    return false;
  if (!(send->record.flags & CF_CONTIGUOUS)) {
    before.bytes = after.bytes = 0;
    return false;
  }
  uint64_t start = send->address, end = start + send->bytes, shared = least(send->bytes, before.bytes);
  bool refilled = (start == after.address && has_changed(&after, start, least(send->bytes, after.bytes))) ||
                  (end == before.address + before.bytes && has_changed(&before, end - shared, shared));
  uint64_t room = least(sizeof before.data, start % CF_PAGE);
  remember(&before, start - room, room);
  remember(&after, end, least(sizeof after.data, -end % CF_PAGE));
  return refilled;
}

void cf_refill_note_receive(const struct cf_event *receive) {
  if (!receive->bytes)
    return;
  uint64_t start = receive->address, end = start + receive->bytes;
  bool is_contiguous = receive->record.flags & CF_CONTIGUOUS;
  if (!is_contiguous || (end > before.address && start < before.address + before.bytes))
    before.bytes = 0;
  if (!is_contiguous || end > after.address)
    after.bytes = is_contiguous && start > after.address ? least(after.bytes, start - after.address) : 0;
}
