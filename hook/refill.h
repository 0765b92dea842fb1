/* Tells the segments of one buffer that was ready from successive values that happen to be stored side by side.
 * Callers hold the lock. */
#ifndef CF_REFILL_H
#define CF_REFILL_H

#include "hook.h"

/* Call for every send: whether it adjoins the previous one, with data that was not there at the time. */
bool cf_is_refilled(const struct cf_event *send);

/* Call for every receive: data that arrived meanwhile is a segment being passed on. */
void cf_refill_note_receive(const struct cf_event *receive);

#endif
