/* The plain sends and receives: blocking, nonblocking and persistent. */
#include "requests.h"

#define MESSAGE_PARAMETERS(constness, count_type)                                                                      \
  constness void *buffer, count_type count, MPI_Datatype type, int peer, int tag, MPI_Comm comm
#define MESSAGE_ARGUMENTS buffer, count, type, peer, tag, comm

/* Send_To_Self, of include/collfind.h, is a send to MPI_PROC_NULL on MPI_COMM_SELF with this tag. mpi4py drops
 * the buffer of such a send, so include/collfind.py makes a persistent one to itself instead, and never starts it. */
enum { SELF_TAG = 29556 };

static void declare(struct cf_message message) {
  message.peer = message.tag = 0;
  message.comm = MPI_COMM_WORLD;
  CF_OPERATION(declared);
  cf_begin(&declared, CF_DECLARED, 0, &message, NULL);
  if (!declared.event.record.kind)
    return;
  cf_lock();
  declared.event.peer = -1;
  declared.event.completed = cf_next_order();
  cf_digest_payload(&declared, &declared.event);
  cf_write_event(&declared.event);
  cf_unlock();
}

/* A send is hashed once MPI has it, so that the receiver does not wait for the hash. */
#define BLOCKING_SEND(name, count_type, flags)                                                                         \
  CF_WRAP(name, (MESSAGE_PARAMETERS(const, count_type)), (MESSAGE_ARGUMENTS)) {                                        \
    CF_OPERATION(send);                                                                                                \
    cf_begin(&send, CF_SEND, flags, CF_MESSAGE(MESSAGE_ARGUMENTS), "MPI_" #name);                                      \
    int result = cf_end(&send, next(MESSAGE_ARGUMENTS), NULL);                                                         \
    if (peer == MPI_PROC_NULL && tag == SELF_TAG && comm == MPI_COMM_SELF && result == MPI_SUCCESS)                    \
      declare(*CF_MESSAGE(MESSAGE_ARGUMENTS));                                                                         \
    return result;                                                                                                     \
  }

#define BLOCKING_RECEIVE(name, count_type)                                                                             \
  CF_WRAP(name, (MESSAGE_PARAMETERS(, count_type), MPI_Status * status), (MESSAGE_ARGUMENTS, status)) {                \
    CF_OPERATION(receive);                                                                                             \
    cf_begin(&receive, CF_RECEIVE, 0, CF_MESSAGE(MESSAGE_ARGUMENTS), "MPI_" #name);                                    \
    status = CF_STATUS(status);                                                                                        \
    return cf_end(&receive, next(MESSAGE_ARGUMENTS, status), status);                                                  \
  }

#define NONBLOCKING(name, count_type, constness, kind, flags)                                                          \
  CF_WRAP(name, (MESSAGE_PARAMETERS(constness, count_type), MPI_Request * request), (MESSAGE_ARGUMENTS, request)) {    \
    CF_OPERATION(operation);                                                                                           \
    cf_begin(&operation, kind, CF_NONBLOCKING | flags, CF_MESSAGE(MESSAGE_ARGUMENTS), NULL);                           \
    return cf_track(&operation, next(MESSAGE_ARGUMENTS, request), request);                                            \
  }

#define PERSISTENT(name, count_type, constness, kind, flags)                                                           \
  CF_WRAP(name, (MESSAGE_PARAMETERS(constness, count_type), MPI_Request * request), (MESSAGE_ARGUMENTS, request)) {    \
    int result = next(MESSAGE_ARGUMENTS, request);                                                                     \
    if (result == MPI_SUCCESS)                                                                                         \
      cf_track_persistent(kind, CF_NONBLOCKING | flags, CF_MESSAGE(MESSAGE_ARGUMENTS), *request);                      \
    if (kind == CF_SEND && tag == SELF_TAG && comm == MPI_COMM_SELF && result == MPI_SUCCESS)                          \
      declare(*CF_MESSAGE(MESSAGE_ARGUMENTS));                                                                         \
    return result;                                                                                                     \
  }

#define SEND_MODE(blocking, nonblocking, flags)                                                                        \
  CF_BOTH_COUNTS(BLOCKING_SEND, blocking, flags)                                                                       \
  CF_BOTH_COUNTS(NONBLOCKING, nonblocking, const, CF_SEND, flags)                                                      \
  CF_BOTH_COUNTS(PERSISTENT, blocking##_init, const, CF_SEND, flags)

SEND_MODE(Send, Isend, 0)
SEND_MODE(Ssend, Issend, CF_SYNCHRONOUS)
SEND_MODE(Bsend, Ibsend, CF_BUFFERED)
SEND_MODE(Rsend, Irsend, 0)
CF_BOTH_COUNTS(BLOCKING_RECEIVE, Recv)
CF_BOTH_COUNTS(NONBLOCKING, Irecv, , CF_RECEIVE, 0)
CF_BOTH_COUNTS(PERSISTENT, Recv_init, , CF_RECEIVE, 0)
