/* Memory is cut at the ends of a send and of the receives that it overlaps. Each piece that has no event of its own
 * becomes a gap:
 *
 *   receives            [--- A ---]     [------ B ------]
 *   send         [--------------------------------]
 *   gaps         [ own ]           [own][ B's part][rest]
 *
 * The detector then checks by CRC algebra that the send is its pieces end to end, and that B is too. A receive whose
 * memory has changed since proves nothing: it is forgotten, and its part of the send is the rank's own data. */
#include "gaps.h"
#include "crc.h"
#include "slice.h"
#include <string.h>

/* The previous send, unless something was received there since. Sending it again needs no more gaps. */
static struct cf_stretch previous;

static struct cf_stretch stretch_of(const struct cf_event *event) {
  return (struct cf_stretch){event->address, event->address + event->bytes, event->head, event->tail, event->crc};
}

static bool is_one_run(const struct cf_event *event) {
  return event->bytes && (event->record.flags & (CF_CONTIGUOUS | CF_TRUNCATED)) == CF_CONTIGUOUS;
}

static bool same_place(const struct cf_stretch *a, const struct cf_stretch *b) {
  return a->start == b->start && a->end == b->end;
}

/* The latest receive is filed only when it is needed: by then a reply to it has left, and nobody is kept waiting. */
static struct cf_stretch unfiled;

static void file_receive(void) {
  if (!unfiled.end)
    return;
  if (unfiled.start < previous.end && previous.start < unfiled.end)
    previous.end = 0;
  cf_received_add(unfiled);
  unfiled.end = 0;
}

void cf_remember_receive(const struct cf_event *receive) {
  if (!is_one_run(receive))
    return;
  file_receive();
  unfiled = stretch_of(receive);
}

/* Hashes part of a send. */
static struct cf_stretch part_of(const struct cf_stretch *send, uint64_t start, uint64_t end) {
  struct cf_stretch part = {.start = start > send->start ? start : send->start,
                            .end = end < send->end ? end : send->end};
  if (same_place(&part, send))
    return *send;
  const char *data = (const char *)(uintptr_t)part.start;
  uint64_t bytes = part.end - part.start, sampled = bytes < 8 ? bytes : 8;
  memcpy(&part.head, data, sampled);
  memcpy(&part.tail, data + bytes - sampled, sampled);
  part.crc = cf_crc(0, data, bytes);
  return part;
}

static void write_gap(const struct cf_event *send, struct cf_stretch gap) {
  if (gap.start == gap.end || (gap.start == send->address && gap.end - gap.start == send->bytes))
    return;
  cf_write_event(&(struct cf_event){.record = {.kind = CF_GAP, .flags = CF_CONTIGUOUS},
                                    .peer = -1,
                                    .comm = send->comm,
                                    .stack = send->stack,
                                    .type = send->type,
                                    .crc = gap.crc,
                                    .posted = send->posted,
                                    .bytes = gap.end - gap.start,
                                    .address = gap.start,
                                    .head = gap.head,
                                    .tail = gap.tail,
                                    .time = send->time});
}

void cf_write_gaps(const struct cf_event *event) {
  file_receive();
  struct cf_stretch send = stretch_of(event);
  if (!is_one_run(event) || (same_place(&send, &previous) && send.crc == previous.crc))
    return;
  previous = send;

  uint64_t explained = send.start; /* the send is accounted for up to here */
  struct cf_received *received;
  for (size_t position = cf_received_after(send.start); (received = cf_received_at(position, send.end));) {
    const struct cf_stretch *whole = &received->stretch;
    struct cf_stretch inside = part_of(&send, whole->start, whole->end), before, after;
    bool sticks_out = !same_place(&inside, whole);
    if (sticks_out ? !cf_slice(received, &inside, &before, &after) : inside.crc != whole->crc) {
      cf_received_forget(position);
      continue;
    }
    if (explained < inside.start)
      write_gap(event, part_of(&send, explained, inside.start));
    if (sticks_out) {
      write_gap(event, before);
      write_gap(event, inside);
      write_gap(event, after);
    }
    explained = inside.end;
    position++;
  }
  if (explained > send.start && explained < send.end)
    write_gap(event, part_of(&send, explained, send.end));
}
