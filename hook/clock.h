/* The clock behind cf_now: the processor's cycle counter where it runs at a constant rate. */
#ifndef CF_CLOCK_H
#define CF_CLOCK_H

#include "hook.h"

void cf_clock_start(void);
struct cf_clock_reading cf_clock_read(void);

#endif
