/* Measures an MPI library for `collfind calibrate`. Rank 0 prints each result as a line of JSON behind a marker. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WORLD MPI_COMM_WORLD
#define REPORT(format, ...) printf("\ncollfind-calibration {" format "}\n", __VA_ARGS__)

enum { LONG_MESSAGE = 1 << 20, BUFFER_BYTES = 8 << 20, BURST = 16, STREAM = 256, MIN_TRIALS = 3, MAX_TRIALS = 31 };
enum { DATA, GO };
enum { SMALLEST_GROUP = 4 };
static const double SECONDS_PER_POINT = 0.05, EAGER_PATIENCE = 0.005, AGREEMENT = 1.02;

static int rank, size, partner;
static char *outgoing, *incoming;
static int *counts, *displacements;
static MPI_Comm group;

/* Runs once on every rank of its communicator, and returns the seconds that this rank saw. */
typedef double Trial(int variant, int bytes);

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median over trials of the slowest rank's time. The first trial only warms up, and few do if they agree. */
static double measure(MPI_Comm comm, Trial *trial, int variant, int bytes) {
  double times[MAX_TRIALS], start = MPI_Wtime();
  int count = 0;
  trial(variant, bytes);
  while (count < MAX_TRIALS) {
    MPI_Barrier(comm);
    double mine[2], slowest[2];
    mine[0] = trial(variant, bytes);
    mine[1] = MPI_Wtime() - start;
    MPI_Allreduce(mine, slowest, 2, MPI_DOUBLE, MPI_MAX, comm);
    times[count++] = slowest[0];
    qsort(times, count, sizeof *times, ascending);
    if (count >= MIN_TRIALS && (slowest[1] > SECONDS_PER_POINT || times[count - 1] <= AGREEMENT * times[0]))
      break;
  }
  return times[count / 2];
}

static void send_to_partner(int bytes, int tag) { MPI_Send(outgoing, bytes, MPI_BYTE, partner, tag, WORLD); }
static void receive_from_partner(int bytes, int tag) {
  MPI_Recv(incoming, bytes, MPI_BYTE, partner, tag, WORLD, MPI_STATUS_IGNORE);
}

/* The time of one message, from a ping-pong. */
static double one_way(int round_trips, int bytes) {
  double start = MPI_Wtime();
  for (int i = 0; i < 2 * round_trips; i++)
    (i % 2 == (rank != 0) ? send_to_partner : receive_from_partner)(bytes, DATA);
  return rank == 0 ? (MPI_Wtime() - start) / (2 * round_trips) : 0;
}

/* Rank 0's time for a row of messages: until the last has left, or for a STREAM until an answer is back. The receives
 * are posted first, or a library that waits for them would pass off a latency as the gap. */
static double row(int messages, int bytes) {
  if (rank != 0) {
    MPI_Request requests[STREAM];
    MPI_Status statuses[STREAM];
    for (int i = 0; i < messages; i++)
      MPI_Irecv(incoming + i * bytes, bytes, MPI_BYTE, partner, DATA, WORLD, &requests[i]);
    send_to_partner(0, GO);
    MPI_Waitall(messages, requests, statuses);
    send_to_partner(0, GO);
    return 0;
  }
  receive_from_partner(0, GO);
  double start = MPI_Wtime();
  for (int i = 0; i < messages; i++)
    send_to_partner(bytes, DATA);
  double left = MPI_Wtime();
  receive_from_partner(0, GO);
  return (messages == STREAM ? MPI_Wtime() : left) - start;
}

/* The longest send, by powers of two, that completes before its receive is posted. */
static int eager_limit(void) {
  int limit = 0;
  for (int bytes = 64; bytes <= LONG_MESSAGE; bytes *= 2) {
    if (rank != 0) {
      receive_from_partner(0, GO);
      receive_from_partner(bytes, DATA);
      continue;
    }
    MPI_Request request;
    int done = 0;
    MPI_Isend(outgoing, bytes, MPI_BYTE, partner, DATA, WORLD, &request);
    for (double start = MPI_Wtime(); !done && MPI_Wtime() - start < EAGER_PATIENCE; usleep(100))
      MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    if (done)
      limit = bytes;
    send_to_partner(0, GO);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
  }
  return limit;
}

