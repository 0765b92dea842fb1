/* Recognises a call stack without unwinding it. `top` is the place of its innermost return address.
 * Callers hold the lock. */
#ifndef CF_STACK_SHORTCUT_H
#define CF_STACK_SHORTCUT_H

#include "stack.h"

/* The id of the present stack, or CF_NO_ID if it is not among those that were learnt. */
uint32_t cf_shortcut_find(void *const *top);

/* Offers the present stack, as an unwinder gave it, to be learnt. */
void cf_shortcut_offer(void *const *top, void *const *frames, int count, uint32_t id);

#endif
