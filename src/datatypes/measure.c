/* Times a message in both forms of each type: a ping-pong between the first rank and the last, or from a lone process
 * to itself. Rank 0 prints lines that start with "collfind", as a launcher may add its own. */
#define _DEFAULT_SOURCE
#include "measure.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define ROUNDS 15
#define ROUND_SECONDS 0.002
#define PAGE_BYTES 4096.0
#define MAX_TOUCHED_BYTES 1073741824.0

/* Index 0 is for sending and 1 for receiving. */
struct buffers {
  int bytes;
  size_t span;
  char *mapping[2], *typed[2], *packed[2];
};

static MPI_Comm pair;
static int rank, processes;

static bool on_both(bool holds) {
  int mine = holds, all;
  MPI_Allreduce(&mine, &all, 1, MPI_INT, MPI_LAND, pair);
  return all;
}

/* Only the pages that the type touches take memory, so its gaps may be of any size. */
static bool allocate(struct buffers *buffers, const struct trial *trial, MPI_Datatype type) {
  MPI_Aint lower_bound, extent, lowest, true_extent;
  MPI_Type_get_extent(type, &lower_bound, &extent);
  MPI_Type_get_true_extent(type, &lowest, &true_extent);
  MPI_Type_size(type, &buffers->bytes);
  buffers->bytes *= trial->count;
  MPI_Aint last = (trial->count - 1) * extent;
  buffers->span = true_extent + labs(last);
  if (buffers->span > MAX_TOUCHED_BYTES && PAGE_BYTES * buffers->bytes / trial->element_size > MAX_TOUCHED_BYTES)
    return false;
  for (int side = 0; side < 2; side++) {
    char *mapping =
        mmap(NULL, buffers->span, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapping == MAP_FAILED)
      return false;
    buffers->mapping[side] = mapping;
    buffers->typed[side] = mapping - lowest - (last < 0 ? last : 0);
    if (!(buffers->packed[side] = malloc(buffers->bytes)))
      return false;
  }
  return true;
}

static void release(struct buffers *buffers) {
  for (int side = 0; side < 2; side++) {
    if (buffers->mapping[side])
      munmap(buffers->mapping[side], buffers->span);
    free(buffers->packed[side]);
  }
}

static bool pack_alike(const struct buffers *buffers, int count, const MPI_Datatype *types) {
  for (int i = 0; i < buffers->bytes; i++)
    buffers->packed[0][i] = (char)(i * 2654435761u >> 24);
  MPI_Unpack(buffers->packed[0], buffers->bytes, &(int){0}, buffers->typed[0], count, types[ORIGINAL], pair);
  for (int form = 0; form < FORMS; form++)
    MPI_Pack(buffers->typed[0], count, types[form], buffers->packed[form], buffers->bytes, &(int){0}, pair);
  return memcmp(buffers->packed[ORIGINAL], buffers->packed[SUGGESTED], buffers->bytes) == 0;
}

static double seconds_a_message(const struct trial *trial, const struct buffers *buffers, MPI_Datatype type,
                                int repeats) {
  const bool is_typed[2] = {trial->is_sent, trial->is_received};
  char *data[2];
  int counts[2], peer = processes - 1 - rank;
  MPI_Datatype types[2];
  for (int side = 0; side < 2; side++) {
    data[side] = is_typed[side] ? buffers->typed[side] : buffers->packed[side];
    counts[side] = is_typed[side] ? trial->count : buffers->bytes;
    types[side] = is_typed[side] ? type : MPI_PACKED;
  }
  MPI_Barrier(pair);
  double start = MPI_Wtime();
  for (int message = 0; message < repeats * processes; message++) {
    if (peer == rank)
      MPI_Sendrecv(data[0], counts[0], types[0], peer, 0, data[1], counts[1], types[1], peer, 0, pair,
                   MPI_STATUS_IGNORE);
    else if (message % 2 == rank)
      MPI_Send(data[0], counts[0], types[0], peer, 0, pair);
    else
      MPI_Recv(data[1], counts[1], types[1], peer, 0, pair, MPI_STATUS_IGNORE);
  }
  return (MPI_Wtime() - start) / (repeats * processes);
}

/* The forms take turns, and turns at going first, so that both meet the same noise. */
static void time_forms(const struct trial *trial, const struct buffers *buffers, const MPI_Datatype *types) {
  double seconds[FORMS];
  for (int warm_up = 0; warm_up < 2 * FORMS; warm_up++)
    seconds[warm_up % FORMS] = seconds_a_message(trial, buffers, types[warm_up % FORMS], 1);
  int repeats = 1 + (int)(ROUND_SECONDS / (seconds[ORIGINAL] + seconds[SUGGESTED] + 1e-7));
  MPI_Bcast(&repeats, 1, MPI_INT, 0, pair);
  for (int round = 0; round < ROUNDS; round++) {
    for (int turn = round; turn < round + FORMS; turn++)
      seconds[turn % FORMS] = seconds_a_message(trial, buffers, types[turn % FORMS], repeats);
    if (rank == 0)
      printf("collfind round %s %g %g\n", trial->id, seconds[ORIGINAL], seconds[SUGGESTED]);
  }
}

static void run(const struct trial *trial) {
  MPI_Datatype types[FORMS] = {trial->build[ORIGINAL](), trial->build[SUGGESTED]()};
  struct buffers buffers = {0};
  const char *obstacle = !on_both(allocate(&buffers, trial, types[ORIGINAL]))  ? "large"
                         : !on_both(pack_alike(&buffers, trial->count, types)) ? "different"
                                                                               : NULL;
  if (!obstacle)
    time_forms(trial, &buffers, types);
  else if (rank == 0)
    printf("collfind %s %s\n", obstacle, trial->id);
  release(&buffers);
  for (int form = 0; form < FORMS; form++)
    MPI_Type_free(&types[form]);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &processes);
  MPI_Comm_split(MPI_COMM_WORLD, rank == 0 || rank == processes - 1 ? 0 : MPI_UNDEFINED, rank, &pair);
  if (pair != MPI_COMM_NULL) {
    MPI_Comm_rank(pair, &rank);
    MPI_Comm_size(pair, &processes);
    char library[MPI_MAX_LIBRARY_VERSION_STRING];
    MPI_Get_library_version(library, &(int){0});
    if (rank == 0)
      printf("collfind library %d %.*s\n", processes, (int)strcspn(library, "\n"), library);
    for (const struct trial *trial = trials; trial->id; trial++)
      run(trial);
    MPI_Comm_free(&pair);
  }
  return MPI_Finalize();
}
