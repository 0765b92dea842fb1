/* Reading memory that the program has not vouched for. Callers hold the lock. */
#ifndef CF_MEMORY_H
#define CF_MEMORY_H

#include "hook.h"

/* No system has smaller pages: memory in the same one as a readable byte is readable. */
enum { CF_PAGE = 4096 };

/* Copies memory that may have been freed or unmapped, or returns false. It costs a system call. */
bool cf_read_safely(void *to, uint64_t from, uint64_t bytes);

/* Copies memory of a page that is known to be readable, unseen by the sanitizers. */
void cf_read_nearby(void *to, uint64_t from, uint64_t bytes);

/* Whether a buffer is in a device's memory, which the host cannot read. */
bool cf_is_on_device(const void *buffer, MPI_Datatype type);

#endif
