/* Every function that makes a communicator. Each is a collective call, and gives its result an identity. */
#include "call.h"
#include <stdlib.h>

/* The arguments of cf_comm_created that are known before the call. */
struct birth {
  uint64_t origin;
  bool numbered, unseen;
};

static struct birth expect_child(struct cf_domain *parent) {
  cf_lock();
  struct birth birth = {cf_next_origin(parent), false, !parent || parent->unseen};
  cf_unlock();
  return birth;
}

static int finish(struct cf_call *call, int result, const MPI_Comm *created, struct birth birth) {
  if (result == MPI_SUCCESS) {
    cf_lock();
    cf_comm_created(*created, birth.origin, birth.numbered, call->name, birth.unseen);
    cf_unlock();
  }
  return cf_call_end(call, result, NULL);
}

/* All of `comm` calls it. */
#define CHILD(function, parameters, arguments, ...)                                                                    \
  CF_WRAP(function, parameters, arguments) {                                                                           \
    CF_BEGIN_CALL(function, CF_CALL_BLOCKING, cf_domain_of(comm), __VA_ARGS__);                                        \
    struct birth birth = expect_child(call->domain);                                                                   \
    return finish(call, next arguments, created, birth);                                                               \
  }

/* Two groups with no parent in common call it. The tag is no part of the origin, as MPI reads only the leaders'. */
#define BRIDGE(function, parameters, arguments, ...)                                                                   \
  CF_WRAP(function, parameters, arguments) {                                                                           \
    CF_BEGIN_CALL(function, CF_CALL_BLOCKING, cf_domain_of(comm), __VA_ARGS__);                                        \
    return finish(call, next arguments, created, (struct birth){0, true, false});                                      \
  }

/* Only the members of `group` call it, so the call has a domain of its own. */
#define FROM_GROUP(function, parameters, arguments, origin_under_lock, ...)                                            \
  CF_WRAP(function, parameters, arguments) {                                                                           \
    struct birth birth = {.numbered = true};                                                                           \
    CF_BEGIN_CALL(function, CF_CALL_BLOCKING, cf_domain_of_group(group, birth.origin = origin_under_lock, call->name), \
                  __VA_ARGS__);                                                                                        \
    cf_domain_free(call->domain);                                                                                      \
    return finish(call, next arguments, created, birth);                                                               \
  }

static struct cf_domain *expect_copy(struct cf_call *call) {
  cf_lock();
  struct cf_domain *copy = cf_domain_copy(call->domain, call->name);
  cf_unlock();
  return copy;
}

static int finish_copy(struct cf_call *call, int result, const MPI_Comm *created, struct cf_domain *copy,
                       const MPI_Request *request) {
  cf_lock();
  if (result == MPI_SUCCESS)
    cf_comm_duplicated(*created, copy, !request);
  else
    cf_domain_free(copy);
  cf_unlock();
  return cf_call_end(call, result, request);
}

#define DUPLICATE(function, mode, parameters, arguments, request)                                                      \
  CF_WRAP(function, parameters, arguments) {                                                                           \
    CF_BEGIN_CALL(function, mode, cf_domain_of(comm), );                                                               \
    struct cf_domain *copy = expect_copy(call);                                                                        \
    return finish_copy(call, next arguments, created, copy, request);                                                  \
  }

static uint64_t origin_in(MPI_Comm comm, int tag) {
  struct cf_domain *parent = cf_domain_of(comm);
  return cf_mix(parent && !parent->unseen ? parent->key : 0, tag);
}

static void add_group(struct cf_call *call, MPI_Group group) {
  int size, *ranks = cf_world_ranks(group, &size);
  cf_call_list(call, "group", CF_LIST_OF(ranks, size));
  free(ranks);
}

