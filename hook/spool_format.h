/* The spool: one file a process, named *.spool, little-endian. src/record/spool reads it.
 *
 *   header, padded to CF_HEADER_BYTES | record | record | ...
 *
 * A record counts once `used` covers it, and `used` is stored last, so the file is valid at every instant.
 * Ids are the spool's own, count from 0 for each kind of definition, and are defined before their first use.
 * The same thing may be defined again under a new id; the importer interns definitions by content. */
#ifndef CF_SPOOL_FORMAT_H
#define CF_SPOOL_FORMAT_H

#include <stdint.h>

#define CF_MAGIC "CFSPOOL"
#define CF_VERSION 1
#define CF_HEADER_BYTES 4096
#define CF_NO_ID UINT32_MAX

/* schema/events.ts explains these kinds and flags, and the fields of cf_event. */
enum cf_kind { CF_SEND = 1, CF_RECEIVE, CF_GAP, CF_DECLARED, CF_COLLECTIVE };
enum cf_flag {
  CF_CONTIGUOUS = 1,
  CF_NONBLOCKING = 2,
  CF_ANY_SOURCE = 4,
  CF_ANY_TAG = 8,
  CF_SYNCHRONOUS = 16,
  CF_BUFFERED = 32,
  CF_NO_CRC = 64,
  CF_NO_SAMPLES = 128,
  CF_TRUNCATED = 256,
  CF_UNORDERED = 512,
  CF_REFILLED = 1024,
  CF_SENDRECV = 2048,
};

/* The other kinds of record. From CF_MODULE on they are definitions, whose text is JSON. */
enum cf_record_kind {
  CF_SHORT_REPEAT = 14,
  CF_REPEAT,
  CF_COMPLETION,
  CF_MODULE,  /* {"path", "buildId"}: the id in hexadecimal, or empty */
  CF_STACK,   /* innermost first; a frame is [module id, offset of the call] or {"function", "file", "line"} */
  CF_COMM,    /* {"key", "name", "creator", "members", "remote"}: see below */
  CF_TYPE,    /* {"element", "elementSize", "size", "extent", "derived", ...} */
  CF_CALL,    /* {"name", ...}: the arguments of a real collective */
  CF_WARNING, /* {"message"}: something that went unrecorded, in words for the user */
};
/* A communicator's key is a string, equal on all its processes and on no others. "members" and "remote" (null but for
 * an intercommunicator) list world ranks as runs [first, count, stride]; a process of another job is -1. A stack's
 * offset is the return address less one, as addr2line takes it for that module. */

/* Starts every record, whose length is a multiple of 8. `check` is cf_checksum of the record with `check` zero. */
struct cf_record {
  uint8_t kind;
  uint8_t slot; /* of an event or a repeat */
  uint16_t flags;
  uint32_t check;
};

struct cf_event {
  struct cf_record record;
  int32_t peer; /* a rank of the communicator, or of its remote group; -1 for none */
  int32_t tag;
  uint32_t comm, stack;
  uint32_t type; /* a CF_CALL id in a CF_COLLECTIVE event */
  uint32_t crc, signature;
  uint32_t posted, completed;
  float busy; /* in clock ticks */
  uint64_t bytes, address, head, tail;
  uint64_t time; /* in clock ticks */
};

/* An event that differs only in its flags and these fields from the latest one of its slot, whose place it takes.
 * A CF_SHORT_REPEAT ends before `tail`, which equals its `head`. */
struct cf_repeat {
  struct cf_record record;
  uint32_t crc;
  float busy;
  uint32_t time_step;   /* from the slot's event */
  uint16_t posted_step; /* likewise */
  uint16_t duration;    /* `completed` less `posted`, or 0 if `completed` is 0 */
  uint64_t head, tail;
};

/* A nonblocking send has completed. `event` counts events and repeats from 0; `busy` adds to the send's. */
struct cf_completion {
  struct cf_record record;
  uint64_t event;
  uint32_t completed;
  float busy;
};

/* Followed by `length` bytes of text, padded with zeros. Paths in it are raw bytes, and need not be valid UTF-8. */
struct cf_definition {
  struct cf_record record;
  uint32_t id, length;
};

/* A reading of the hook's clock beside the wall clock. Two of them turn ticks into nanoseconds. */
struct cf_clock_reading {
  uint64_t ticks, realtime_ns;
};

enum cf_state { CF_RUNNING = 1, CF_FINALIZED, CF_ABORTED };

/* The MPI call in progress, if `active`. `operation` is the send, receive or collective that it awaits (kind 0 if
 * none), with the stack and time of the call in progress, and a receive's capacity as its bytes. */
struct cf_blocked_call {
  uint32_t active, reserved;
  char function[40];
  struct cf_event operation;
};

struct cf_header {
  /* Written once. */
  char magic[8];
  uint32_t version;
  uint32_t check; /* cf_checksum of the part that is written once, with `check` zero */
  int32_t rank, world_size;
  uint32_t pid, has_samples;
  char job[64]; /* the launcher's name for the job, or empty */
  char host[128];
  char mpi_library[256];
  struct cf_clock_reading started;
  /* Updated as the program runs. */
  uint64_t used;       /* bytes of records */
  uint64_t used_check; /* ~used, stored with it; where that takes two stores, a kill may leave it one record ahead */
  uint32_t state;
  uint32_t stop_errno; /* nonzero: recording stopped early for this reason, as on a full disk */
  struct cf_clock_reading latest;
  struct cf_blocked_call blocked;
  uint32_t seal; /* 0 until the spool is finished; then cf_checksum of the bytes from `used` up to `blocked` */
};

/* A sum of 32-bit words with odd weights: any change to one word shows. */
static inline __attribute__((always_inline)) uint32_t cf_checksum(const void *data, uint64_t bytes) {
  typedef uint32_t __attribute__((may_alias)) word;
  const word *words = data;
  uint32_t sum = 0x636f6c6c;
#pragma GCC unroll 22
  for (uint32_t i = 0; i < bytes / 4; i++)
    sum += words[i] * (2 * i + 1);
  return sum;
}

#endif
