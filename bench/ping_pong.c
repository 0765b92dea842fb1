/* ping_pong BYTES TRIPS, on two ranks. Prints the median time of one way in nanoseconds, over batches of trips, and
 * rank 0's peak memory in KiB. Each message differs from the last, so that no trace gains from repeated payloads. */
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

enum { BATCHES = 10 };

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void play(int rank, uint64_t *ball, int bytes, int trips) {
  for (int turn = 0; turn < 2 * trips; turn++) {
    if (turn % 2 == rank) {
      ball[0] = ball[0] * 6364136223846793005u + 1;
      MPI_Send(ball, bytes, MPI_BYTE, 1 - rank, 0, MPI_COMM_WORLD);
    } else {
      MPI_Recv(ball, bytes, MPI_BYTE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
  }
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank, bytes = atoi(argv[1]), trips = atoi(argv[2]) / BATCHES + 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  uint64_t *ball = malloc(bytes + sizeof *ball);
  for (size_t i = 0; i <= bytes / sizeof *ball; i++)
    ball[i] = i;

  double one_way[BATCHES];
  for (int batch = 0; batch < BATCHES; batch++) {
    double start = MPI_Wtime();
    play(rank, ball, bytes, trips);
    one_way[batch] = (MPI_Wtime() - start) * 1e9 / (2.0 * trips);
  }
  qsort(one_way, BATCHES, sizeof *one_way, ascending);
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  if (rank == 0)
    printf("{\"nanoseconds\": %.1f, \"peakKiB\": %ld}\n", one_way[BATCHES / 2], usage.ru_maxrss);
  free(ball);
  return MPI_Finalize();
}
