#include "refill.h"
#include "memory.h"
#include <string.h>

/* What followed the previous send, as far as its page went. */
static struct {
  uint64_t address, bytes;
  char data[64];
} following;

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }

bool cf_is_refilled(const struct cf_event *send) {
  if (!send->bytes)
    return false;
  if (!(send->record.flags & CF_CONTIGUOUS)) {
    following.bytes = 0;
    return false;
  }
  bool refilled = send->address == following.address &&
                  memcmp((const void *)(uintptr_t)send->address, following.data, least(send->bytes, following.bytes));
  following.address = send->address + send->bytes;
  following.bytes = least(sizeof following.data, -following.address % CF_PAGE);
  cf_read_nearby(following.data, following.address, following.bytes);
  return refilled;
}

void cf_refill_note_receive(const struct cf_event *receive) {
  if (!receive->bytes)
    return;
  if (!(receive->record.flags & CF_CONTIGUOUS))
    following.bytes = 0;
  else if (receive->address + receive->bytes > following.address)
    following.bytes =
        receive->address > following.address ? least(following.bytes, receive->address - following.address) : 0;
}
