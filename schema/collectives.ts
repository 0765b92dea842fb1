/** The words that findings are told in. */

export const CLASSIC_COLLECTIVES = [
  'MPI_Bcast',
  'MPI_Scatter',
  'MPI_Scatterv',
  'MPI_Gather',
  'MPI_Gatherv',
  'MPI_Allgather',
  'MPI_Allgatherv',
  'MPI_Alltoall',
  'MPI_Alltoallv',
  'MPI_Reduce',
  'MPI_Allreduce',
  'MPI_Reduce_scatter',
  'MPI_Scan',
  'MPI_Exscan',
  'MPI_Barrier',
] as const;
export const NEIGHBOR_COLLECTIVES = ['MPI_Neighbor_alltoall', 'MPI_Neighbor_alltoallv'] as const;
export type CollectiveName = (typeof CLASSIC_COLLECTIVES)[number] | (typeof NEIGHBOR_COLLECTIVES)[number];

export function isNeighborCollective(name: CollectiveName): boolean {
  return (NEIGHBOR_COLLECTIVES as readonly string[]).includes(name);
}

export const OPERATORS = [
  'MPI_SUM',
  'MPI_MAX',
  'MPI_MIN',
  'MPI_PROD',
  'MPI_LAND',
  'MPI_LOR',
  'MPI_LXOR',
  'MPI_BAND',
  'MPI_BOR',
  'MPI_BXOR',
  'MPI_MAXLOC',
  'MPI_MINLOC',
] as const;
export type Operator = (typeof OPERATORS)[number];

export type Evidence = 'proven' | 'likely';
export type Safety = 'safe' | 'needs-reordering';
