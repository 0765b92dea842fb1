/* Probes and matched receives. A matched receive takes its place in the order at its probe. */
#include "probe.h"
#include "map.h"
#include "requests.h"
#include "spool.h"
#include <errno.h>
#include <stdlib.h>

static CF_THREAD_LOCAL struct cf_event last_probed;
static struct cf_map matched; /* from an MPI_Message to the event of its probe */

void cf_inherit_from_probe(struct cf_event *receive) {
  if (last_probed.record.kind && receive->comm == last_probed.comm && receive->peer == last_probed.peer &&
      receive->tag == last_probed.tag) {
    receive->record.flags |= last_probed.record.flags;
    receive->busy = last_probed.busy;
    last_probed.record.kind = 0;
  }
}

/* Returns the time at which the probe began. */
static uint64_t block(const char *function, const struct cf_message *envelope) {
  if (cf_hook.paused)
    return 0;
  uint32_t stack = cf_stack_id();
  struct cf_operation probe;
  cf_lock();
  cf_describe_envelope(&probe, CF_RECEIVE, 0, envelope);
  probe.event.type = cf_type_id(NULL);
  probe.event.stack = stack;
  probe.event.time = cf_now();
  cf_block(function, &probe.event);
  cf_unlock();
  return probe.event.time;
}

static void note_found(const struct cf_message *envelope, const MPI_Status *status, const MPI_Message *message,
                       uint64_t since) {
  if (cf_hook.paused || envelope->peer == MPI_PROC_NULL)
    return;
  struct cf_operation probe;
  cf_lock();
  cf_describe_envelope(&probe, CF_RECEIVE, 0, envelope);
  probe.event.peer = status->MPI_SOURCE;
  probe.event.tag = status->MPI_TAG;
  probe.event.busy = since ? (float)(int64_t)(cf_now() - since) : 0;
  if (message) {
    cf_post(&probe, CF_NO_ID);
    struct cf_event *kept = malloc(sizeof *kept);
    free(cf_map_get(&matched, CF_KEY(*message)));
    cf_map_remove(&matched, CF_KEY(*message));
    if (kept && cf_map_put(&matched, CF_KEY(*message), kept))
      *kept = probe.event;
    else
      cf_spool_stop(ENOMEM);
  } else {
    last_probed = probe.event;
  }
  cf_unlock();
}

#define ENVELOPE_PARAMETERS int source, int tag, MPI_Comm comm
#define ENVELOPE_ARGUMENTS source, tag, comm
#define ENVELOPE CF_MESSAGE(.peer = source, .tag = tag, .comm = comm)

CF_WRAP(Probe, (ENVELOPE_PARAMETERS, MPI_Status *status), (ENVELOPE_ARGUMENTS, status)) {
  uint64_t since = block("MPI_Probe", ENVELOPE);
  int result = next(ENVELOPE_ARGUMENTS, status = CF_STATUS(status));
  if (result == MPI_SUCCESS)
    note_found(ENVELOPE, status, NULL, since);
  return result;
}

CF_WRAP(Iprobe, (ENVELOPE_PARAMETERS, int *found, MPI_Status *status), (ENVELOPE_ARGUMENTS, found, status)) {
  int result = next(ENVELOPE_ARGUMENTS, found, status = CF_STATUS(status));
  if (result == MPI_SUCCESS && *found)
    note_found(ENVELOPE, status, NULL, 0);
  return result;
}

CF_WRAP(Mprobe, (ENVELOPE_PARAMETERS, MPI_Message *message, MPI_Status *status),
        (ENVELOPE_ARGUMENTS, message, status)) {
  uint64_t since = block("MPI_Mprobe", ENVELOPE);
  int result = next(ENVELOPE_ARGUMENTS, message, status = CF_STATUS(status));
  if (result == MPI_SUCCESS)
    note_found(ENVELOPE, status, message, since);
  return result;
}

CF_WRAP(Improbe, (ENVELOPE_PARAMETERS, int *found, MPI_Message *message, MPI_Status *status),
        (ENVELOPE_ARGUMENTS, found, message, status)) {
  int result = next(ENVELOPE_ARGUMENTS, found, message, status = CF_STATUS(status));
  if (result == MPI_SUCCESS && *found)
    note_found(ENVELOPE, status, message, 0);
  return result;
}

static void begin_matched(struct cf_operation *receive, const MPI_Message *message, const struct cf_message *payload,
                          const char *function) {
  *receive = (struct cf_operation){0};
  cf_lock();
  struct cf_event *probed = message ? cf_map_get(&matched, CF_KEY(*message)) : NULL;
  if (probed) {
    receive->event = *probed;
    cf_describe_payload(receive, payload);
  }
  /* With a bad argument the call will fail, and the message is still there to be received. */
  if (receive->event.record.kind) {
    cf_map_remove(&matched, CF_KEY(*message));
    free(probed);
  }
  cf_unlock();
  if (!receive->event.record.kind)
    return;
  receive->event.record.flags |= function ? 0 : CF_NONBLOCKING;
  receive->event.stack = cf_stack_id();
  receive->event.time = cf_now();
  cf_lock();
  if (function)
    cf_block(function, &receive->event);
  cf_unlock();
}

#define MATCHED_PARAMETERS(count_type) void *buffer, count_type count, MPI_Datatype type, MPI_Message *message
#define MATCHED_ARGUMENTS buffer, count, type, message
#define PAYLOAD CF_MESSAGE(.buffer = buffer, .count = count, .type = type)

#define BLOCKING(name, count_type)                                                                                     \
  CF_WRAP(name, (MATCHED_PARAMETERS(count_type), MPI_Status * status), (MATCHED_ARGUMENTS, status)) {                  \
    CF_OPERATION(receive);                                                                                             \
    begin_matched(&receive, message, PAYLOAD, "MPI_" #name);                                                           \
    status = CF_STATUS(status);                                                                                        \
    return cf_end(&receive, next(MATCHED_ARGUMENTS, status), status);                                                  \
  }

#define NONBLOCKING(name, count_type)                                                                                  \
  CF_WRAP(name, (MATCHED_PARAMETERS(count_type), MPI_Request * request), (MATCHED_ARGUMENTS, request)) {               \
    CF_OPERATION(receive);                                                                                             \
    begin_matched(&receive, message, PAYLOAD, NULL);                                                                   \
    return cf_track(&receive, next(MATCHED_ARGUMENTS, request), request);                                              \
  }

CF_BOTH_COUNTS(BLOCKING, Mrecv)
CF_BOTH_COUNTS(NONBLOCKING, Imrecv)
