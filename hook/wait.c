/* The Wait and Test forms. After a refused call their outputs are unset, so those are read only if it `reports`. */
#include "completion.h"

static bool reports(int result) {
  int class = MPI_SUCCESS;
  if (result != MPI_SUCCESS)
    PMPI_Error_class(result, &class);
  return class == MPI_SUCCESS || class == MPI_ERR_TRUNCATE || class == MPI_ERR_IN_STATUS;
}

static int defined(int count) { return count == MPI_UNDEFINED ? 0 : count; }

#define REQUESTS int count, MPI_Request requests[]

CF_WRAP(Wait, (MPI_Request * request, MPI_Status *status), (request, status)) {
  CF_COMPLETING(call);
  status = cf_completing_begin(&call, 1, request, status, status == MPI_STATUS_IGNORE);
  cf_await_any(&call, "MPI_Wait");
  return cf_completing_end(&call, next(request, status), 1, NULL);
}

CF_WRAP(Test, (MPI_Request * request, int *done, MPI_Status *status), (request, done, status)) {
  CF_COMPLETING(call);
  status = cf_completing_begin(&call, 1, request, status, status == MPI_STATUS_IGNORE);
  int result = next(request, done, status);
  return cf_completing_end(&call, result, reports(result) && *done, NULL);
}

CF_WRAP(Waitany, (REQUESTS, int *index, MPI_Status *status), (count, requests, index, status)) {
  CF_COMPLETING(call);
  status = cf_completing_begin(&call, count, requests, status, status == MPI_STATUS_IGNORE);
  cf_await_any(&call, "MPI_Waitany");
  int result = next(count, requests, index, status);
  return cf_completing_end(&call, result, reports(result) && *index != MPI_UNDEFINED, index);
}

CF_WRAP(Testany, (REQUESTS, int *index, int *done, MPI_Status *status), (count, requests, index, done, status)) {
  CF_COMPLETING(call);
  status = cf_completing_begin(&call, count, requests, status, status == MPI_STATUS_IGNORE);
  int result = next(count, requests, index, done, status);
  return cf_completing_end(&call, result, reports(result) && *done && *index != MPI_UNDEFINED, index);
}

CF_WRAP(Waitall, (REQUESTS, MPI_Status *statuses), (count, requests, statuses)) {
  CF_COMPLETING(call);
  statuses = cf_completing_begin(&call, count, requests, statuses, statuses == MPI_STATUSES_IGNORE);
  cf_await_all(&call, "MPI_Waitall");
  return cf_completing_end(&call, next(count, requests, statuses), count, NULL);
}

CF_WRAP(Testall, (REQUESTS, int *done, MPI_Status *statuses), (count, requests, done, statuses)) {
  CF_COMPLETING(call);
  statuses = cf_completing_begin(&call, count, requests, statuses, statuses == MPI_STATUSES_IGNORE);
  int result = next(count, requests, done, statuses);
  /* With an error, the statuses say which requests are done, whatever the flag says. */
  return cf_completing_end(&call, result, result != MPI_SUCCESS || *done ? count : 0, NULL);
}

CF_WRAP(Waitsome, (REQUESTS, int *done, int indices[], MPI_Status *statuses),
        (count, requests, done, indices, statuses)) {
  CF_COMPLETING(call);
  statuses = cf_completing_begin(&call, count, requests, statuses, statuses == MPI_STATUSES_IGNORE);
  cf_await_any(&call, "MPI_Waitsome");
  int result = next(count, requests, done, indices, statuses);
  return cf_completing_end(&call, result, reports(result) ? defined(*done) : 0, indices);
}

CF_WRAP(Testsome, (REQUESTS, int *done, int indices[], MPI_Status *statuses),
        (count, requests, done, indices, statuses)) {
  CF_COMPLETING(call);
  statuses = cf_completing_begin(&call, count, requests, statuses, statuses == MPI_STATUSES_IGNORE);
  int result = next(count, requests, done, indices, statuses);
  return cf_completing_end(&call, result, reports(result) ? defined(*done) : 0, indices);
}
