/* Neighbourhood collectives, recorded with the neighbours that their counts refer to. */
#include "collective.h"
#include <stdlib.h>

static void find_neighbours(struct cf_domain *domain) {
  MPI_Comm comm = domain->handle;
  int topology = MPI_UNDEFINED, in = 0, out = 0, weighted;
  PMPI_Topo_test(comm, &topology);
  if (topology == MPI_CART && PMPI_Cartdim_get(comm, &in) == MPI_SUCCESS)
    out = in *= 2;
  else if (topology == MPI_GRAPH && PMPI_Graph_neighbors_count(comm, domain->rank, &in) == MPI_SUCCESS)
    out = in;
  else if (topology == MPI_DIST_GRAPH)
    PMPI_Dist_graph_neighbors_count(comm, &in, &out, &weighted);

  int *sources = calloc(2 * ((size_t)in + out) + 1, sizeof *sources);
  if (!sources)
    return;
  int *destinations = sources + in, *weights = destinations + out;
  if (topology == MPI_DIST_GRAPH)
    PMPI_Dist_graph_neighbors(comm, in, sources, weights, out, destinations, weights + in);
  else if (topology == MPI_GRAPH)
    PMPI_Graph_neighbors(comm, domain->rank, in, sources);
  else
    for (int i = 0; i < in; i += 2)
      PMPI_Cart_shift(comm, i / 2, 1, &sources[i], &sources[i + 1]);
  for (int i = 0; i < in && topology != MPI_DIST_GRAPH; i++)
    destinations[i] = sources[i] = sources[i] == MPI_PROC_NULL ? -1 : sources[i];
  domain->neighbours = sources;
  domain->sources = in;
  domain->destinations = out;
}

static void add_neighbours(struct cf_call *call) {
  struct cf_domain *domain = call->domain;
  if (!domain->neighbours)
    find_neighbours(domain);
  if (!domain->neighbours)
    return;
  cf_call_list(call, "sources", CF_LIST_OF(domain->neighbours, domain->sources));
  cf_call_list(call, "destinations", CF_LIST_OF(domain->neighbours + domain->sources, domain->destinations));
}

#define IN (call->domain->sources)
#define OUT (call->domain->destinations)
#define EXCHANGE(sends, receives)                                                                                      \
  add_neighbours(call);                                                                                                \
  if (OUT)                                                                                                             \
    sends;                                                                                                             \
  if (IN)                                                                                                              \
  receives

/* Unlike those of MPI_Alltoallw, its displacements are always addresses. */
#define ALLTOALLW(Count, Displacement) CF_ALLTOALLW(Count, MPI_Aint)

// clang-format off
CF_WRAP_COLLECTIVE(Neighbor_allgather, Ineighbor_allgather, CF_REGULAR, CF_REGULAR_ARGUMENTS,
                   EXCHANGE(CF_SENDS(1), CF_RECEIVES()))
CF_WRAP_COLLECTIVE(Neighbor_allgatherv, Ineighbor_allgatherv, CF_ALLGATHERV, CF_ALLGATHERV_ARGUMENTS,
                   EXCHANGE(CF_SENDS(1), CF_RECEIVES_V(IN)))
CF_WRAP_COLLECTIVE(Neighbor_alltoall, Ineighbor_alltoall, CF_REGULAR, CF_REGULAR_ARGUMENTS,
                   EXCHANGE(CF_SENDS(OUT), CF_RECEIVES()))
CF_WRAP_COLLECTIVE(Neighbor_alltoallv, Ineighbor_alltoallv, CF_ALLTOALLV, CF_ALLTOALLV_ARGUMENTS,
                   EXCHANGE(CF_SENDS_V(OUT), CF_RECEIVES_V(IN)))
CF_WRAP_COLLECTIVE(Neighbor_alltoallw, Ineighbor_alltoallw, ALLTOALLW, CF_ALLTOALLW_ARGUMENTS,
                   EXCHANGE(CF_SENDS_W(OUT), CF_RECEIVES_W(IN)))
