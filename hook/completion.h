/* What the Wait and Test forms share. None of these is called with the lock. */
#ifndef CF_COMPLETION_H
#define CF_COMPLETION_H

#include "requests.h"

enum { CF_FEW_REQUESTS = 32 };

/* One call that may complete requests. */
struct cf_completing {
  int count;
  MPI_Request *handles; /* the program's, which MPI nulls */
  struct cf_awaited {
    MPI_Request handle;         /* as it was before the call */
    struct cf_request *request; /* taken out of the table, or NULL */
  } * awaited;
  MPI_Status *statuses;
  void *allocated;
  uint64_t since;
  bool succeeded;
  struct cf_awaited few_awaited[CF_FEW_REQUESTS];
  MPI_Status few_statuses[CF_FEW_REQUESTS];
};

#define CF_COMPLETING(name) __attribute__((cleanup(cf_completing_leave))) struct cf_completing name

/* Returns the statuses to pass to MPI: the hook's own if the program's are `ignored`. */
MPI_Status *cf_completing_begin(struct cf_completing *call, int count, MPI_Request *handles, MPI_Status *statuses,
                                bool ignored);

/* Shows the call as blocked, on any of its requests or on all of them. */
void cf_await_any(struct cf_completing *call, const char *function);
void cf_await_all(struct cf_completing *call, const char *function);

/* Records `done` completions. Status k belongs to request `indices[k]`, or to request k if `indices` is NULL. */
int cf_completing_end(struct cf_completing *call, int result, int done, const int *indices);

void cf_completing_leave(struct cf_completing *call);

#endif
