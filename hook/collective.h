/* One line of a table makes the wrappers of every form of a collective that this MPI has. */
#ifndef CF_COLLECTIVE_H
#define CF_COLLECTIVE_H

#include "call.h"

/* `parameters(Count, Displacement)` lists the parameters up to `comm`, and the statements describe them. */
#define CF_WRAP_COLLECTIVE(blocking, nonblocking, parameters, arguments, ...)                                          \
  CF_FORMS(blocking, nonblocking, blocking##_init, (parameters(int, int)), arguments, __VA_ARGS__)                     \
  CF_WITH_LARGE_COUNTS(CF_FORMS(blocking##_c, nonblocking##_c, blocking##_init_c, (parameters(MPI_Count, MPI_Aint)),   \
                                arguments, __VA_ARGS__))

/* The forms share one function that begins the call, as the user waits while the hook compiles. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#define CF_FORMS(blocking, nonblocking, persistent, parameters, arguments, ...)                                        \
  static __attribute__((noinline)) void begin_##blocking(CF_LIST parameters, struct cf_call *call) {                   \
    CF_DESCRIBE_CALL(cf_domain_of(comm), __VA_ARGS__);                                                                 \
  }                                                                                                                    \
  CF_FORM(blocking, CF_CALL_BLOCKING, parameters, arguments, NULL, begin_##blocking, arguments)                        \
  CF_FORM(nonblocking, CF_CALL_NONBLOCKING, CF_AND(parameters, MPI_Request *request), CF_AND(arguments, request),      \
          request, begin_##blocking, arguments)                                                                        \
  CF_WITH_MPI_4(CF_FORM(persistent, CF_CALL_PERSISTENT, CF_AND(parameters, MPI_Info info, MPI_Request *request),       \
                        CF_AND(arguments, info, request), request, begin_##blocking, arguments))

#define CF_FORM(function, mode, parameters, arguments, request, begin, shared_arguments)                               \
  CF_WRAP(function, parameters, arguments) {                                                                           \
    struct cf_call call[1];                                                                                            \
    cf_call_open(call, "MPI_" #function, mode);                                                                        \
    begin(CF_LIST shared_arguments, call);                                                                             \
    return cf_call_end(call, next arguments, request);                                                                 \
  }

#define CF_AND(list, ...) (CF_LIST list, __VA_ARGS__)

/* The parameter lists that several collectives share. */
#define CF_SEND_ONE(Count) const void *sendbuf, Count sendcount, MPI_Datatype sendtype
#define CF_SEND_EACH(Count, Displacement) const void *sendbuf, const Count sendcounts[], const Displacement sdispls[]
#define CF_RECEIVE_ONE(Count) void *recvbuf, Count recvcount, MPI_Datatype recvtype
#define CF_RECEIVE_EACH(Count, Displacement) void *recvbuf, const Count recvcounts[], const Displacement rdispls[]

#define CF_REGULAR(Count, Displacement) CF_SEND_ONE(Count), CF_RECEIVE_ONE(Count), MPI_Comm comm
#define CF_REGULAR_ARGUMENTS (sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm)
#define CF_ALLGATHERV(Count, Displacement)                                                                             \
  CF_SEND_ONE(Count), CF_RECEIVE_EACH(Count, Displacement), MPI_Datatype recvtype, MPI_Comm comm
#define CF_ALLGATHERV_ARGUMENTS (sendbuf, sendcount, sendtype, recvbuf, recvcounts, rdispls, recvtype, comm)
#define CF_ALLTOALLV(Count, Displacement)                                                                              \
  CF_SEND_EACH(Count, Displacement), MPI_Datatype sendtype, CF_RECEIVE_EACH(Count, Displacement),                      \
      MPI_Datatype recvtype, MPI_Comm comm
#define CF_ALLTOALLV_ARGUMENTS (sendbuf, sendcounts, sdispls, sendtype, recvbuf, recvcounts, rdispls, recvtype, comm)
#define CF_ALLTOALLW(Count, Displacement)                                                                              \
  CF_SEND_EACH(Count, Displacement), const MPI_Datatype sendtypes[], CF_RECEIVE_EACH(Count, Displacement),             \
      const MPI_Datatype recvtypes[], MPI_Comm comm
#define CF_ALLTOALLW_ARGUMENTS (sendbuf, sendcounts, sdispls, sendtypes, recvbuf, recvcounts, rdispls, recvtypes, comm)

/* Statements that describe those parameters, for so many peers. */
#define CF_SENDS(peers) call->event.bytes = cf_call_buffer(call, "send", sendcount, sendtype) * (peers)
#define CF_SENDS_V(peers) call->event.bytes = cf_call_buffer_v(call, "send", CF_LIST_OF(sendcounts, peers), sendtype)
#define CF_SENDS_W(peers) call->event.bytes = cf_call_buffer_w(call, "send", CF_LIST_OF(sendcounts, peers), sendtypes)
#define CF_RECEIVES() cf_call_buffer(call, "receive", recvcount, recvtype)
#define CF_RECEIVES_V(peers) cf_call_buffer_v(call, "receive", CF_LIST_OF(recvcounts, peers), recvtype)
#define CF_RECEIVES_W(peers) cf_call_buffer_w(call, "receive", CF_LIST_OF(recvcounts, peers), recvtypes)

#endif
