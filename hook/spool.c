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

enum { SMALLEST_WINDOW = 64 << 10, LARGEST_WINDOW = 1 << 20, TICKS_BETWEEN_READINGS = 1 << 22 };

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

static bool slide_window(uint64_t offset, uint64_t bytes) {
  if (file < 0)
    return false;
  uint64_t start = offset - offset % SMALLEST_WINDOW;
  uint64_t ahead = start < LARGEST_WINDOW ? start : LARGEST_WINDOW;
  uint64_t end = (offset + bytes + ahead) / SMALLEST_WINDOW * SMALLEST_WINDOW + SMALLEST_WINDOW;
  unmap_window();
  window = allocate_and_map(start, end - start);
  if (!window) {
    cf_spool_stop(errno);
    return false;
  }
  window_start = start;
  window_end = end;
  return true;
}

/* Room for the next record, or NULL once recording has stopped. */
static void *reserve(uint64_t bytes) {
  uint64_t offset = CF_HEADER_BYTES + header->used;
  if ((offset < window_start || offset + bytes > window_end) && !slide_window(offset, bytes))
    return NULL;
  return window + (offset - window_start);
}

static void set_used(uint64_t used) {
  __atomic_store_n(&header->used_check, ~used, __ATOMIC_RELEASE);
  __atomic_store_n(&header->used, used, __ATOMIC_RELEASE);
}

static inline void commit(struct cf_record *record, uint64_t bytes) {
  record->check = 0;
  record->check = cf_checksum(record, bytes);
  set_used(header->used + bytes);
}

void cf_spool_note_time(void) { header->latest = cf_clock_read(); }
void cf_spool_set_state(enum cf_state state) { header->state = state; }

/* A killed process has no time for a last reading, so the latest one is never far behind. */
static void keep_time(uint64_t now) {
  if (now > header->latest.ticks + TICKS_BETWEEN_READINGS)
    cf_spool_note_time();
}

uint64_t cf_write_event(const struct cf_event *event) {
  struct cf_event *copy = reserve(sizeof *copy);
  if (!copy)
    return events;
  *copy = *event;
  if (!cf_hook.samples) {
    copy->head = copy->tail = 0;
    copy->record.flags |= CF_NO_SAMPLES;
  }
  keep_time(event->time);
  commit(&copy->record, sizeof *copy);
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
  if (header->used != to.used || to.used - from.used != (to.events - from.events) * sizeof(struct cf_event))
    return false;
  /* The reverse of appending, so that `used_check` is never more than one record ahead. */
  for (; events > from.events; events--) {
    __atomic_store_n(&header->used, header->used - sizeof(struct cf_event), __ATOMIC_RELEASE);
    set_used(header->used);
  }
  return true;
}

CF_THREAD_LOCAL bool cf_blocked_here;
static const bool *blocked_thread; /* there is one slot, which the latest thread to block takes */

void cf_block(const char *function, const struct cf_event *operation) {
  static const char *shown;
  struct cf_blocked_call *slot = &header->blocked;
  slot->active = 0;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  if (function != shown)
    strncpy(slot->function, shown = function, sizeof slot->function - 1);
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
