/* The program's live requests, by handle. */
#ifndef CF_REQUESTS_H
#define CF_REQUESTS_H

#include "operation.h"

struct cf_request {
  struct cf_operation operation; /* a send, a receive, a collective, or of kind 0 */
  bool active;                   /* started, and its completion is still to be recorded */
  bool persistent;
  bool exchange;             /* MPI_Isendrecv: `operation` is the receive */
  uint64_t exchange_send;    /* and this the index of the send's event, plus one; 0 for no send */
  const MPI_Request *holder; /* where the program had the handle put */
  struct cf_request *next, *last;
  uint32_t sharers; /* `last` and `sharers` are kept in the first of the requests that share a handle */
};

/* ---- Without the lock ---- */

/* Records a nonblocking operation whose call has just returned `result`, which it passes on. */
int cf_track(struct cf_operation *operation, int result, const MPI_Request *handle);
void cf_track_exchange(const struct cf_operation *send, struct cf_operation *receive, const MPI_Request *handle);
void cf_track_persistent(enum cf_kind kind, int flags, const struct cf_message *message, MPI_Request handle);

/* ---- With the lock ---- */

/* The request behind a handle, or NULL. */
struct cf_request *cf_find_request(MPI_Request handle);

/* Takes it out of the table. `holder` tells apart those that share the handle; it is never dereferenced. */
struct cf_request *cf_take_request(MPI_Request handle, const MPI_Request *holder);

/* Puts a request back, or frees it if the handle is null. */
void cf_return_request(struct cf_request *request, MPI_Request handle);

/* Records that an active request is complete. `error` is its own. */
void cf_complete_request(struct cf_request *request, int error, const MPI_Status *status, struct cf_ending ending);

/* Records the receives that the program freed while they were active, and that have completed since. */
void cf_collect_freed_receives(bool finalizing);

#endif
