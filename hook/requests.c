/* Live requests can share a handle: MPI gives a static one to operations that finish at once, such as small sends.
 * So each handle has a queue, oldest first. */
#include "requests.h"
#include "map.h"
#include "spool.h"
#include <errno.h>
#include <stdlib.h>

/* Some programs never wait for their small sends. MPI leaks nothing then, and so the hook must not. */
enum { MOST_SHARERS = 1 << 14, SHARERS_SEARCHED = 8 };

static struct cf_map table;

struct cf_request *cf_find_request(MPI_Request handle) {
  return cf_map_get(&table, CF_KEY(handle));
}

static void set_first(MPI_Request handle, struct cf_request *first, struct cf_request *last, uint32_t sharers) {
  if (!first) {
    cf_map_remove(&table, CF_KEY(handle));
    return;
  }
  first->last = last;
  first->sharers = sharers;
  if (!cf_map_put(&table, CF_KEY(handle), first))
    cf_spool_stop(ENOMEM);
}

struct cf_request *cf_take_request(MPI_Request handle, const MPI_Request *holder) {
  struct cf_request *first = cf_find_request(handle);
  if (!first)
    return NULL;
  struct cf_request *before = first;
  for (int i = 0; first->holder != holder && before->next && i < SHARERS_SEARCHED; i++, before = before->next) {
    struct cf_request *request = before->next;
    if (request->holder == holder) {
      before->next = request->next;
      set_first(handle, first, request->next ? first->last : before, first->sharers - 1);
      return request;
    }
  }
  set_first(handle, first->next, first->last, first->sharers - 1);
  return first;
}

static bool can_share(const struct cf_request *request) {
  return !request->persistent && request->operation.event.record.kind != CF_RECEIVE;
}

static void discard(struct cf_request *request) {
  if (request)
    cf_release(&request->operation);
  free(request);
}

void cf_return_request(struct cf_request *request, MPI_Request handle) {
  if (!request || handle == MPI_REQUEST_NULL) {
    discard(request);
    return;
  }
  request->next = NULL;
  struct cf_request *first;
  /* One that cannot share the handle has ended unseen, inside MPI. */
  while ((first = cf_find_request(handle)) &&
         (!can_share(first) || !can_share(request) || first->sharers == MOST_SHARERS))
    discard(cf_take_request(handle, first->holder));
  if (first) {
    first->last = first->last->next = request;
    first->sharers++;
  } else {
    set_first(handle, request, request, 1);
  }
}

/* Takes over the operation's hold on its type. */
static void add(struct cf_operation *operation, struct cf_request details, MPI_Request handle) {
  struct cf_request *request = malloc(sizeof *request);
  if (!request) {
    cf_spool_stop(ENOMEM);
    return;
  }
  *request = details;
  request->operation = *operation;
  operation->type = NULL;
  cf_return_request(request, handle);
}

int cf_track(struct cf_operation *operation, int result, const MPI_Request *handle) {
  if (result != MPI_SUCCESS)
    return result;
  struct cf_event *event = &operation->event;
  if (event->record.kind)
    event->busy += (float)(int64_t)(cf_now() - event->time);
  cf_lock();
  if (event->record.kind == CF_SEND)
    cf_record_send(operation);
  add(operation, (struct cf_request){.active = event->record.kind, .holder = handle}, *handle);
  cf_unlock();
  return result;
}

void cf_track_exchange(const struct cf_operation *send, struct cf_operation *receive, const MPI_Request *handle) {
  struct cf_request details = {.active = true, .exchange = true, .holder = handle};
  details.exchange_send = send->event.record.kind ? send->index + 1 : 0;
  cf_lock();
  add(receive, details, *handle);
  cf_unlock();
}

void cf_track_persistent(enum cf_kind kind, int flags, const struct cf_message *message, MPI_Request handle) {
  CF_OPERATION(operation);
  cf_lock();
  cf_describe(&operation, kind, flags, message);
  if (operation.event.record.kind)
    add(&operation, (struct cf_request){.persistent = true}, handle);
  cf_unlock();
}

void cf_note_collective(MPI_Request request, const struct cf_event *event) {
  add(&(struct cf_operation){.event = *event}, (struct cf_request){.active = true}, request);
}

void cf_note_persistent_collective(MPI_Request request, const struct cf_event *event) {
  add(&(struct cf_operation){.event = *event}, (struct cf_request){.persistent = true}, request);
}

/* MPICH leaves the status of an MPI_Isendrecv unset, so the call's arguments are all that is known of the receive. */
static void complete_exchange(struct cf_request *request, int error, const MPI_Status *status,
                              struct cf_ending ending) {
  struct cf_event *receive = &request->operation.event;
  if (request->exchange_send)
    cf_write_completion(request->exchange_send - 1, ending.order, 0);
#ifndef OPEN_MPI
  status = NULL;
#endif
  if (!status && receive->record.kind) {
    if (receive->peer < 0 || receive->tag < 0) {
      cf_warn("MPICH does not say what an MPI_Isendrecv with a wildcard received, so those receives are missing.");
      return;
    }
    cf_warn("MPICH does not say how much an MPI_Isendrecv received, so each is taken to have filled its buffer.");
  }
  cf_complete(&request->operation, error, status, ending);
}

void cf_complete_request(struct cf_request *request, int error, const MPI_Status *status, struct cf_ending ending) {
  request->active = false;
  if (request->exchange) {
    complete_exchange(request, error, status, ending);
    return;
  }
  int cancelled = 0;
  if (error == MPI_SUCCESS)
    PMPI_Test_cancelled(status, &cancelled);
  if (!cancelled)
    cf_complete(&request->operation, error, status, ending);
  else if (request->operation.event.record.kind == CF_SEND)
    cf_warn("A send was cancelled after it was recorded; it appears as a message that was never received.");
}