/* Only the local leader's `peer` and `remote_leader` are significant. The latter is recorded as a world rank. */
static void add_leaders(struct cf_call *call, int leader, MPI_Comm peer, int remote_leader, int tag) {
  cf_call_number(call, "localLeader", leader);
  cf_call_number(call, "tag", tag);
  struct cf_domain *bridge = leader == call->domain->rank ? cf_domain_of(peer) : NULL;
  if (!bridge)
    return;
  MPI_Group group;
  (bridge->inter ? PMPI_Comm_remote_group : PMPI_Comm_group)(peer, &group);
  int size, *ranks = cf_world_ranks(group, &size);
  if (ranks && remote_leader >= 0 && remote_leader < size)
    cf_call_number(call, "remoteLeader", ranks[remote_leader]);
  free(ranks);
  PMPI_Group_free(&group);
}

/* Any nonzero int means true. */
static void add_flags(struct cf_call *call, const char *field, const int *flags, int length) {
  int *normal = flags && length > 0 ? calloc(length, sizeof *normal) : NULL;
  for (int i = 0; normal && i < length; i++)
    normal[i] = flags[i] != 0;
  cf_call_list(call, field, CF_LIST_OF(normal, length));
  free(normal);
}

static void add_grid(struct cf_call *call, int ndims, const int *dims, const int *periods) {
  cf_call_list(call, "dims", CF_LIST_OF(dims, ndims));
  add_flags(call, "periods", periods, ndims);
}

static void add_subgrid(struct cf_call *call, MPI_Comm comm, const int *remain) {
  int topology = MPI_UNDEFINED, ndims = 0;
  if (PMPI_Topo_test(comm, &topology) == MPI_SUCCESS && topology == MPI_CART)
    PMPI_Cartdim_get(comm, &ndims);
  add_flags(call, "remainDims", remain, ndims);
}

static void add_graph(struct cf_call *call, int nodes, const int *index, const int *edges) {
  bool valid = index && nodes > 0 && nodes <= call->domain->size;
  cf_call_list(call, "index", CF_LIST_OF(index, valid ? nodes : 0));
  cf_call_list(call, "edges", CF_LIST_OF(edges, valid ? index[nodes - 1] : 0));
}

static void add_split_type(struct cf_call *call, int type) {
  if (type != MPI_UNDEFINED)
    cf_call_number(call, "splitType", type);
}

static void add_dynamic(struct cf_call *call, int root) {
  cf_call_root(call, root);
  cf_warn("The program calls %s. Processes of other jobs, and messages to them, are not analysed.", call->name);
}

// clang-format off
DUPLICATE(Comm_dup, CF_CALL_BLOCKING, (MPI_Comm comm, MPI_Comm *created), (comm, created), NULL)
DUPLICATE(Comm_dup_with_info, CF_CALL_BLOCKING, (MPI_Comm comm, MPI_Info info, MPI_Comm *created),
          (comm, info, created), NULL)
DUPLICATE(Comm_idup, CF_CALL_NONBLOCKING, (MPI_Comm comm, MPI_Comm *created, MPI_Request *request),
          (comm, created, request), request)

CHILD(Comm_create, (MPI_Comm comm, MPI_Group group, MPI_Comm *created), (comm, group, created), add_group(call, group))
CHILD(Comm_split, (MPI_Comm comm, int color, int key, MPI_Comm *created), (comm, color, key, created), )
CHILD(Comm_split_type, (MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm *created),
      (comm, type, key, info, created), add_split_type(call, type))
CHILD(Intercomm_merge, (MPI_Comm comm, int high, MPI_Comm *created), (comm, high, created),
      cf_call_flag(call, "high", high))
FROM_GROUP(Comm_create_group, (MPI_Comm comm, MPI_Group group, int tag, MPI_Comm *created), (comm, group, tag, created),
           origin_in(comm, tag), add_group(call, group); cf_call_number(call, "tag", tag))
BRIDGE(Intercomm_create, (MPI_Comm comm, int leader, MPI_Comm peer, int remote_leader, int tag, MPI_Comm *created),
       (comm, leader, peer, remote_leader, tag, created), add_leaders(call, leader, peer, remote_leader, tag))

CHILD(Cart_create, (MPI_Comm comm, int ndims, const int dims[], const int periods[], int reorder, MPI_Comm *created),
      (comm, ndims, dims, periods, reorder, created),
      add_grid(call, ndims, dims, periods); cf_call_flag(call, "reorder", reorder))
