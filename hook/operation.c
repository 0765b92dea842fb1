#include "operation.h"
#include "communicator.h"
#include "gaps.h"
#include "handles.h"
#include "memory.h"
#include "probe.h"
#include "refill.h"
#include "spool.h"

struct cf_operation cf_no_operation;

/* Once a second thread has posted, two operations may reach MPI in another order than that of their `posted`. */
static bool posted_by_many_threads;

/* The buffers of recent nonblocking receives that are still open. BLACS, for one, sends from such a buffer, and the
 * answer may overwrite it before the send returns. An entry that is left over only makes a send be hashed early. */
static const void *open_buffers[64];

static const void **place_of(const void *buffer) {
  return &open_buffers[((uintptr_t)buffer * 0x9e3779b97f4a7c15u >> 32) % CF_LENGTH(open_buffers)];
}

static void note_thread(void) {
  static CF_THREAD_LOCAL char this_thread;
  static const char *first_thread;
  if (!first_thread)
    first_thread = &this_thread;
  posted_by_many_threads |= first_thread != &this_thread;
}

void cf_describe_envelope(struct cf_operation *operation, enum cf_kind kind, int flags,
                          const struct cf_message *message) {
  *operation = cf_no_operation;
  struct cf_event *event = &operation->event;
  event->peer = message->peer;
  event->tag = message->tag;
  struct cf_domain *domain = message->peer == MPI_PROC_NULL ? NULL : cf_domain_of(message->comm);
  if (!domain)
    return;
  if (domain->foreign) {
    cf_warn("Messages on communicators that reach into another job are not recorded.");
    return;
  }
  event->comm = cf_domain_id(domain);
  if (message->peer == MPI_ANY_SOURCE) {
    flags |= CF_ANY_SOURCE;
    event->peer = -1;
  }
  if (message->tag == MPI_ANY_TAG) {
    flags |= CF_ANY_TAG;
    event->tag = -1;
  }
  if (cf_allows_overtaking(message->comm, event->comm))
    flags |= CF_UNORDERED;
  event->record = (struct cf_record){.kind = kind, .flags = (uint16_t)flags};
}

/* A null buffer is MPI_BOTTOM only for a type that holds absolute addresses. */
static bool is_null_pointer(const struct cf_message *message) {
  MPI_Count first, extent;
  return !message->buffer && PMPI_Type_get_true_extent_x(message->type, &first, &extent) == MPI_SUCCESS && first == 0;
}

void cf_describe_payload(struct cf_operation *operation, const struct cf_message *message) {
  struct cf_event *event = &operation->event;
  if (!event->record.kind)
    return;
  /* Some libraries accept a null type for an empty message. */
  struct cf_type *at_hand = cf_type_at_hand(message->type);
  bool typed = at_hand || cf_valid_type(message->type);
  if (message->count < 0 || (message->count > 0 && !typed)) {
    event->record.kind = 0;
    return;
  }
  operation->buffer = message->buffer;
  operation->type = typed && !at_hand ? cf_type_of(message->type) : at_hand;
  MPI_Count size = 0;
  if (operation->type) {
    cf_type_retain(operation->type);
    size = (MPI_Count)cf_type_size(operation->type);
  } else if (typed) {
    PMPI_Type_size_x(message->type, &size);
  }
  event->type = cf_type_id(operation->type);
  event->bytes = (uint64_t)message->count * (uint64_t)size;
  event->address = (uintptr_t)message->buffer;
  if (event->bytes && (!operation->type || is_null_pointer(message) || cf_is_on_device(message->buffer, message->type)))
    event->record.flags |= CF_NO_CRC | CF_NO_SAMPLES;
}

void cf_describe(struct cf_operation *operation, enum cf_kind kind, int flags, const struct cf_message *message) {
  cf_describe_envelope(operation, kind, flags, message);
  cf_describe_payload(operation, message);
}

void cf_post(struct cf_operation *operation, uint32_t stack) {
  if (cf_hook.threaded)
    note_thread();
  operation->event.stack = stack;
  operation->event.posted = cf_next_order();
  operation->event.time = cf_now();
}

__attribute__((flatten)) void cf_begin(struct cf_operation *operation, enum cf_kind kind, int flags,
                                       const struct cf_message *message, const char *function) {
  bool may_outlast_pause = kind == CF_RECEIVE && (flags & CF_NONBLOCKING);
  if ((cf_hook.paused && !may_outlast_pause) || message->peer == MPI_PROC_NULL) {
    *operation = cf_no_operation;
    return;
  }
  uint32_t stack = cf_stack_id();
  cf_lock();
  cf_describe(operation, kind, flags, message);
  if (kind == CF_RECEIVE)
    cf_inherit_from_probe(&operation->event);
  cf_post(operation, stack);
  const void *buffer = operation->buffer;
  if (kind == CF_RECEIVE && (flags & CF_NONBLOCKING))
    *place_of(buffer) = buffer;
  operation->digested = kind == CF_SEND && buffer && *place_of(buffer) == buffer;
  if (operation->digested)
    cf_digest_payload(operation, &operation->event);
  if (function)
    cf_block(function, &operation->event);
  cf_unlock();
}

