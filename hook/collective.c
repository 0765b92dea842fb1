/* The collectives that move data. Each looks only at the arguments that are significant on this rank. */
#include "collective.h"

#define PEERS (call->domain->peers)

static bool is_root(const struct cf_call *call, int root) {
  return call->domain->inter ? root == MPI_ROOT : root == call->domain->rank;
}

/* Whether this rank has a piece to exchange with the root. In an intercommunicator, the root's group has none. */
static bool is_leaf(const struct cf_call *call, int root) {
  return !call->domain->inter || (root != MPI_ROOT && root != MPI_PROC_NULL);
}

static bool is_idle(const struct cf_call *call, int root) { return call->domain->inter && root == MPI_PROC_NULL; }

static bool in_place(struct cf_call *call, const void *buffer) {
  if (buffer == MPI_IN_PLACE)
    cf_call_flag(call, "inPlace", true);
  return buffer == MPI_IN_PLACE;
}

static void broadcast(struct cf_call *call, int64_t count, MPI_Datatype type, int root) {
  cf_call_root(call, root);
  if (!is_idle(call, root))
    call->event.bytes = cf_call_buffer(call, "data", count, type);
}

static void reduction(struct cf_call *call, const void *sendbuf, int64_t count, MPI_Datatype type, MPI_Op op) {
  in_place(call, sendbuf);
  cf_call_op(call, op);
  call->event.bytes = cf_call_buffer(call, "data", count, type);
}

static void reduce(struct cf_call *call, const void *sendbuf, int64_t count, MPI_Datatype type, MPI_Op op, int root) {
  cf_call_root(call, root);
  if (!is_idle(call, root))
    reduction(call, is_leaf(call, root) ? sendbuf : NULL, count, type, op);
}

static void reduce_scatter(struct cf_call *call, const void *sendbuf, struct cf_list counts, MPI_Datatype type,
                           MPI_Op op) {
  in_place(call, sendbuf);
  cf_call_op(call, op);
  call->event.bytes = cf_call_buffer_v(call, "data", counts, type);
}

#define ROOTED(leaf_buffer, at_leaf, at_root)                                                                          \
  cf_call_root(call, root);                                                                                            \
  if (is_leaf(call, root) && !in_place(call, leaf_buffer))                                                             \
    at_leaf;                                                                                                           \
  if (is_root(call, root))                                                                                             \
  at_root

#define EXCHANGE(sends, receives)                                                                                      \
  uint64_t received = receives;                                                                                        \
  if (in_place(call, sendbuf))                                                                                         \
    call->event.bytes = received;                                                                                      \
  else                                                                                                                 \
    sends

// clang-format off
#define BCAST(Count, Displacement) void *buffer, Count count, MPI_Datatype type, int root, MPI_Comm comm
#define GATHER(Count, Displacement) CF_SEND_ONE(Count), CF_RECEIVE_ONE(Count), int root, MPI_Comm comm
#define GATHERV(Count, Displacement) \
  CF_SEND_ONE(Count), CF_RECEIVE_EACH(Count, Displacement), MPI_Datatype recvtype, int root, MPI_Comm comm
#define SCATTERV(Count, Displacement) \
  CF_SEND_EACH(Count, Displacement), MPI_Datatype sendtype, CF_RECEIVE_ONE(Count), int root, MPI_Comm comm
#define OPERANDS(counts) const void *sendbuf, void *recvbuf, counts, MPI_Datatype type, MPI_Op op
#define REDUCE(Count, Displacement) OPERANDS(Count count), int root, MPI_Comm comm
#define ALLREDUCE(Count, Displacement) OPERANDS(Count count), MPI_Comm comm
#define REDUCE_SCATTER(Count, Displacement) OPERANDS(const Count counts[]), MPI_Comm comm

