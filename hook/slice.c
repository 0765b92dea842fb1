/* One receive may be cut into thousands of sends, and hashing the rest of it each time would be quadratic. So it is
 * read once, at the first cut, for the CRC of its prefix at every page boundary. After that a cut reads only the two
 * pages that it falls in:
 *
 *   receive    |........:.......|==== inside ====|.....:..........|
 *   prefixes   0        P1               P2            P3         its CRC
 *
 * P1 continued up to the cut is the CRC of what comes before. Continued through `inside` and on to the next boundary
 * it must give P3, which proves the slice unchanged. The CRC of what comes after then follows by algebra. */
#include "slice.h"
#include "crc.h"
#include "memory.h"
#include <stdlib.h>

static char scratch[16 * CF_PAGE];

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }
static uint64_t most(uint64_t a, uint64_t b) { return a > b ? a : b; }
static uint64_t page_start(uint64_t address) { return address - address % CF_PAGE; }

/* The index of the prefix that ends at a page boundary, or at either end of the receive. */
static size_t prefix_index(const struct cf_stretch *whole, uint64_t address) {
  return address == whole->start ? 0 : (address + CF_PAGE - 1) / CF_PAGE - whole->start / CF_PAGE;
}

/* The pages that hold part of the send are readable. Any other may have been unmapped. */
static bool fetch(void *to, uint64_t start, uint64_t end, const struct cf_stretch *inside) {
  if (start == end)
    return true;
  if (start < page_start(inside->start) || page_start(end - 1) > page_start(inside->end - 1))
    return cf_read_safely(to, start, end - start);
  cf_read_nearby(to, start, end - start);
  return true;
}

static bool find_prefixes(struct cf_received *received, const struct cf_stretch *inside) {
  const struct cf_stretch *whole = &received->stretch;
  uint32_t *prefix = received->prefixes = malloc((prefix_index(whole, whole->end) + 1) * sizeof *prefix);
  if (!prefix)
    return false;
  *prefix = 0;
  for (uint64_t start = whole->start, end; start < whole->end; start = end) {
    end = least(whole->end, page_start(start) + sizeof scratch);
    if (!fetch(scratch, start, end, inside))
      return false;
    for (uint64_t from = start, to; from < end; from = to, prefix++) {
      to = least(end, page_start(from) + CF_PAGE);
      prefix[1] = cf_crc(*prefix, scratch + (from - start), to - from);
    }
  }
  return *prefix == whole->crc;
}

static uint32_t continue_crc(uint32_t crc, uint64_t start, uint64_t end) {
  cf_read_nearby(scratch, start, end - start);
  return cf_crc(crc, scratch, end - start);
}

/* A buffer that was refilled with a message of another size nearly always fails this, which reads nothing. */
static bool samples_agree(const struct cf_stretch *whole, const struct cf_stretch *inside) {
  uint64_t bytes = least(8, inside->end - inside->start), unused_bits = 64 - 8 * bytes;
  bool head_differs = inside->start == whole->start && (inside->head ^ whole->head) << unused_bits;
  bool tail_differs = inside->end == whole->end && bytes == 8 && inside->tail != whole->tail;
  return !head_differs && !tail_differs;
}

bool cf_slice(struct cf_received *received, const struct cf_stretch *inside, struct cf_stretch *before,
              struct cf_stretch *after) {
  const struct cf_stretch *whole = &received->stretch;
  if (!samples_agree(whole, inside) || (!received->prefixes && !find_prefixes(received, inside)))
    return false;
  uint64_t from = most(whole->start, page_start(inside->start));
  uint64_t to = least(whole->end, page_start(inside->end - 1) + CF_PAGE);
  uint32_t up_to_start = continue_crc(received->prefixes[prefix_index(whole, from)], from, inside->start);
  uint32_t up_to_end = cf_crc_concatenate(up_to_start, inside->crc, inside->end - inside->start);
  if (continue_crc(up_to_end, inside->end, to) != received->prefixes[prefix_index(whole, to)])
    return false;

  /* Concatenating adds the second CRC to a function of the first, so the second is what the whole has in excess. */
  uint32_t rest = whole->crc ^ cf_crc_concatenate(up_to_end, 0, whole->end - inside->end);
  *before = (struct cf_stretch){.start = whole->start, .end = inside->start, .crc = up_to_start};
  *after = (struct cf_stretch){.start = inside->end, .end = whole->end, .crc = rest};
  if (!fetch(&before->tail, most(before->start, before->end - 8), before->end, inside) ||
      !fetch(&after->head, after->start, least(after->end, after->start + 8), inside))
    return false;
  before->head = before->end - before->start > 8 ? whole->head : before->tail;
  after->tail = after->end - after->start > 8 ? whole->tail : after->head;
  return true;
}
