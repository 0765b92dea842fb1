/* For ranking.js: runs one collective, by hand or natively, and prints the time of all its calls.
 * Usage: ranking SHAPE BYTES hand|native */
#include "fixture.h"
#include <unistd.h>

enum { CALLS = 5 };
static int count;
static double *in, *out, *inbox;

static void send_to(int to, const double *data, int n) { MPI_Send(data, n, MPI_DOUBLE, to, 0, WORLD); }
static void receive_from(int from, double *data, int n) {
  MPI_Recv(data, n, MPI_DOUBLE, from, 0, WORLD, MPI_STATUS_IGNORE);
}
static void swap(int to, const double *leaving, int from, double *arriving) {
  MPI_Sendrecv(leaving, count, MPI_DOUBLE, to, 0, arriving, count, MPI_DOUBLE, from, 0, WORLD, MPI_STATUS_IGNORE);
}
static int ahead(int steps) { return (rank + steps + size) % size; }

static void fan_out(double *data, int n, int stride) {
  for (int to = 1; rank == 0 && to < size; to++)
    send_to(to, data + to * stride, n);
  if (rank > 0)
    receive_from(0, data, n);
}

static void bcast_linear(void) { fan_out(in, count, 0); }
static void scatter_linear(void) { fan_out(rank == 0 ? in : out, count, count); }

static void bcast_chain(void) {
  if (rank > 0)
    receive_from(rank - 1, in, count);
  if (rank < size - 1)
    send_to(rank + 1, in, count);
}

static void bcast_binomial(void) {
  for (int width = 1; width < size; width *= 2) {
    if (rank < width && rank + width < size)
      send_to(rank + width, in, count);
    else if (rank >= width && rank < 2 * width)
      receive_from(rank - width, in, count);
  }
}

static void gather_linear(void) {
  copy(out, in, count);
  for (int from = 1; rank == 0 && from < size; from++)
    receive_from(from, out + from * count, count);
  if (rank > 0)
    send_to(0, in, count);
}

static void allgather_central(void) {
  gather_linear();
  fan_out(out, size * count, 0);
}

static void allgather_ring(void) {
  copy(out + rank * count, in, count);
  for (int step = 0; step < size - 1; step++)
    swap(ahead(1), out + ahead(-step) * count, ahead(-1), out + ahead(-step - 1) * count);
}

static void alltoall_shifted(void) {
  for (int step = 1; step < size; step++)
    swap(ahead(step), in + ahead(step) * count, ahead(-step), out + ahead(-step) * count);
}

static void reduce_tree(void) {
  copy(out, in, count);
  for (int child = 2 * rank + 1; child <= 2 * rank + 2 && child < size; child++) {
    receive_from(child, inbox, count);
    add(out, inbox, count);
  }
  if (rank > 0)
    send_to((rank - 1) / 2, out, count);
}

static void allreduce_central(void) {
  copy(out, in, count);
  for (int from = 1; rank == 0 && from < size; from++) {
    receive_from(from, inbox, count);
    add(out, inbox, count);
  }
  if (rank > 0)
    send_to(0, in, count);
  fan_out(out, count, 0);
}

static void allreduce_doubling(void) {
  copy(out, in, count);
  for (int width = 1; width < size; width *= 2) {
    swap(rank ^ width, out, rank ^ width, inbox);
    add(out, inbox, count);
  }
}

#define PIECE_OF(buffer) buffer, count, MPI_DOUBLE
static void bcast(void) { MPI_Bcast(PIECE_OF(in), 0, WORLD); }
static void scatter(void) { MPI_Scatter(PIECE_OF(in), PIECE_OF(out), 0, WORLD); }
static void gather(void) { MPI_Gather(PIECE_OF(in), PIECE_OF(out), 0, WORLD); }
static void allgather(void) { MPI_Allgather(PIECE_OF(in), PIECE_OF(out), WORLD); }
static void alltoall(void) { MPI_Alltoall(PIECE_OF(in), PIECE_OF(out), WORLD); }
static void reduce(void) { MPI_Reduce(in, PIECE_OF(out), MPI_SUM, 0, WORLD); }
static void allreduce(void) { MPI_Allreduce(in, PIECE_OF(out), MPI_SUM, WORLD); }
static void barrier(void) { MPI_Barrier(WORLD); }

typedef struct {
  const char *name;
  void (*by_hand)(void), (*native)(void);
  int has_pieces;
} Shape;
static const Shape shapes[] = {
    {"bcast_linear", bcast_linear, bcast, 0},
    {"bcast_chain", bcast_chain, bcast, 0},
    {"bcast_binomial", bcast_binomial, bcast, 0},
    {"scatter_linear", scatter_linear, scatter, 1},
    {"gather_linear", gather_linear, gather, 1},
    {"allgather_ring", allgather_ring, allgather, 1},
    {"allgather_central", allgather_central, allgather, 1},
    {"alltoall_shifted", alltoall_shifted, alltoall, 1},
    {"reduce_tree", reduce_tree, reduce, 0},
    {"allreduce_central", allreduce_central, allreduce, 0},
    {"allreduce_doubling", allreduce_doubling, allreduce, 0},
    {"barrier_central", allreduce_central, barrier, 0},
};

/* The simulator has one clock, so there all ranks can start at the same instant. */
static double start_together(void) {
  double start = MPI_Wtime() + 0.001;
  MPI_Allreduce(MPI_IN_PLACE, &start, 1, MPI_DOUBLE, MPI_MAX, WORLD);
#ifdef SIMULATED
  double wait = start - MPI_Wtime();
  nanosleep(&(struct timespec){.tv_nsec = wait * 1e9}, NULL);
#endif
  return MPI_Wtime();
}

int main(int argc, char **argv) {
  Shape shape = START(argc, argv);
  if (argc != 4)
    MPI_Abort(WORLD, 2);
  count = atoi(argv[2]) / sizeof(double);
  int room = 1 + count * (shape.has_pieces ? size : 1);
  in = buffer(NULL, room, 0);
  out = buffer(NULL, room, 0);
  inbox = buffer(NULL, room, 0);
  double total = 0;
  for (int call = 0; call < CALLS; call++) {
    fill(in, room);
    double start = start_together();
    (strcmp(argv[3], "native") == 0 ? shape.native : shape.by_hand)();
    double seconds = MPI_Wtime() - start;
    MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, WORLD);
    total += seconds;
  }
  if (rank == 0)
    printf("%.9f\n", total);
  return finish();
}
