/* Ways to move data that are not recorded. They pass through, and the trace warns of them. */
#include "operation.h"

#define UNRECORDED(name, what, parameters, arguments)                                                                  \
  CF_WRAP(name, parameters, arguments) {                                                                               \
    static bool warned;                                                                                                \
    cf_lock();                                                                                                         \
    if (!warned)                                                                                                       \
      cf_warn("The program uses %s communication (MPI_%s), which is not recorded.", what, #name);                      \
    warned = true;                                                                                                     \
    cf_unlock();                                                                                                       \
    return next arguments;                                                                                             \
  }

/* Every access to a window lies in an epoch, so the calls that open one stand for all the puts and gets. */
UNRECORDED(Win_start, "one-sided", (MPI_Group group, int mode, MPI_Win window), (group, mode, window))
UNRECORDED(Win_lock, "one-sided", (int type, int rank, int mode, MPI_Win window), (type, rank, mode, window))
UNRECORDED(Win_lock_all, "one-sided", (int mode, MPI_Win window), (mode, window))

#if MPI_VERSION >= 4
#define PARTITIONED(name, constness)                                                                                   \
  UNRECORDED(name, "partitioned",                                                                                      \
             (constness void *buffer, int partitions, MPI_Count count, MPI_Datatype type, int peer, int tag,           \
              MPI_Comm comm, MPI_Info info, MPI_Request *request),                                                     \
             (buffer, partitions, count, type, peer, tag, comm, info, request))

PARTITIONED(Psend_init, const)
PARTITIONED(Precv_init, )
#endif
