#ifndef CF_PROBE_H
#define CF_PROBE_H

#include "hook.h"

/* A receive of the very message that this thread has just probed takes over the probe's wildcards and its time in
 * MPI: the two calls are one receive. The caller holds the lock. */
void cf_inherit_from_probe(struct cf_event *receive);

#endif