CHILD(Cart_sub, (MPI_Comm comm, const int remain[], MPI_Comm *created), (comm, remain, created),
      add_subgrid(call, comm, remain))
CHILD(Graph_create, (MPI_Comm comm, int nodes, const int index[], const int edges[], int reorder, MPI_Comm *created),
      (comm, nodes, index, edges, reorder, created),
      add_graph(call, nodes, index, edges); cf_call_flag(call, "reorder", reorder))
CHILD(Dist_graph_create,
      (MPI_Comm comm, int n, const int sources[], const int degrees[], const int destinations[], const int weights[],
       MPI_Info info, int reorder, MPI_Comm *created),
      (comm, n, sources, degrees, destinations, weights, info, reorder, created),
      cf_call_flag(call, "reorder", reorder))
CHILD(Dist_graph_create_adjacent,
      (MPI_Comm comm, int in, const int sources[], const int in_weights[], int out, const int destinations[],
       const int out_weights[], MPI_Info info, int reorder, MPI_Comm *created),
      (comm, in, sources, in_weights, out, destinations, out_weights, info, reorder, created),
      cf_call_list(call, "sources", CF_LIST_OF(sources, in));
      cf_call_list(call, "destinations", CF_LIST_OF(destinations, out)); cf_call_flag(call, "reorder", reorder))
CF_WRAP_CALL(Cart_map, CF_CALL_LOCAL, (MPI_Comm comm, int ndims, const int dims[], const int periods[], int *rank),
             (comm, ndims, dims, periods, rank), cf_domain_of(comm), NULL, add_grid(call, ndims, dims, periods))
CF_WRAP_CALL(Graph_map, CF_CALL_LOCAL, (MPI_Comm comm, int nodes, const int index[], const int edges[], int *rank),
             (comm, nodes, index, edges, rank), cf_domain_of(comm), NULL, add_graph(call, nodes, index, edges))

CHILD(Comm_spawn,
      (const char *command, char *argv[], int n, MPI_Info info, int root, MPI_Comm comm, MPI_Comm *created, int errors[]),
      (command, argv, n, info, root, comm, created, errors), add_dynamic(call, root))
CHILD(Comm_spawn_multiple,
      (int count, char *commands[], char **argvs[], const int n[], const MPI_Info infos[], int root, MPI_Comm comm,
       MPI_Comm *created, int errors[]),
      (count, commands, argvs, n, infos, root, comm, created, errors), add_dynamic(call, root))
BRIDGE(Comm_accept, (const char *port, MPI_Info info, int root, MPI_Comm comm, MPI_Comm *created),
       (port, info, root, comm, created), add_dynamic(call, root))
BRIDGE(Comm_connect, (const char *port, MPI_Info info, int root, MPI_Comm comm, MPI_Comm *created),
       (port, info, root, comm, created), add_dynamic(call, root))
CF_WRAP_CALL(Comm_disconnect, CF_CALL_BLOCKING, (MPI_Comm *comm), (comm), comm ? cf_domain_of(*comm) : NULL, NULL, )

#if CF_HAS_MPI_4
DUPLICATE(Comm_idup_with_info, CF_CALL_NONBLOCKING,
          (MPI_Comm comm, MPI_Info info, MPI_Comm *created, MPI_Request *request), (comm, info, created, request), request)
FROM_GROUP(Comm_create_from_group,
           (MPI_Group group, const char *tag, MPI_Info info, MPI_Errhandler handler, MPI_Comm *created),
           (group, tag, info, handler, created), cf_mix_string(1, tag), )
FROM_GROUP(Intercomm_create_from_groups,
           (MPI_Group group, int leader, MPI_Group remote, int remote_leader, const char *tag, MPI_Info info,
            MPI_Errhandler handler, MPI_Comm *created),
           (group, leader, remote, remote_leader, tag, info, handler, created), cf_mix_string(2, tag),
           cf_call_number(call, "localLeader", leader))
#endif
