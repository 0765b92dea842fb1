/* One send or receive, from its posting to its event. Callers hold the lock unless a function says otherwise. */
#ifndef CF_OPERATION_H
#define CF_OPERATION_H

#include "datatype.h"
#include "hook.h"

/* The arguments that every point-to-point call has. */
struct cf_message {
  const void *buffer;
  MPI_Count count;
  MPI_Datatype type;
  int peer, tag;
  MPI_Comm comm;
};
#define CF_MESSAGE(...) (&(struct cf_message){__VA_ARGS__})

/* Applies a macro that defines wrappers to the ordinary functions, and to MPI 4's with large counts. */
#define CF_BOTH_COUNTS(define, name, ...)                                                                              \
  define(name, int, ##__VA_ARGS__) CF_WITH_LARGE_COUNTS(define(name##_c, MPI_Count, ##__VA_ARGS__))

struct cf_operation {
  struct cf_event event; /* of kind 0 if there is nothing to record; a receive's `bytes` is its capacity */
  const void *buffer;
  struct cf_type *type; /* retained, as the program may free the handle before the operation ends */
  uint64_t index;       /* of a send's event, once that is written */
  bool digested;        /* a send whose payload had to be hashed before the call */
};

/* All zeros. Not const: copying it is quicker than the string instruction that compilers choose for zeroing. */
extern CF_HIDDEN struct cf_operation cf_no_operation;

/* Declares an operation that is released when it goes out of scope. */
#define CF_OPERATION(name) __attribute__((cleanup(cf_release))) struct cf_operation name

/* Fills in an operation from arguments that MPI has not checked yet. The two halves are for matched receives. */
void cf_describe(struct cf_operation *operation, enum cf_kind kind, int flags, const struct cf_message *message);
void cf_describe_envelope(struct cf_operation *operation, enum cf_kind kind, int flags,
                          const struct cf_message *message);
void cf_describe_payload(struct cf_operation *operation, const struct cf_message *message);

/* Gives an operation its place in the order. */
void cf_post(struct cf_operation *operation, uint32_t stack);

/* Without the lock: describes and posts an operation, and shows it as blocked in `function` unless that is NULL. */
void cf_begin(struct cf_operation *operation, enum cf_kind kind, int flags, const struct cf_message *message,
              const char *function);

/* Without the lock: records an operation whose blocking call has just returned `result`, which it passes on. */
int cf_end(struct cf_operation *operation, int result, const MPI_Status *status);

/* Hashes the payload into the event. */
void cf_digest_payload(const struct cf_operation *operation, struct cf_event *event);

/* Writes a send's event and its gaps. */
void cf_record_send(struct cf_operation *send);

struct cf_ending {
  uint64_t time;
  uint32_t order;
  float busy;
};

/* Writes a receive's event, or the completion of a send whose event is written. `error` is the operation's own. */
void cf_complete(struct cf_operation *operation, int error, const MPI_Status *status, struct cf_ending ending);

/* Whether a message arrived in spite of this error code. */
bool cf_is_truncation(int error);

/* Whether the event is a receive, and the status that of a message too long for it. */
bool cf_overflows(const struct cf_event *event, const MPI_Status *status);

/* With or without the lock. */
void cf_release(struct cf_operation *operation);

/* The program's status, or one of the hook's own where the program ignores it. */
#define CF_STATUS(status) ((status) == MPI_STATUS_IGNORE ? &(MPI_Status){0} : (status))

#endif
