/* A Node addon through which the processes of `collfind detect --distributed` exchange buffers. src/parallel/mpi-job.ts
 * has the protocol, and is the only caller. An MPI error ends the job, as MPI's default handler has it. */
#include "node_api.h"

#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* MPI counts are ints, so a larger buffer travels as several messages, which MPI keeps in order. */
#ifndef CF_MESSAGE_BYTES
#define CF_MESSAGE_BYTES (1 << 30)
#endif

enum { FIRST_NAP_NS = 20000, LONGEST_NAP_NS = 2000000, NAPS_PER_CALL = 20 };

struct view {
  char *data;
  size_t length;
  napi_value buffer;
};

static int ranks;
static MPI_Request announcement = MPI_REQUEST_NULL;
/* A copy, since JavaScript may drop its arrays while the announcement is under way. */
static double *announced;
static double *heard;
static long nap_ns;

static void require(bool holds, const char *problem) {
  if (holds)
    return;
  fprintf(stderr, "Error: collfind's MPI bridge %s.\n", problem);
  MPI_Abort(MPI_COMM_WORLD, 2);
}

static void *allocate(size_t count, size_t size) {
  void *memory = calloc(count + 1, size);
  require(memory != NULL, "ran out of memory");
  return memory;
}

static napi_value argument(napi_env env, napi_callback_info call, int index) {
  napi_value arguments[2];
  size_t count = 2;
  napi_get_cb_info(env, call, &count, arguments, NULL, NULL);
  return arguments[index];
}

static struct view view_of(napi_env env, napi_value array) {
  struct view view;
  void *data;
  require(!napi_get_typedarray_info(env, array, NULL, &view.length, &data, &view.buffer, NULL), "got no typed array");
  view.data = data;
  return view;
}

static struct view element(napi_env env, napi_value arrays, int index) {
  napi_value array = NULL;
  napi_get_element(env, arrays, index, &array);
  return view_of(env, array);
}

/* start(place: Int32Array): starts MPI, and writes the rank and the size. */
static napi_value start(napi_env env, napi_callback_info call) {
  int provided, place[2];
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &place[0]);
  MPI_Comm_size(MPI_COMM_WORLD, &place[1]);
  memcpy(view_of(env, argument(env, call, 0)).data, place, sizeof place);
  ranks = place[1];
  announced = allocate(2 * ranks, sizeof(double));
  heard = allocate(2 * ranks, sizeof(double));
  return NULL;
}

/* announce(outgoing: Float64Array): starts an alltoall of two numbers a rank. */
static napi_value announce(napi_env env, napi_callback_info call) {
  memcpy(announced, view_of(env, argument(env, call, 0)).data, 2 * ranks * sizeof(double));
  MPI_Ialltoall(announced, 2, MPI_DOUBLE, heard, 2, MPI_DOUBLE, MPI_COMM_WORLD, &announcement);
  nap_ns = FIRST_NAP_NS;
  return NULL;
}

/* hear(incoming: Float64Array): boolean. Waits a little for the alltoall, and writes its result if it is done.
 * Here a process waits for the slowest, so it sleeps where MPI_Wait would spin. */
static napi_value hear(napi_env env, napi_callback_info call) {
  int done = 0;
  for (int naps = 0; naps < NAPS_PER_CALL; naps++) {
    MPI_Test(&announcement, &done, MPI_STATUS_IGNORE);
    if (done)
      break;
    nanosleep(&(struct timespec){.tv_nsec = nap_ns}, NULL);
    if (nap_ns < LONGEST_NAP_NS)
      nap_ns += nap_ns / 4;
  }
  if (done)
    memcpy(view_of(env, argument(env, call, 0)).data, heard, 2 * ranks * sizeof(double));
  napi_value result;
  napi_get_boolean(env, done, &result);
  return result;
}

static int post(struct view view, int peer, bool is_send, MPI_Request *requests) {
  int posted = 0;
  for (size_t at = 0; at < view.length; at += CF_MESSAGE_BYTES) {
    int bytes = view.length - at < CF_MESSAGE_BYTES ? (int)(view.length - at) : CF_MESSAGE_BYTES;
    if (is_send)
      MPI_Isend(view.data + at, bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD, &requests[posted++]);
    else
      MPI_Irecv(view.data + at, bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD, &requests[posted++]);
  }
  return posted;
}

/* transfer(outgoing: Uint8Array[], incoming: Uint8Array[]): sends one buffer to each rank, and fills one from each.
 * It frees the outgoing ones that are not shared, rather than wait for a garbage collection. Everybody has just been
 * heard, so nobody keeps the others waiting. */
static napi_value transfer(napi_env env, napi_callback_info call) {
  napi_value outgoing = argument(env, call, 0), incoming = argument(env, call, 1);
  size_t most = 0;
  for (int peer = 0; peer < ranks; peer++)
    most += 2 + (element(env, outgoing, peer).length + element(env, incoming, peer).length) / CF_MESSAGE_BYTES;
  MPI_Request *requests = allocate(most, sizeof(MPI_Request));
  int posted = 0;
  for (int peer = 0; peer < ranks; peer++)
    posted += post(element(env, incoming, peer), peer, false, requests + posted);
  for (int peer = 0; peer < ranks; peer++)
    posted += post(element(env, outgoing, peer), peer, true, requests + posted);

  for (int finished = 0, done; finished < posted; finished += done != 0) {
    MPI_Test(&requests[finished], &done, MPI_STATUS_IGNORE);
    if (!done)
      sched_yield();
  }
  free(requests);
  for (int peer = 0; peer < ranks; peer++)
    napi_detach_arraybuffer(env, element(env, outgoing, peer).buffer);
  return NULL;
}

/* finish(): ends MPI. */
static napi_value finish(napi_env env, napi_callback_info call) {
  (void)env;
  (void)call;
  MPI_Finalize();
  return NULL;
}

static void provide(napi_env env, napi_value exports, const char *name, napi_callback callback) {
  napi_value function;
  napi_create_function(env, name, strlen(name), callback, NULL, &function);
  napi_set_named_property(env, exports, name, function);
}

/* Node looks for this name when it loads the file. */
napi_value napi_register_module_v1(napi_env env, napi_value exports) {
  provide(env, exports, "start", start);
  provide(env, exports, "announce", announce);
  provide(env, exports, "hear", hear);
  provide(env, exports, "transfer", transfer);
  provide(env, exports, "finish", finish);
  return exports;
}
