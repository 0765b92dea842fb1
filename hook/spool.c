/* The spool is written through a window that slides along the file, so memory stays the same however long the run. */
#define _GNU_SOURCE
#include "spool.h"
#include "clock.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* A short run takes little space. A long one gets windows of one huge page, which are a third of the cost to fill. */
enum { SMALL_WINDOW = 64 << 10, LARGE_WINDOW = 2 << 20, TICKS_BETWEEN_READINGS = 1 << 22 };

static int file = -1;
static struct cf_header *header;
static char *window;
static uint64_t window_start, window_end; /* offsets in the file */
static uint64_t events;
static uint32_t definitions[CF_WARNING + 1];

/* Allocates before it maps: on a full disk, a write to a hole would raise SIGBUS. */
static void *allocate_and_map(uint64_t start, uint64_t bytes) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && start + bytes > limit.rlim_cur) {
    errno = EFBIG; /* trying would raise SIGXFSZ */
    return NULL;
  }
  do
    errno = posix_fallocate(file, (off_t)start, (off_t)bytes);
  while (errno == EINTR);
  void *memory = errno ? MAP_FAILED : mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, (off_t)start);
  return memory == MAP_FAILED ? NULL : memory;
}

bool cf_spool_open(const char *directory, struct cf_header *first) {
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%s/rank-%d-XXXXXX.spool", directory, first->rank);
  file = mkostemps(path, (int)strlen(".spool"), O_CLOEXEC);
  if (file < 0)
    return false;
  header = allocate_and_map(0, CF_HEADER_BYTES);
  if (!header) {
    int error = errno;
    unlink(path);
    cf_spool_close();
    errno = error;
    return false;
  }
  first->started = cf_clock_read();
  first->check = cf_checksum(first, offsetof(struct cf_header, used));
  first->used_check = ~first->used;
  first->state = CF_RUNNING;
  first->latest = cf_clock_read();
  *header = *first;
  return true;
}

static void unmap_window(void) {
  if (window)
    munmap(window, window_end - window_start);
  window = NULL;
  window_start = window_end = 0;
}

void cf_spool_close(void) {
  cf_hook.active = false;
  if (file < 0)
    return;
  unmap_window();
  /* If this fails the file is merely longer than it need be. */
  int ignored __attribute__((unused)) = header ? ftruncate(file, (off_t)(CF_HEADER_BYTES + header->used)) : 0;
  close(file);
  file = -1;
}

void cf_spool_seal(void) {
  header->seal = cf_checksum(&header->used, offsetof(struct cf_header, blocked) - offsetof(struct cf_header, used));
}

void cf_spool_stop(int error) {
  if (file >= 0)
    header->stop_errno = (uint32_t)error;
  cf_spool_close();
}

static __attribute__((noinline)) bool slide_window(uint64_t offset, uint64_t bytes) {
  if (file < 0)
    return false;
  uint64_t unit = offset + bytes > LARGE_WINDOW ? LARGE_WINDOW : SMALL_WINDOW;
  uint64_t start = offset - offset % unit, end = (offset + bytes + unit - 1) / unit * unit;
  unmap_window();
  window = allocate_and_map(start, end - start);
  if (!window) {
    cf_spool_stop(errno);
    return false;
  }
  if (unit == LARGE_WINDOW)
    madvise(window, end - start, MADV_HUGEPAGE);
  window_start = start;
  window_end = end;
  return true;
}

/* Room for the next record, or NULL once recording has stopped. */
static inline void *reserve(uint64_t bytes) {
  uint64_t offset = CF_HEADER_BYTES + header->used;
  if ((offset < window_start || offset + bytes > window_end) && !slide_window(offset, bytes))
    return NULL;
  return window + (offset - window_start);
}

/* Both words in one store, which no kill can split. */
static void set_used(uint64_t used) {
  typedef uint64_t __attribute__((vector_size(16), may_alias)) pair;
  _Static_assert(offsetof(struct cf_header, used) % sizeof(pair) == 0, "the store must be aligned");
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  *(volatile pair *)&header->used = (pair){used, ~used};
}

/* The record's `check` is zero so far. */
static inline __attribute__((always_inline)) void commit(struct cf_record *record, uint64_t bytes) {
  record->check = cf_checksum(record, bytes);
  set_used(header->used + bytes);
}

void cf_spool_note_time(void) { header->latest = cf_clock_read(); }
/* MPICH's MPI_Abort may return, and the program then runs on until it is killed. */
void cf_spool_set_state(enum cf_state state) {
  if (header->state != CF_ABORTED)
    header->state = state;
}

/* A killed process has no time for a last reading, so the latest one is never far behind. */
static void keep_time(uint64_t now) {
  if (now > header->latest.ticks + TICKS_BETWEEN_READINGS)
    cf_spool_note_time();
}

/* A loop sends from the same places again and again, and fresh pages of spool cost more than anything else here. */
static struct cf_event slots[UINT8_MAX + 1];

static uint8_t slot_of(const struct cf_event *event) {
  uint64_t key = event->address + ((uint64_t)event->stack << 48) + ((uint64_t)event->peer << 32) +
                 ((uint64_t)event->tag << 20) + event->record.kind;
  return (uint8_t)(key * 0x9e3779b97f4a7c15 >> 56);
}

