/* What this MPI's header declares. MPI_VERSION alone does not say: Open MPI 5 calls itself 3.1, and has all the
 * functions of MPI 4 but those with large counts. */
#ifndef CF_MPI_FEATURES_H
#define CF_MPI_FEATURES_H

#include <mpi.h>

#define CF_HAS_LARGE_COUNTS (MPI_VERSION >= 4)
#define CF_HAS_MPI_4 (MPI_VERSION >= 4 || OMPI_MAJOR_VERSION >= 5)

#if CF_HAS_LARGE_COUNTS
#define CF_WITH_LARGE_COUNTS(...) __VA_ARGS__
#else
#define CF_WITH_LARGE_COUNTS(...)
#endif

#if CF_HAS_MPI_4
#define CF_WITH_MPI_4(...) __VA_ARGS__
#else
#define CF_WITH_MPI_4(...)
#endif

#endif
