#include "completion.h"
#include "handles.h"
#include "spool.h"
#include <errno.h>
#include <stdlib.h>
#include <time.h>

enum { SECONDS_OF_POLLING = 2 };

static bool make_room(struct cf_completing *call, size_t count) {
  if (count <= CF_FEW_REQUESTS)
    return true;
  call->allocated = malloc(count * (sizeof *call->awaited + sizeof *call->statuses));
  if (!call->allocated) {
    cf_lock();
    cf_spool_stop(ENOMEM);
    cf_unlock();
    return false;
  }
  call->awaited = call->allocated;
  call->statuses = (MPI_Status *)(call->awaited + count);
  return true;
}

MPI_Status *cf_completing_begin(struct cf_completing *call, int count, MPI_Request *handles, MPI_Status *statuses,
                                bool ignored) {
  call->count = 0;
  call->handles = handles;
  call->awaited = call->few_awaited;
  call->statuses = call->few_statuses;
  call->allocated = NULL;
  call->succeeded = false;
  if (count <= 0 || !handles || !make_room(call, (size_t)count))
    return statuses;
  call->count = count;
  if (!ignored)
    call->statuses = statuses;
  /* With threads, MPI may give a completed handle to another before the call returns, so all are resolved now.
   * Without, only those that complete need be, which keeps polling cheap. */
  cf_lock();
  for (int i = 0; i < count; i++)
    call->awaited[i] =
        (struct cf_awaited){handles[i], cf_hook.threaded ? cf_take_request(handles[i], &handles[i]) : NULL};
  cf_unlock();
  call->since = cf_now();
  return call->statuses;
}

/* The operation that request i is waiting for, or NULL. It needs no lock: with threads, the call owns the request. */
static const struct cf_event *pending(const struct cf_completing *call, int i) {
  const struct cf_request *request = cf_hook.threaded ? call->awaited[i].request : cf_find_request(call->handles[i]);
  return request && request->active && request->operation.event.record.kind ? &request->operation.event : NULL;
}

static int next_pending(const struct cf_completing *call, int from) {
  while (from < call->count && !pending(call, from))
    from++;
  return from;
}

static void show(const struct cf_completing *call, const char *function, uint32_t stack, int i) {
  struct cf_event event = i < call->count ? *pending(call, i) : (struct cf_event){0};
  event.stack = stack;
  event.time = call->since;
  cf_lock();
  cf_block(function, &event);
  cf_unlock();
}

void cf_await_any(struct cf_completing *call, const char *function) {
  if (call->count && !cf_hook.paused)
    show(call, function, cf_stack_id(), next_pending(call, 0));
}

/* From 4.2 on, which is MPI 4.1, MPICH gives the status of a persistent request only once, and the program needs it. */
static bool would_lose_status(MPI_Request handle __attribute__((unused))) {
#ifdef OPEN_MPI
  return false;
#else
  int version, subversion;
  return cf_find_request(handle)->persistent && PMPI_Get_version(&version, &subversion) == MPI_SUCCESS &&
         10 * version + subversion >= 41;
#endif
}

/* False if the request has failed or the hook has given up, after which waiting is left to MPI. */
static bool poll_until_complete(MPI_Request handle, const struct cf_event *event) {
  if (would_lose_status(handle))
    return false;
  MPI_Status status;
  int done = 0;
  for (time_t start = time(NULL); !done;)
    if (time(NULL) - start > SECONDS_OF_POLLING || PMPI_Request_get_status(handle, &done, &status) != MPI_SUCCESS)
      return false;
  return !cf_overflows(event, &status);
}

/* Inside MPI_Waitall nobody can tell which request is holding it up, so the hook first watches them in turn. Not with
 * threads: MPI may let those sleep, and errors cannot be silenced for one of them. */
void cf_await_all(struct cf_completing *call, const char *function) {
  if (!call->count || cf_hook.paused)
    return;
  uint32_t stack = cf_stack_id();
  int i = next_pending(call, 0), following = next_pending(call, i + 1);
  show(call, function, stack, i);
  if (cf_hook.threaded || following >= call->count)
    return;
  struct cf_saved_handlers saved = cf_silence_request_errors();
  while (following < call->count && poll_until_complete(call->handles[i], pending(call, i))) {
    show(call, function, stack, i = following);
    following = next_pending(call, i + 1);
  }
  cf_restore_errors(saved);
}

static struct cf_request *resolve(struct cf_completing *call, int i) {
  struct cf_awaited *awaited = &call->awaited[i];
  struct cf_request *request =
      cf_hook.threaded ? awaited->request : cf_take_request(awaited->handle, &call->handles[i]);
  *awaited = (struct cf_awaited){MPI_REQUEST_NULL, NULL};
  return request;
}

static bool is_error_in_status(int result) {
  int class;
  return result != MPI_SUCCESS && PMPI_Error_class(result, &class) == MPI_SUCCESS && class == MPI_ERR_IN_STATUS;
}

int cf_completing_end(struct cf_completing *call, int result, int done, const int *indices) {
  call->succeeded = result == MPI_SUCCESS;
  bool in_status = is_error_in_status(result);
  if (!call->count || done <= 0 || !(call->succeeded || in_status || cf_is_truncation(result)))
    return result;
  uint64_t now = cf_now();
  int live = 0;
  for (int k = 0; k < done; k++)
    live += call->awaited[indices ? indices[k] : k].handle != MPI_REQUEST_NULL;
  if (!live)
    return result;
  cf_lock();
  struct cf_ending ending = {now, cf_next_order(), (float)(int64_t)(now - call->since) / (float)live};
  for (int k = 0; k < done; k++) {
    int i = indices ? indices[k] : k, error = in_status ? call->statuses[k].MPI_ERROR : result;
    struct cf_request *request = error == MPI_ERR_PENDING ? NULL : resolve(call, i);
    if (request && request->active)
      cf_complete_request(request, error, &call->statuses[k], ending);
    cf_return_request(request, call->handles[i]);
  }
  cf_unlock();
  return result;
}

/* Puts back what did not complete. After an error or an exception, it also drops what MPI has freed. */
void cf_completing_leave(struct cf_completing *call) {
  if (cf_hook.threaded || !call->succeeded) {
    cf_lock();
    for (int i = 0; i < call->count; i++)
      cf_return_request(resolve(call, i), call->handles[i]);
    cf_unlock();
  }
  if (call->allocated)
    free(call->allocated);
}