static bool repeats(const struct cf_event *event, const struct cf_event *last) {
  return event->record.kind == last->record.kind && event->peer == last->peer && event->tag == last->tag &&
         event->comm == last->comm && event->stack == last->stack && event->type == last->type &&
         event->signature == last->signature && event->bytes == last->bytes && event->address == last->address &&
         event->time - last->time <= UINT32_MAX && event->posted - last->posted <= UINT16_MAX &&
         (!event->completed || event->completed - event->posted - 1 < UINT16_MAX);
}

static inline __attribute__((always_inline)) void write_repeat(const struct cf_event *event, struct cf_record record,
                                                               uint64_t head, uint64_t tail, enum cf_record_kind kind) {
  uint64_t bytes = kind == CF_REPEAT ? sizeof(struct cf_repeat) : offsetof(struct cf_repeat, tail);
  struct cf_repeat *repeat = reserve(bytes);
  if (!repeat)
    return;
  struct cf_event *last = &slots[record.slot];
  record.kind = (uint8_t)kind;
  repeat->record = record;
  repeat->crc = event->crc;
  repeat->busy = event->busy;
  repeat->time_step = (uint32_t)(event->time - last->time);
  repeat->posted_step = (uint16_t)(event->posted - last->posted);
  repeat->duration = event->completed ? (uint16_t)(event->completed - event->posted) : 0;
  repeat->head = head;
  if (kind == CF_REPEAT)
    repeat->tail = tail;
  last->time = event->time;
  last->posted = event->posted;
  commit(&repeat->record, bytes);
}

static void write_whole(const struct cf_event *event, struct cf_record record, uint64_t head, uint64_t tail) {
  struct cf_event *copy = reserve(sizeof *copy);
  if (!copy)
    return;
  *copy = slots[record.slot] = *event;
  copy->record = record;
  copy->head = head;
  copy->tail = tail;
  commit(&copy->record, sizeof *copy);
}

uint64_t cf_write_event(const struct cf_event *event) {
  struct cf_record record = {event->record.kind, slot_of(event), event->record.flags, 0};
  record.flags |= cf_hook.samples ? 0 : CF_NO_SAMPLES;
  uint64_t head = cf_hook.samples ? event->head : 0, tail = cf_hook.samples ? event->tail : 0;
  keep_time(event->time);
  if (!repeats(event, &slots[record.slot]))
    write_whole(event, record, head, tail);
  else if (head == tail)
    write_repeat(event, record, head, tail, CF_SHORT_REPEAT);
  else
    write_repeat(event, record, head, tail, CF_REPEAT);
  return events++;
}

void cf_write_completion(uint64_t event, uint32_t completed, float busy) {
  struct cf_completion *completion = reserve(sizeof *completion);
  if (!completion)
    return;
  *completion = (struct cf_completion){{.kind = CF_COMPLETION}, event, completed, busy};
  commit(&completion->record, sizeof *completion);
}

uint32_t cf_define(enum cf_record_kind kind, const char *json, size_t length) {
  uint64_t bytes = sizeof(struct cf_definition) + (length + 7) / 8 * 8;
  struct cf_definition *definition = reserve(bytes);
  if (definition) {
    memset(definition, 0, bytes);
    *definition = (struct cf_definition){{.kind = (uint8_t)kind}, definitions[kind], (uint32_t)length};
    memcpy(definition + 1, json, length);
    commit(&definition->record, bytes);
  }
  return definitions[kind]++;
}

struct cf_spool_position cf_spool_position(void) {
  return (struct cf_spool_position){header->used, events};
}

bool cf_spool_retract(struct cf_spool_position from, struct cf_spool_position to) {
  if (header->used != to.used || file < 0)
    return false;
  set_used(from.used);
  events = from.events;
  memset(slots, 0, sizeof slots);
  return true;
}

CF_THREAD_LOCAL bool cf_blocked_here;
static const bool *blocked_thread; /* there is one slot, which the latest thread to block takes */

/* A function's name as the slot holds it. Names are literals, so their addresses tell them apart. */
static const char *padded(const char *function) {
  static struct {
    const char *function;
    char text[sizeof header->blocked.function];
  } names[61];
  __auto_type name = &names[(uint32_t)(uintptr_t)function % CF_LENGTH(names)];
  if (name->function != function)
    strncpy(name->text, name->function = function, sizeof name->text - 1);
  return name->text;
}

void cf_block(const char *function, const struct cf_event *operation) {
  struct cf_blocked_call *slot = &header->blocked;
  slot->active = 0;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  memcpy(slot->function, padded(function), sizeof slot->function);
  slot->operation = *operation;
  slot->operation.head = slot->operation.tail = 0;
  keep_time(operation->time);
  __atomic_store_n(&slot->active, file >= 0, __ATOMIC_RELEASE);
  cf_blocked_here = true;
  blocked_thread = &cf_blocked_here;
}

void cf_unblock(void) {
  cf_blocked_here = false;
  if (blocked_thread == &cf_blocked_here)
    header->blocked.active = 0;
}
