/* The writer of the spool, beyond what hook.h declares. Callers hold the lock. */
#ifndef CF_SPOOL_H
#define CF_SPOOL_H

#include "hook.h"

/* Creates this process's spool, with the header's first part. On failure it returns false and sets errno. */
bool cf_spool_open(const char *directory, struct cf_header *header);

/* Notes the present as the end of the run, so far. */
void cf_spool_note_time(void);
void cf_spool_set_state(enum cf_state state);

/* Gives back the space that was allocated ahead. Later records are dropped. */
void cf_spool_close(void);

/* Protects the header with a checksum. Nothing in it may change afterwards. */
void cf_spool_seal(void);

/* Ends the recording early, and says why in the header. */
void cf_spool_stop(int error);

void cf_write_completion(uint64_t event, uint32_t completed, float busy);

struct cf_spool_position {
  uint64_t used, events;
};
struct cf_spool_position cf_spool_position(void);

/* Takes back the events between two positions, which is possible while nothing has followed them. */
bool cf_spool_retract(struct cf_spool_position from, struct cf_spool_position to);

/* Whether this thread has called cf_block, and not yet cf_unblock. */
extern CF_THREAD_LOCAL bool cf_blocked_here;

#endif
