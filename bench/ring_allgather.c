/* ring_allgather ITERATIONS: a hand-written allgather of 64 bytes a rank, with new data each time. */
#include <mpi.h>
#include <stdlib.h>

enum { PIECE = 8 };

static void allgather(double *all, int rank, int size) {
  for (int step = 0; step < size - 1; step++) {
    int out = (rank - step + size) % size, in = (out - 1 + size) % size;
    MPI_Sendrecv(all + out * PIECE, PIECE, MPI_DOUBLE, (rank + 1) % size, 0, all + in * PIECE, PIECE, MPI_DOUBLE,
                 (rank - 1 + size) % size, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  }
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank, size;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  double *all = calloc(size * PIECE, sizeof *all);
  srand48(rank);
  for (int left = atoi(argv[1]); left > 0; left--) {
    for (int i = 0; i < PIECE; i++)
      all[rank * PIECE + i] = drand48();
    allgather(all, rank, size);
  }
  free(all);
  return MPI_Finalize();
}