__attribute__((flatten)) int cf_end(struct cf_operation *operation, int result, const MPI_Status *status) {
  struct cf_event *event = &operation->event;
  if (!event->record.kind)
    return result;
  uint64_t now = cf_now();
  cf_lock();
  struct cf_ending ending = {now, cf_next_order(), (float)(int64_t)(now - event->time)};
  if (event->record.kind == CF_RECEIVE) {
    cf_complete(operation, result, status, ending);
  } else if (result == MPI_SUCCESS) {
    event->completed = ending.order;
    event->busy = ending.busy;
    cf_record_send(operation);
  }
  cf_unlock();
  return result;
}

void cf_digest_payload(const struct cf_operation *operation, struct cf_event *event) {
  if (!operation->type)
    return;
  if (event->record.flags & CF_NO_CRC) {
    event->signature = cf_type_signature(operation->type, event->bytes);
    return;
  }
  struct cf_digest digest;
  cf_type_digest(operation->type, operation->buffer, event->bytes, &digest);
  event->address = digest.address;
  event->head = digest.head;
  event->tail = digest.tail;
  event->crc = digest.crc;
  event->signature = digest.signature;
  event->record.flags |= digest.contiguous ? CF_CONTIGUOUS : 0;
}

void cf_record_send(struct cf_operation *send) {
  struct cf_event event = send->event;
  if (!send->digested)
    cf_digest_payload(send, &event);
  event.record.flags |= (cf_is_refilled(&event) ? CF_REFILLED : 0) | (posted_by_many_threads ? CF_UNORDERED : 0);
  send->index = cf_write_event(&event);
  cf_write_gaps(&event);
}

bool cf_is_truncation(int error) {
  int class;
  return error != MPI_SUCCESS && PMPI_Error_class(error, &class) == MPI_SUCCESS && class == MPI_ERR_TRUNCATE;
}

/* Counted in bytes, as a message may end inside an element. The first query is the quicker, but stops at 2 GiB. */
static uint64_t bytes_sent(const MPI_Status *status) {
  int few;
  if (PMPI_Get_count(status, MPI_BYTE, &few) == MPI_SUCCESS && few >= 0)
    return (uint64_t)few;
  MPI_Count many;
  return PMPI_Get_elements_x(status, MPI_BYTE, &many) == MPI_SUCCESS ? (uint64_t)many : UINT64_MAX;
}

bool cf_overflows(const struct cf_event *event, const MPI_Status *status) {
  return event->record.kind == CF_RECEIVE && bytes_sent(status) > event->bytes;
}

static void record_receive(const struct cf_operation *receive, bool truncated, const MPI_Status *status,
                           struct cf_ending ending) {
  struct cf_event event = receive->event;
  if (event.peer < 0)
    event.peer = status->MPI_SOURCE;
  if (event.tag < 0)
    event.tag = status->MPI_TAG;
  /* A truncated message fills the buffer. Open MPI's MPI_Request_get_status tells of one only by its length. */
  uint64_t bytes = status && !truncated ? bytes_sent(status) : event.bytes;
  truncated |= bytes > event.bytes;
  if (!truncated)
    event.bytes = bytes;
  event.record.flags |= (truncated ? CF_TRUNCATED : 0) | (posted_by_many_threads ? CF_UNORDERED : 0);
  event.completed = ending.order;
  event.time = ending.time;
  event.busy += ending.busy;
  if (*place_of(receive->buffer) == receive->buffer)
    *place_of(receive->buffer) = NULL;
  cf_digest_payload(receive, &event);
  cf_write_event(&event);
  cf_remember_receive(&event);
  cf_refill_note_receive(&event);
}

void cf_complete(struct cf_operation *operation, int error, const MPI_Status *status, struct cf_ending ending) {
  bool truncated = cf_is_truncation(error);
  if (error != MPI_SUCCESS && !truncated)
    return;
  if (operation->event.record.kind == CF_SEND)
    cf_write_completion(operation->index, ending.order, ending.busy);
  else if (operation->event.record.kind == CF_RECEIVE && !cf_hook.paused)
    record_receive(operation, truncated, status, ending);
}

void cf_release(struct cf_operation *operation) {
  if (!operation->type)
    return;
  cf_lock();
  cf_type_release(operation->type);
  cf_unlock();
  operation->type = NULL;
}
