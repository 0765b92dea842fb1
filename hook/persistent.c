/* Starting persistent requests. A message happens at each start, and none when the request is made. */
#include "requests.h"
#include "spool.h"
#include <errno.h>
#include <stdlib.h>

static void record_start(struct cf_request *request, float busy) {
  struct cf_event *event = &request->operation.event;
  /* Only a receive can be started in a pause and recorded after it. */
  request->active = !cf_hook.paused || event->record.kind == CF_RECEIVE;
  if (!request->active)
    return;
  event->busy = busy;
  if (event->record.kind == CF_SEND)
    cf_record_send(&request->operation);
  else if (event->record.kind == CF_COLLECTIVE)
    cf_write_event(event);
}

/* The requests are out of the table during the call, which may change their handles. */
struct starting {
  MPI_Request *handles;
  struct cf_request **requests, *only;
  int count;
  uint64_t since;
};

#define STARTING(name) __attribute__((cleanup(leave))) struct starting name

static void begin(struct starting *starting, int count, MPI_Request *handles) {
  *starting = (struct starting){.handles = handles};
  if (count <= 0 || !handles)
    return;
  uint32_t stack = cf_stack_id();
  starting->requests = count == 1 ? &starting->only : malloc((size_t)count * sizeof *starting->requests);
  cf_lock();
  if (!starting->requests)
    cf_spool_stop(ENOMEM);
  for (; starting->requests && starting->count < count; starting->count++) {
    MPI_Request *handle = &handles[starting->count];
    const struct cf_request *found = cf_find_request(*handle);
    struct cf_request *request = found && found->persistent ? cf_take_request(*handle, handle) : NULL;
    starting->requests[starting->count] = request;
    if (request && !request->active) {
      cf_post(&request->operation, stack);
      /* MPI_Startall may start them in any order. */
      if (count > 1 && request->operation.event.record.kind != CF_COLLECTIVE)
        request->operation.event.record.flags |= CF_UNORDERED;
    }
  }
  cf_unlock();
  starting->since = cf_now();
}

static int end(struct starting *starting, int result) {
  if (result != MPI_SUCCESS || !starting->count)
    return result;
  float busy = (float)(int64_t)(cf_now() - starting->since) / (float)starting->count;
  cf_lock();
  for (int i = 0; i < starting->count; i++)
    if (starting->requests[i])
      record_start(starting->requests[i], busy);
  cf_unlock();
  return result;
}

static void leave(struct starting *starting) {
  cf_lock();
  for (int i = 0; i < starting->count; i++)
    cf_return_request(starting->requests[i], starting->handles[i]);
  cf_unlock();
  if (starting->requests != &starting->only)
    free(starting->requests);
}

CF_WRAP(Start, (MPI_Request * request), (request)) {
  STARTING(starting);
  begin(&starting, 1, request);
  return end(&starting, next(request));
}

CF_WRAP(Startall, (int count, MPI_Request requests[]), (count, requests)) {
  STARTING(starting);
  begin(&starting, count, requests);
  return end(&starting, next(count, requests));
}
