/* Preloaded into hpcc, this hashes its large messages at both ends with the hook's CRC, and does nothing else: no
 * stack, no clock, no spool and no import. So it shows what any recorder of CRCs must cost at the least. */
#include "../hook/crc.h"
#include <mpi.h>

enum { LARGE_BYTES = 4096, MAX_OPEN = 64 };

struct payload {
  const char *start;
  MPI_Aint bytes;
};

static volatile uint32_t last_crc;
static struct payload open_receives[MAX_OPEN];
static int open_count;

/* Empty unless the data is large and in one piece. */
static struct payload payload_of(const void *buffer, int count, MPI_Datatype type) {
  int size;
  MPI_Aint offset, extent;
  PMPI_Type_size(type, &size);
  PMPI_Type_get_true_extent(type, &offset, &extent);
  MPI_Aint bytes = (MPI_Aint)count * size;
  return (struct payload){(const char *)buffer + offset, extent == size && bytes >= LARGE_BYTES ? bytes : 0};
}

static void hash(struct payload payload) { last_crc = cf_crc(0, payload.start, payload.bytes); }

__attribute__((constructor)) static void start(void) { cf_crc_start(); }

int MPI_Send(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  int error = PMPI_Send(buffer, count, type, to, tag, comm);
  hash(payload_of(buffer, count, type));
  return error;
}

int MPI_Isend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request) {
  int error = PMPI_Isend(buffer, count, type, to, tag, comm, request);
  hash(payload_of(buffer, count, type));
  return error;
}

int MPI_Recv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status) {
  int error = PMPI_Recv(buffer, count, type, from, tag, comm, status);
  hash(payload_of(buffer, count, type));
  return error;
}

int MPI_Sendrecv(const void *out, int out_count, MPI_Datatype out_type, int to, int out_tag, void *in, int in_count,
                 MPI_Datatype in_type, int from, int in_tag, MPI_Comm comm, MPI_Status *status) {
  hash(payload_of(out, out_count, out_type));
  int error = PMPI_Sendrecv(out, out_count, out_type, to, out_tag, in, in_count, in_type, from, in_tag, comm, status);
  hash(payload_of(in, in_count, in_type));
  return error;
}

/* Only the bandwidth test's receives are this large. They fill their buffers, and end in MPI_Waitall. */
int MPI_Irecv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Request *request) {
  if (count >= 1 << 20 && open_count < MAX_OPEN)
    open_receives[open_count++] = payload_of(buffer, count, type);
  return PMPI_Irecv(buffer, count, type, from, tag, comm, request);
}

int MPI_Waitall(int count, MPI_Request requests[], MPI_Status statuses[]) {
  int error = PMPI_Waitall(count, requests, statuses);
  while (open_count > 0)
    hash(open_receives[--open_count]);
  return error;
}