static void measure_messages(MPI_Comm pair) {
  double short_message = measure(pair, one_way, 64, 1), long_message = measure(pair, one_way, 2, LONG_MESSAGE);
  double overhead = measure(pair, row, BURST, 1) / BURST;
  double gap = (measure(pair, row, STREAM, 1) - 2 * short_message) / (STREAM - 1);
  int eager = eager_limit();
  MPI_Bcast(&eager, 1, MPI_INT, 0, pair);
  /* The shortest message that is known to wait for its receive. */
  int medium = 2 * eager < LONG_MESSAGE ? 2 * eager + 1 : LONG_MESSAGE;
  double medium_message = measure(pair, one_way, 8, medium);
  if (rank == 0)
    REPORT("\"shortSeconds\":%g,\"longSeconds\":%g,\"longBytes\":%d,\"sendSeconds\":%g,\"gapSeconds\":%g,"
           "\"eagerBytes\":%d,\"mediumSeconds\":%g,\"mediumBytes\":%d",
           short_message, long_message, LONG_MESSAGE, overhead, gap, eager, medium_message, medium);
}

#define PIECE count, MPI_DOUBLE
#define PIECES counts, displacements, MPI_DOUBLE
#define COLLECTIVES(X)                                                                                                 \
  X(Barrier, group)                                                                                                    \
  X(Bcast, incoming, PIECE, 0, group)                                                                                  \
  X(Scatter, outgoing, PIECE, incoming, PIECE, 0, group)                                                               \
  X(Scatterv, outgoing, PIECES, incoming, PIECE, 0, group)                                                             \
  X(Gather, outgoing, PIECE, incoming, PIECE, 0, group)                                                                \
  X(Gatherv, outgoing, PIECE, incoming, PIECES, 0, group)                                                              \
  X(Allgather, outgoing, PIECE, incoming, PIECE, group)                                                                \
  X(Allgatherv, outgoing, PIECE, incoming, PIECES, group)                                                              \
  X(Alltoall, outgoing, PIECE, incoming, PIECE, group)                                                                 \
  X(Alltoallv, outgoing, PIECES, incoming, PIECES, group)                                                              \
  X(Reduce, outgoing, incoming, PIECE, MPI_SUM, 0, group)                                                              \
  X(Allreduce, outgoing, incoming, PIECE, MPI_SUM, group)                                                              \
  X(Reduce_scatter, outgoing, incoming, counts, MPI_DOUBLE, MPI_SUM, group)                                            \
  X(Scan, outgoing, incoming, PIECE, MPI_SUM, group)                                                                   \
  X(Exscan, outgoing, incoming, PIECE, MPI_SUM, group)

#define AS_CONSTANT(name, ...) name,
#define AS_TEXT(name, ...) "MPI_" #name,
#define AS_CASE(name, ...)                                                                                             \
  case name:                                                                                                           \
    MPI_##name(__VA_ARGS__);                                                                                           \
    break;
enum { COLLECTIVES(AS_CONSTANT) COLLECTIVE_COUNT };
static const char *const NAMES[] = {COLLECTIVES(AS_TEXT)};

static double collective(int which, int bytes) {
  int count = bytes / sizeof(double);
  double start = MPI_Wtime();
  switch (which) { COLLECTIVES(AS_CASE) }
  return MPI_Wtime() - start;
}

