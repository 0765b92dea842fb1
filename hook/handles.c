#include "handles.h"
#include "datatype.h"
#include <string.h>

/* In MPICH, MPI_COMM_SELF follows the world's handler until it is given its own, and nothing can take that back. */
static bool follows_world(MPI_Comm comm __attribute__((unused)), MPI_Errhandler handler __attribute__((unused))) {
#ifdef OPEN_MPI
  return false;
#else
  return comm == MPI_COMM_SELF && handler == MPI_ERRORS_ARE_FATAL;
#endif
}

static MPI_Errhandler silence(MPI_Comm comm) {
  MPI_Errhandler handler;
  if (cf_hook.threaded || PMPI_Comm_get_errhandler(comm, &handler) != MPI_SUCCESS || follows_world(comm, handler))
    return MPI_ERRHANDLER_NULL;
  PMPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
  return handler;
}

static void restore(MPI_Comm comm, MPI_Errhandler handler) {
  if (handler != MPI_ERRHANDLER_NULL) {
    PMPI_Comm_set_errhandler(comm, handler);
    PMPI_Errhandler_free(&handler);
  }
}

struct cf_saved_handlers cf_silence_errors(void) {
  return (struct cf_saved_handlers){silence(MPI_COMM_WORLD), silence(MPI_COMM_SELF)};
}

struct cf_saved_handlers cf_silence_request_errors(void) {
#ifdef OPEN_MPI
  return (struct cf_saved_handlers){MPI_ERRHANDLER_NULL, MPI_ERRHANDLER_NULL};
#else
  return cf_silence_errors();
#endif
}

void cf_restore_errors(struct cf_saved_handlers saved) {
  restore(MPI_COMM_WORLD, saved.world);
  restore(MPI_COMM_SELF, saved.self);
}

/* Tries a harmless query on a handle. */
#define PASSES(handle, query)                                                                                          \
  ({                                                                                                                   \
    struct cf_saved_handlers saved = cf_silence_errors();                                                              \
    int result = query(handle, &(int){0});                                                                             \
    cf_restore_errors(saved);                                                                                          \
    result == MPI_SUCCESS;                                                                                             \
  })

bool cf_valid_comm(MPI_Comm comm) { return comm && comm != MPI_COMM_NULL && PASSES(comm, PMPI_Comm_size); }

bool cf_valid_type(MPI_Datatype type) {
  return type && type != MPI_DATATYPE_NULL && (cf_type_at_hand(type) || PASSES(type, PMPI_Type_size));
}

static struct {
  bool known, overtaking;
  uint32_t comm;
} hints[64];

static bool read_hint(MPI_Comm comm) {
  MPI_Info info;
  char value[8];
  int found = 0;
  if (PMPI_Comm_get_info(comm, &info) != MPI_SUCCESS)
    return false;
  PMPI_Info_get(info, "mpi_assert_allow_overtaking", sizeof value - 1, value, &found);
  PMPI_Info_free(&info);
  return found && strcmp(value, "true") == 0;
}

bool cf_allows_overtaking(MPI_Comm comm, uint32_t id) {
  __auto_type hint = &hints[id % CF_LENGTH(hints)];
  if (!hint->known || hint->comm != id)
    *hint = (__typeof__(*hint)){true, read_hint(comm), id};
  return hint->overtaking;
}

CF_WRAP(Comm_set_info, (MPI_Comm comm, MPI_Info info), (comm, info)) {
  int result = next(comm, info);
  cf_lock();
  memset(hints, 0, sizeof hints);
  cf_unlock();
  return result;
}
