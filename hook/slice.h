#ifndef CF_SLICE_H
#define CF_SLICE_H

#include "received.h"

/* Given the stretch of a receive that a send holds, finds the stretches before and after it, either of which may be
 * empty. False if the memory no longer holds what was received. The caller holds the lock. */
bool cf_slice(struct cf_received *received, const struct cf_stretch *inside, struct cf_stretch *before,
              struct cf_stretch *after);

#endif
