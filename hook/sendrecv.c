/* MPI_Sendrecv and its kin. The send is recorded before the call: the receive may overwrite its data or its gaps, and
 * its message arrives even if the call never returns. If MPI then refuses the call, the event is taken back. */
#include "probe.h"
#include "requests.h"
#include "spool.h"

struct exchange {
  struct cf_operation send, receive;
  struct cf_spool_position before_send, after_send;
  bool accepted;
};

#define EXCHANGE(name) __attribute__((cleanup(leave))) struct exchange name

static void begin(struct exchange *exchange, int flags, const struct cf_message *out, const struct cf_message *in,
                  const char *function) {
  exchange->send = exchange->receive = cf_no_operation;
  exchange->accepted = false;
  if (cf_hook.paused)
    return;
  struct cf_operation *send = &exchange->send, *receive = &exchange->receive;
  uint32_t stack = cf_stack_id();
  cf_lock();
  cf_describe(send, CF_SEND, CF_SENDRECV | flags, out);
  cf_describe(receive, CF_RECEIVE, CF_SENDRECV | flags, in);
  cf_inherit_from_probe(&receive->event);
  cf_post(send, stack);
  exchange->before_send = cf_spool_position();
  if (send->event.peer < 0)
    send->event.record.kind = 0;
  if (send->event.record.kind)
    cf_record_send(send);
  exchange->after_send = cf_spool_position();
  cf_post(receive, stack);
  if (function)
    cf_block(function, receive->event.record.kind ? &receive->event : &send->event);
  cf_unlock();
}

static int end(struct exchange *exchange, int result, const MPI_Status *status) {
  exchange->accepted = result == MPI_SUCCESS || cf_is_truncation(result);
  int halves = !!exchange->send.event.record.kind + !!exchange->receive.event.record.kind;
  if (!halves)
    return result;
  uint64_t now = cf_now();
  cf_lock();
  struct cf_ending ending = {now, cf_next_order(), (float)(int64_t)(now - exchange->receive.event.time) / halves};
  cf_complete(&exchange->send, result, status, ending);
  cf_complete(&exchange->receive, result, status, ending);
  cf_unlock();
  return result;
}

static void leave(struct exchange *exchange) {
  if (!exchange->accepted && exchange->send.event.record.kind) {
    cf_lock();
    if (!cf_spool_retract(exchange->before_send, exchange->after_send))
      cf_warn("An MPI_Sendrecv failed after its send was recorded; that send may never have left.");
    cf_unlock();
  }
  cf_release(&exchange->send);
  cf_release(&exchange->receive);
}

#define TWO_BUFFERS_PARAMETERS(count_type)                                                                             \
  const void *out, count_type out_count, MPI_Datatype out_type, int to, int out_tag, void *in, count_type in_count,    \
      MPI_Datatype in_type, int from, int in_tag, MPI_Comm comm
#define TWO_BUFFERS_ARGUMENTS out, out_count, out_type, to, out_tag, in, in_count, in_type, from, in_tag, comm
#define TWO_BUFFERS_MESSAGES                                                                                           \
  CF_MESSAGE(out, out_count, out_type, to, out_tag, comm), CF_MESSAGE(in, in_count, in_type, from, in_tag, comm)

#define ONE_BUFFER_PARAMETERS(count_type)                                                                              \
  void *buffer, count_type count, MPI_Datatype type, int to, int out_tag, int from, int in_tag, MPI_Comm comm
#define ONE_BUFFER_ARGUMENTS buffer, count, type, to, out_tag, from, in_tag, comm
#define ONE_BUFFER_MESSAGES                                                                                            \
  CF_MESSAGE(buffer, count, type, to, out_tag, comm), CF_MESSAGE(buffer, count, type, from, in_tag, comm)

#define BLOCKING(name, count_type, form)                                                                               \
  CF_WRAP(name, (form##_PARAMETERS(count_type), MPI_Status * status), (form##_ARGUMENTS, status)) {                    \
    EXCHANGE(exchange);                                                                                                \
    begin(&exchange, 0, form##_MESSAGES, "MPI_" #name);                                                                \
    status = CF_STATUS(status);                                                                                        \
    return end(&exchange, next(form##_ARGUMENTS, status), status);                                                     \
  }

CF_BOTH_COUNTS(BLOCKING, Sendrecv, TWO_BUFFERS)
CF_BOTH_COUNTS(BLOCKING, Sendrecv_replace, ONE_BUFFER)

#if CF_HAS_MPI_4
#define NONBLOCKING(name, count_type, form)                                                                            \
  CF_WRAP(name, (form##_PARAMETERS(count_type), MPI_Request * request), (form##_ARGUMENTS, request)) {                 \
    EXCHANGE(exchange);                                                                                                \
    begin(&exchange, CF_NONBLOCKING, form##_MESSAGES, NULL);                                                           \
    int result = next(form##_ARGUMENTS, request);                                                                      \
    exchange.accepted = result == MPI_SUCCESS;                                                                         \
    if (exchange.accepted)                                                                                             \
      cf_track_exchange(&exchange.send, &exchange.receive, request);                                                   \
    return result;                                                                                                     \
  }

CF_BOTH_COUNTS(NONBLOCKING, Isendrecv, TWO_BUFFERS)
CF_BOTH_COUNTS(NONBLOCKING, Isendrecv_replace, ONE_BUFFER)
#endif
