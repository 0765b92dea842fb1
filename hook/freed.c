/* Requests that end without a Wait or a Test: those seen complete by MPI_Request_get_status, and those freed. */
#include "handles.h"
#include "requests.h"

static struct cf_ending ending_now(void) { return (struct cf_ending){cf_now(), cf_next_order(), 0}; }

/* The program may now reuse the buffer, long before it waits. */
CF_WRAP(Request_get_status, (MPI_Request handle, int *done, MPI_Status *status), (handle, done, status)) {
  int result = next(handle, done, status = CF_STATUS(status));
  if ((result != MPI_SUCCESS && !cf_is_truncation(result)) || !*done)
    return result;
  cf_lock();
  struct cf_request *request = cf_find_request(handle);
  if (request && request->active && request->sharers == 1)
    cf_complete_request(request, result, status, ending_now());
  cf_unlock();
  return result;
}

/* A freed receive still takes a message, and without its event every later one on that envelope would be paired with
 * the wrong send. So the hook keeps the request, and frees it when it is complete. */
static struct {
  MPI_Request handle;
  struct cf_request *request;
} freed[1024];
static size_t freed_count;

static void warn_of_loss(void) {
  cf_warn("A receive was freed while it was active, and was not seen to complete; its message is missing.");
}

static bool has_completed(MPI_Request handle, struct cf_request *request) {
  int done = 0;
  MPI_Status status;
  int error = PMPI_Request_get_status(handle, &done, &status);
  if (done) {
    /* The buffer may be gone by now. */
    request->operation.event.record.flags |= CF_NO_CRC | CF_NO_SAMPLES;
    cf_complete_request(request, error, &status, ending_now());
  }
  return done;
}

void cf_collect_freed_receives(bool finalizing) {
  if (!freed_count)
    return;
  struct cf_saved_handlers saved = cf_silence_request_errors();
  size_t kept = 0;
  for (size_t i = 0; i < freed_count; i++) {
    if (!has_completed(freed[i].handle, freed[i].request)) {
      if (!finalizing) {
        freed[kept++] = freed[i];
        continue;
      }
      warn_of_loss();
    }
    PMPI_Request_free(&freed[i].handle);
    cf_return_request(freed[i].request, MPI_REQUEST_NULL);
  }
  freed_count = kept;
  cf_restore_errors(saved);
}

static bool keep_if_receiving(MPI_Request handle, struct cf_request *request) {
  if (!request || !request->active || request->operation.event.record.kind != CF_RECEIVE)
    return false;
  if (freed_count == CF_LENGTH(freed)) {
    warn_of_loss();
    return false;
  }
  freed[freed_count].handle = handle;
  freed[freed_count++].request = request;
  return true;
}

CF_WRAP(Request_free, (MPI_Request * handle), (handle)) {
  if (!handle)
    return next(handle);
  cf_lock();
  struct cf_request *request = cf_take_request(*handle, handle);
  bool kept = keep_if_receiving(*handle, request);
  if (kept)
    cf_collect_freed_receives(false);
  else
    cf_return_request(request, MPI_REQUEST_NULL);
  cf_unlock();
  if (!kept)
    return next(handle);
  *handle = MPI_REQUEST_NULL;
  return MPI_SUCCESS;
}