/* In `groups` interleaved groups at once, as the columns of a grid would run them. */
static void measure_collectives(int groups) {
  static const int SIZES[] = {8, 1 << 10, 32 << 10, 1 << 20};
  int members;
  MPI_Comm_split(WORLD, rank % groups, rank, &group);
  MPI_Comm_size(group, &members);
  int largest_piece = BUFFER_BYTES / members / sizeof(double) * sizeof(double);
  for (int which = 0; which < COLLECTIVE_COUNT; which++) {
    int is_vector = which == Bcast || which == Reduce || which == Allreduce || which == Scan || which == Exscan;
    for (int i = 0; i < (which == Barrier ? 1 : 4); i++) {
      int bytes = which == Barrier ? 0 : SIZES[i];
      if (!is_vector && bytes > largest_piece)
        bytes = largest_piece;
      if (i > 0 && bytes <= SIZES[i - 1])
        break;
      for (int r = 0; r < members && !is_vector; r++) {
        counts[r] = bytes / sizeof(double);
        displacements[r] = r * counts[r];
      }
      double seconds = measure(group, collective, which, bytes);
      if (rank == 0)
        REPORT("\"collective\":\"%s\",\"ranks\":%d,\"bytes\":%d,\"seconds\":%g", NAMES[which], members,
               which == Reduce_scatter ? bytes * members : bytes, seconds);
    }
  }
  MPI_Comm_free(&group);
}

/* Describes the job, and pairs rank 0 with the last rank on another host, or failing that with the last rank. */
static MPI_Comm survey(void) {
  MPI_Comm host, pair;
  int on_host, first_on_host, hosts, is_crowded;
  MPI_Comm_split_type(WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &host);
  MPI_Comm_size(host, &on_host);
  MPI_Allreduce(&rank, &first_on_host, 1, MPI_INT, MPI_MIN, host);
  MPI_Comm_free(&host);
  int leads = first_on_host == rank, remote = first_on_host ? rank : 0;
  int crowded = on_host > sysconf(_SC_NPROCESSORS_ONLN);
  MPI_Allreduce(&leads, &hosts, 1, MPI_INT, MPI_SUM, WORLD);
  MPI_Allreduce(&crowded, &is_crowded, 1, MPI_INT, MPI_MAX, WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &remote, 1, MPI_INT, MPI_MAX, WORLD);
  if (rank == 0)
    REPORT("\"ranks\":%d,\"hosts\":%d,\"oversubscribed\":%d", size, hosts, is_crowded);
  int other = remote ? remote : size - 1;
  partner = rank == 0 ? other : 0;
  MPI_Comm_split(WORLD, rank == 0 || rank == other ? 0 : MPI_UNDEFINED, rank, &pair);
  return pair;
}

/* MPI_Barrier would spin, and take memory bandwidth or a core from the pair that is being measured. */
static void sleep_until_all_arrive(void) {
  MPI_Request request;
  MPI_Ibarrier(WORLD, &request);
  for (int done = 0; !done; usleep(1000))
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
}

static void *allocate(size_t bytes) {
  void *memory = malloc(bytes);
  if (!memory) {
    fprintf(stderr, "Rank %d is out of memory.\n", rank);
    MPI_Abort(WORLD, 1);
    exit(1);
  }
  /* Untouched pages would all be the one page of zeros, which is read from the cache. */
  return memset(memory, 1, bytes);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(WORLD, &rank);
  MPI_Comm_size(WORLD, &size);
  size_t bytes = size < BUFFER_BYTES / LONG_MESSAGE ? (size_t)size * LONG_MESSAGE : BUFFER_BYTES;
  outgoing = allocate(bytes);
  incoming = allocate(bytes);
  counts = allocate(size * sizeof(int));
  displacements = allocate(size * sizeof(int));
  MPI_Comm pair = survey();
  if (size > 1) {
    if (pair != MPI_COMM_NULL)
      measure_messages(pair);
    sleep_until_all_arrive();
    /* Libraries choose their algorithm by the size of the group. */
    for (int groups = 1; groups == 1 || size / groups >= SMALLEST_GROUP; groups *= 2)
      measure_collectives(groups);
  }
  if (pair != MPI_COMM_NULL)
    MPI_Comm_free(&pair);
  return MPI_Finalize();
}
