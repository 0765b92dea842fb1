/* The start and end of recording. The preload also reaches launchers and shells, so nothing happens until MPI starts.
 */
#define _GNU_SOURCE
#include "clock.h"
#include "communicator.h"
#include "crc.h"
#include "modules.h"
#include "requests.h"
#include "spool.h"
#include "stack.h"
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool has_spool;

static const char *spool_directory(void) {
  const char *directory = getenv("COLLFIND_SPOOL_DIR");
  return directory && *directory ? directory : NULL;
}

static void read_library_version(char *line, size_t size) {
  static char version[8192 + MPI_MAX_LIBRARY_VERSION_STRING]; /* with room for another library's maximum */
  int length;
  PMPI_Get_library_version(version, &length);
  snprintf(line, size, "%.*s", (int)strcspn(version, "\n"), version);
}

/* The two families pass handles differently, so the program would crash at its first call. */
static void refuse_another_mpi(void) {
  char version[256];
  read_library_version(version, sizeof version);
#ifdef OPEN_MPI
  bool foreign = strstr(version, "MPICH") || strstr(version, "MVAPICH") || strstr(version, "Intel(R) MPI");
#else
  bool foreign = strstr(version, "Open MPI");
#endif
  if (foreign) {
    fprintf(stderr,
            "collfind: the hook was built for another MPI than this program's (%s). "
            "Name the program's compiler with --mpicc.\n",
            version);
    _exit(EXIT_FAILURE);
  }
}

static void name_job(char *job, size_t size) {
  if (getenv("PMIX_NAMESPACE"))
    snprintf(job, size, "%s", getenv("PMIX_NAMESPACE"));
  else if (getenv("SLURM_JOB_ID") && getenv("SLURM_STEP_ID"))
    snprintf(job, size, "%s.%s", getenv("SLURM_JOB_ID"), getenv("SLURM_STEP_ID"));
}

/* A child shares the mapped spool with its parent, and must leave it alone. */
static void stop_in_child(void) { has_spool = cf_hook.active = false; }

static void start_recording(const char *directory) {
  const char *samples = getenv("COLLFIND_SAMPLES");
  int level;
  PMPI_Query_thread(&level);
  PMPI_Comm_rank(MPI_COMM_WORLD, &cf_hook.rank);
  PMPI_Comm_size(MPI_COMM_WORLD, &cf_hook.world_size);
  cf_hook.threaded = level == MPI_THREAD_MULTIPLE;
  cf_hook.samples = !samples || strcmp(samples, "0") != 0;
  cf_clock_start();
  cf_crc_start();
  cf_modules_start();
  cf_stacks_start();

  struct cf_header header = {.magic = CF_MAGIC,
                             .version = CF_VERSION,
                             .rank = cf_hook.rank,
                             .world_size = cf_hook.world_size,
                             .pid = (uint32_t)getpid(),
                             .has_samples = cf_hook.samples};
  name_job(header.job, sizeof header.job);
  gethostname(header.host, sizeof header.host - 1);
  read_library_version(header.mpi_library, sizeof header.mpi_library);
  if (!cf_spool_open(directory, &header)) {
    fprintf(stderr, "collfind: rank %d runs unrecorded, as it cannot write to %s: %s\n", cf_hook.rank, directory,
            strerror(errno));
    return;
  }
  pthread_atfork(NULL, NULL, stop_in_child);
  has_spool = cf_hook.active = true;
  cf_comms_start();
}

/* Another tool's MPI_Init calls PMPI_Init, so this can run twice. A spawned job is not part of the trace. */
static int initialized(int result) {
  static bool started;
  if (result != MPI_SUCCESS || started || !spool_directory())
    return result;
  started = true;
  MPI_Comm parent;
  if (PMPI_Comm_get_parent(&parent) == MPI_SUCCESS && parent == MPI_COMM_NULL)
    start_recording(spool_directory());
  return result;
}

static void block_in(const char *function) {
  struct cf_event event = {.stack = cf_stack_id(), .time = cf_now()};
  cf_lock();
  cf_block(function, &event);
  cf_unlock();
}

/* Recording goes on during the call, where attribute callbacks may still send messages. */
static int finalize(int (*next)(void)) {
  static bool finalizing;
  if (!has_spool || finalizing)
    return next();
  finalizing = true;
  block_in("MPI_Finalize");
  cf_lock();
  cf_collect_freed_receives(true);
  cf_spool_note_time();
  cf_unlock();
  int result = next();
  cf_lock();
  cf_unblock();
  cf_spool_set_state(CF_FINALIZED);
  cf_spool_close();
  cf_spool_seal();
  has_spool = false;
  cf_unlock();
  return result;
}

/* Without the lock, as this may be a signal handler that interrupted the hook. */
static void note_abort(void) {
  if (has_spool) {
    cf_spool_note_time();
    cf_spool_set_state(CF_ABORTED);
  }
}

/* A send counts if it starts within a recorded phase, and a receive if it completes within one. */
static void set_level(int level) {
  if (!cf_hook.active || (level != 0 && level != 1) || cf_hook.paused == !level)
    return;
  cf_lock();
  cf_hook.paused = !level;
  cf_warn("MPI_Pcontrol paused recording, so the trace covers only part of the run.");
  cf_unlock();
}

#define LIFECYCLE(prefix)                                                                                              \
  CF_EXPORT int prefix##_Init(int *argc, char ***argv) {                                                               \
    int (*next)(int *, char ***) = cf_find_next(#prefix "_Init");                                                      \
    refuse_another_mpi();                                                                                              \
    return initialized(next(argc, argv));                                                                              \
  }                                                                                                                    \
  CF_EXPORT int prefix##_Init_thread(int *argc, char ***argv, int required, int *provided) {                           \
    int (*next)(int *, char ***, int, int *) = cf_find_next(#prefix "_Init_thread");                                   \
    refuse_another_mpi();                                                                                              \
    return initialized(next(argc, argv, required, provided));                                                          \
  }                                                                                                                    \
  CF_EXPORT int prefix##_Finalize(void) { return finalize(cf_find_next(#prefix "_Finalize")); }                        \
  CF_EXPORT int prefix##_Abort(MPI_Comm comm, int code) {                                                              \
    int (*next)(MPI_Comm, int) = cf_find_next(#prefix "_Abort");                                                       \
    note_abort();                                                                                                      \
    return next(comm, code);                                                                                           \
  }                                                                                                                    \
  CF_EXPORT int prefix##_Pcontrol(const int level, ...) {                                                              \
    int (*next)(int, ...) = cf_find_next(#prefix "_Pcontrol");                                                         \
    set_level(level);                                                                                                  \
    return next(level);                                                                                                \
  }

LIFECYCLE(MPI)
LIFECYCLE(PMPI)
