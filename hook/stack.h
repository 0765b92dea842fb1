/* Call stacks: native ones, and Python's under mpi4py. */
#ifndef CF_STACK_H
#define CF_STACK_H

#include "hook.h"

/* The frames that are kept, and those that are unwound: the first few are the hook's and the binding's. */
enum { CF_STACK_DEPTH = 24, CF_FRAMES_UNWOUND = CF_STACK_DEPTH + 8 };

/* Picks the unwinder. COLLFIND_UNWIND=glibc forces the slower one. */
void cf_stacks_start(void);

/* The id of the stack with this hash, or CF_NO_ID. The caller of these two holds the lock. */
uint32_t cf_stack_lookup(uint64_t hash);
void cf_stack_remember(uint64_t hash, uint32_t id);

/* Finds the interpreter's functions, if the process has one. */
void cf_python_start(void);

/* The id of this thread's Python stack, or CF_NO_ID if it has none. It waits for the GIL, so never hold the lock. */
uint32_t cf_python_stack_id(void);

#endif
