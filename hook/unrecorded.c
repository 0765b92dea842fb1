/* Ways to move data that are not recorded. They pass through, and the trace warns of them. */
#include "hook.h"

void cf_note_unrecorded(const char *what) {
  static const char *latest;
  cf_lock();
  if (what != latest)
    cf_warn("The program uses %s communication, which is not recorded.", latest = what);
  cf_unlock();
}

#define UNRECORDED(name, what, parameters, arguments)                                                                  \
  CF_WRAP(name, parameters, arguments) {                                                                               \
    cf_note_unrecorded(what);                                                                                          \
    return next arguments;                                                                                             \
  }

/* Every access to a window lies in an epoch, so the calls that open one stand for all the puts and gets.
 * MPI_Win_fence, the fourth, is among the collectives. */
UNRECORDED(Win_start, "one-sided", (MPI_Group group, int mode, MPI_Win window), (group, mode, window))
UNRECORDED(Win_lock, "one-sided", (int type, int rank, int mode, MPI_Win window), (type, rank, mode, window))
UNRECORDED(Win_lock_all, "one-sided", (int mode, MPI_Win window), (mode, window))

#if CF_HAS_MPI_4
#define PARTITIONED(name, constness)                                                                                   \
  UNRECORDED(name, "partitioned",                                                                                      \
             (constness void *buffer, int partitions, MPI_Count count, MPI_Datatype type, int peer, int tag,           \
              MPI_Comm comm, MPI_Info info, MPI_Request *request),                                                     \
             (buffer, partitions, count, type, peer, tag, comm, info, request))

PARTITIONED(Psend_init, const)
PARTITIONED(Precv_init, )
#endif
