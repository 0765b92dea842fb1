/* Records the entry of a real collective, with its significant arguments. docs/check.md lists the fields.
 *
 * The statements that describe the arguments run once to hash them, and a second time to spell them as JSON only when
 * that hash is not in the cache. */
#ifndef CF_CALL_H
#define CF_CALL_H

#include "communicator.h"

/* The tag of a call that is local, and so has no place in its communicator's order. */
#define CF_NO_ORDINAL (-1)

enum cf_call_mode { CF_CALL_BLOCKING, CF_CALL_NONBLOCKING, CF_CALL_PERSISTENT, CF_CALL_LOCAL };

struct cf_call {
  const char *name;
  enum cf_call_mode mode;
  struct cf_domain *domain;
  bool recorded, spelling;
  uint64_t hash;
  struct cf_json json;
  struct cf_event event;
};

/* Declares `call` and records it. `where` is evaluated, and the statements run, under the lock. */
#define CF_BEGIN_CALL(function, mode, where, ...)                                                                      \
  struct cf_call call[1];                                                                                              \
  cf_call_open(call, "MPI_" #function, mode);                                                                          \
  CF_DESCRIBE_CALL(where, __VA_ARGS__)

#define CF_DESCRIBE_CALL(where, ...)                                                                                   \
  call->domain = (where);                                                                                              \
  if (call->recorded && call->domain)                                                                                  \
    do {                                                                                                               \
      __VA_ARGS__;                                                                                                     \
    } while (cf_call_needs_spelling(call));                                                                            \
  cf_call_write(call)

/* A whole wrapper. `request` is NULL for a call that has none. */
#define CF_WRAP_CALL(function, mode, parameters, arguments, where, request, ...)                                       \
  CF_WRAP(function, parameters, arguments) {                                                                           \
    CF_BEGIN_CALL(function, mode, where, __VA_ARGS__);                                                                 \
    return cf_call_end(call, next arguments, request);                                                                 \
  }

void cf_call_open(struct cf_call *call, const char *name, enum cf_call_mode mode);
bool cf_call_needs_spelling(struct cf_call *call);
void cf_call_write(struct cf_call *call);
/* Returns `result`. */
int cf_call_end(struct cf_call *call, int result, const MPI_Request *request);

/* Each adds one field, whose name is a literal. */
void cf_call_number(struct cf_call *call, const char *field, int64_t value);
void cf_call_flag(struct cf_call *call, const char *field, bool value);
void cf_call_string(struct cf_call *call, const char *field, const char *value);
void cf_call_list(struct cf_call *call, const char *field, struct cf_list list);
void cf_call_root(struct cf_call *call, int root);
void cf_call_op(struct cf_call *call, MPI_Op op);

/* These describe a buffer, and return its bytes. A type whose count is zero is not looked at. */
uint64_t cf_call_buffer(struct cf_call *call, const char *field, int64_t count, MPI_Datatype type);
uint64_t cf_call_buffer_v(struct cf_call *call, const char *field, struct cf_list counts, MPI_Datatype type);
uint64_t cf_call_buffer_w(struct cf_call *call, const char *field, struct cf_list counts, const MPI_Datatype *types);

#endif
