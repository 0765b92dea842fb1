/* Questions to MPI that must not run the program's error handlers. Callers hold the lock. */
#ifndef CF_HANDLES_H
#define CF_HANDLES_H

#include "hook.h"

struct cf_saved_handlers {
  MPI_Errhandler world, self;
};

/* Makes errors that belong to no communicator come back as codes. Not with threads, which would notice. */
struct cf_saved_handlers cf_silence_errors(void);
/* The same for MPI_Request_get_status, which in Open MPI runs no handler anyway. */
struct cf_saved_handlers cf_silence_request_errors(void);
void cf_restore_errors(struct cf_saved_handlers saved);

/* Whether the communicator has the hint mpi_assert_allow_overtaking. */
bool cf_allows_overtaking(MPI_Comm comm, uint32_t id);

#endif
