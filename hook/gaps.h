/* Gap events: the hashes that the detector lacks to relate a send to earlier receives. Callers hold the lock. */
#ifndef CF_GAPS_H
#define CF_GAPS_H

#include "hook.h"

void cf_remember_receive(const struct cf_event *receive);

/* Call directly after writing the send's event. */
void cf_write_gaps(const struct cf_event *send);

#endif