CF_FORMS(Barrier, Ibarrier, Barrier_init, (MPI_Comm comm), (comm), )
CF_WRAP_COLLECTIVE(Bcast, Ibcast, BCAST, (buffer, count, type, root, comm), broadcast(call, count, type, root))

CF_WRAP_COLLECTIVE(Gather, Igather, GATHER, (sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, root, comm),
                   ROOTED(sendbuf, CF_SENDS(1), CF_RECEIVES()))
CF_WRAP_COLLECTIVE(Gatherv, Igatherv, GATHERV,
                   (sendbuf, sendcount, sendtype, recvbuf, recvcounts, rdispls, recvtype, root, comm),
                   ROOTED(sendbuf, CF_SENDS(1), CF_RECEIVES_V(PEERS)))
CF_WRAP_COLLECTIVE(Scatter, Iscatter, GATHER, (sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, root, comm),
                   ROOTED(recvbuf, CF_RECEIVES(), CF_SENDS(PEERS)))
CF_WRAP_COLLECTIVE(Scatterv, Iscatterv, SCATTERV,
                   (sendbuf, sendcounts, sdispls, sendtype, recvbuf, recvcount, recvtype, root, comm),
                   ROOTED(recvbuf, CF_RECEIVES(), CF_SENDS_V(PEERS)))

CF_WRAP_COLLECTIVE(Allgather, Iallgather, CF_REGULAR, CF_REGULAR_ARGUMENTS, EXCHANGE(CF_SENDS(1), CF_RECEIVES()))
CF_WRAP_COLLECTIVE(Allgatherv, Iallgatherv, CF_ALLGATHERV, CF_ALLGATHERV_ARGUMENTS,
                   EXCHANGE(CF_SENDS(1), CF_RECEIVES_V(PEERS) / PEERS))
CF_WRAP_COLLECTIVE(Alltoall, Ialltoall, CF_REGULAR, CF_REGULAR_ARGUMENTS,
                   EXCHANGE(CF_SENDS(PEERS), CF_RECEIVES() * PEERS))
CF_WRAP_COLLECTIVE(Alltoallv, Ialltoallv, CF_ALLTOALLV, CF_ALLTOALLV_ARGUMENTS,
                   EXCHANGE(CF_SENDS_V(PEERS), CF_RECEIVES_V(PEERS)))
CF_WRAP_COLLECTIVE(Alltoallw, Ialltoallw, CF_ALLTOALLW, CF_ALLTOALLW_ARGUMENTS,
                   EXCHANGE(CF_SENDS_W(PEERS), CF_RECEIVES_W(PEERS)))

CF_WRAP_COLLECTIVE(Reduce, Ireduce, REDUCE, (sendbuf, recvbuf, count, type, op, root, comm),
                   reduce(call, sendbuf, count, type, op, root))
CF_WRAP_COLLECTIVE(Allreduce, Iallreduce, ALLREDUCE, (sendbuf, recvbuf, count, type, op, comm),
                   reduction(call, sendbuf, count, type, op))
CF_WRAP_COLLECTIVE(Scan, Iscan, ALLREDUCE, (sendbuf, recvbuf, count, type, op, comm),
                   reduction(call, sendbuf, count, type, op))
CF_WRAP_COLLECTIVE(Exscan, Iexscan, ALLREDUCE, (sendbuf, recvbuf, count, type, op, comm),
                   reduction(call, sendbuf, count, type, op))
CF_WRAP_COLLECTIVE(Reduce_scatter_block, Ireduce_scatter_block, ALLREDUCE, (sendbuf, recvbuf, count, type, op, comm),
                   reduction(call, sendbuf, count, type, op); call->event.bytes *= call->domain->size)
CF_WRAP_COLLECTIVE(Reduce_scatter, Ireduce_scatter, REDUCE_SCATTER, (sendbuf, recvbuf, counts, type, op, comm),
                   reduce_scatter(call, sendbuf, CF_LIST_OF(counts, call->domain->size), type, op))
