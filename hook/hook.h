/* What the parts of the hook share: wrapping MPI functions, the lock, and writing to the spool. */
#ifndef CF_HOOK_H
#define CF_HOOK_H

#include "mpi_features.h"
#include "spool_format.h"
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CF_EXPORT __attribute__((visibility("default")))
#define CF_HIDDEN __attribute__((visibility("hidden")))
#define CF_THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#define CF_LENGTH(array) (sizeof(array) / sizeof *(array))
#define CF_LIST(...) __VA_ARGS__

/* ---- Wrappers ----
 *
 *   CF_WRAP(Barrier, (MPI_Comm comm), (comm)) {
 *     ...
 *     return next(comm);
 *   }
 *
 * exports MPI_Barrier and PMPI_Barrier. The body runs, without the lock, only for the program's own calls while the
 * hook is active, paused or not. `next` is the function that the program would have reached, which may be another
 * tool's. The hook's own calls, by their PMPI_ names, pass straight through. */
#define CF_WRAP(name, parameters, arguments)                                                                           \
  static inline __attribute__((always_inline)) int body_of_##name(int(*next) parameters, CF_LIST parameters);          \
  static __attribute__((noinline)) int wrap_##name(CF_LIST parameters, void *next) {                                   \
    __attribute__((cleanup(cf_leave), unused)) char also_when_a_handler_throws;                                        \
    return body_of_##name(next, CF_LIST arguments);                                                                    \
  }                                                                                                                    \
  CF_ENTRY(MPI_##name, wrap_##name, parameters, arguments)                                                             \
  CF_ENTRY(PMPI_##name, wrap_##name, parameters, arguments)                                                            \
  static inline int body_of_##name(int(*next) parameters, CF_LIST parameters)

/* There are hundreds of these, and the user waits while they compile, so each does as little as it can. */
#define CF_ENTRY(symbol, wrapper, parameters, arguments)                                                               \
  CF_EXPORT int symbol parameters {                                                                                    \
    static struct cf_symbol hidden = {#symbol, NULL};                                                                  \
    if (cf_enter(&hidden, __builtin_return_address(0)))                                                                \
      return wrapper(CF_LIST arguments, hidden.next);                                                                  \
    return ((int(*) parameters)hidden.next)arguments;                                                                  \
  }

/* A function that the hook hides. */
struct cf_symbol {
  const char *name;
  void *next;
};

void *cf_find_next(const char *symbol);

/* Fills in `next`, and says whether the call is the program's own. If so, cf_leave must follow. */
bool cf_enter(struct cf_symbol *symbol, const void *caller);
void cf_leave(char *unused);

/* ---- State ---- */

struct cf_hook {
  bool active;   /* MPI has started in this process, and the spool takes records */
  bool paused;   /* by MPI_Pcontrol(0): write no events, but keep track of handles */
  bool threaded; /* MPI_THREAD_MULTIPLE */
  bool samples;  /* payload bytes may go into the spool */
  int rank, world_size;
  uint32_t order; /* the counter behind `posted` and `completed` */
};
extern CF_HIDDEN struct cf_hook cf_hook;

/* Where this thread's latest call into MPI will return to. */
extern CF_THREAD_LOCAL const void *cf_caller;

/* One recursive lock guards all of the hook's state. Never hold it across `next`, or across cf_stack_id. It is held
 * across queries to MPI, so a callback that MPI runs under its own lock must not wait for it. */
extern CF_HIDDEN pthread_mutex_t cf_mutex;

static inline void cf_lock(void) {
  if (cf_hook.threaded)
    pthread_mutex_lock(&cf_mutex);
}

static inline void cf_unlock(void) {
  if (cf_hook.threaded)
    pthread_mutex_unlock(&cf_mutex);
}

/* ---- Without the lock ---- */

/* The time, in ticks. */
uint64_t cf_now(void);

/* The id of the current call stack, from the program's call into MPI outwards. */
uint32_t cf_stack_id(void);

/* ---- With the lock ---- */

/* Whether MPI can be asked about a handle that it has not accepted yet. No error handler runs. Null is invalid. */
bool cf_valid_comm(MPI_Comm comm);
bool cf_valid_type(MPI_Datatype type);

static inline uint32_t cf_next_order(void) { return ++cf_hook.order; }

/* Appends an event, filling in its checksum, and returns its index. The caller heeds cf_hook.paused. */
uint64_t cf_write_event(const struct cf_event *event);

/* Appends a definition, and returns its id: the next of its kind. It does not intern. */
uint32_t cf_define(enum cf_record_kind kind, const char *json, size_t length);

/* Tells the user, once, of something that went unrecorded. */
void cf_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Warns of a kind of communication, such as "one-sided". With or without the lock. */
void cf_note_unrecorded(const char *what);

/* Shows the call in progress to whoever finds the job hung. `operation` has at least its stack and time. */
void cf_block(const char *function, const struct cf_event *operation);
void cf_unblock(void);

/* Notes the request of a nonblocking collective whose event is written, so that a wait on it can show it. */
void cf_note_collective(MPI_Request request, const struct cf_event *event);

/* Notes a persistent collective. Each MPI_Start writes the event, with its own stack, time and `posted`. */
void cf_note_persistent_collective(MPI_Request request, const struct cf_event *event);

#endif
