#define _GNU_SOURCE
#include "memory.h"
#include "modules.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

/* Some containers forbid process_vm_readv. A write to a pipe also fails cleanly at a bad address. */
static bool read_through_pipe(char *to, uint64_t from, uint64_t bytes) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
    return false;
  uint64_t done = 0;
  while (done < bytes) {
    long written = syscall(SYS_write, ends[1], from + done, bytes - done);
    if (written <= 0 || read(ends[0], to + done, (size_t)written) != written)
      break;
    done += (uint64_t)written;
  }
  close(ends[0]);
  close(ends[1]);
  return done == bytes;
}

bool cf_read_safely(void *to, uint64_t from, uint64_t bytes) {
  struct iovec local = {to, bytes}, remote = {(void *)(uintptr_t)from, bytes};
  long copied = syscall(SYS_process_vm_readv, (long)getpid(), &local, 1L, &remote, 1L, 0L);
  if (copied < 0 && (errno == ENOSYS || errno == EPERM))
    return read_through_pipe(to, from, bytes);
  return copied == (long)bytes;
}

/* Volatile, or the compiler would call memcpy, which the sanitizers watch. */
__attribute__((no_sanitize_address, no_sanitize_thread)) void cf_read_nearby(void *to, uint64_t from, uint64_t bytes) {
  typedef uint64_t __attribute__((may_alias, aligned(1))) word;
  char *out = to;
  uint64_t i = 0;
  for (; i + sizeof(word) <= bytes; i += sizeof(word))
    *(word *)(out + i) = *(const volatile word *)(uintptr_t)(from + i);
  for (; i < bytes; i++)
    out[i] = *(const volatile char *)(uintptr_t)(from + i);
}

/* A program may load its GPU runtime at any time, so look again whenever a buffer lies in a new region of memory. */
static bool has_device_runtime(const void *buffer) {
  static const char *const RUNTIMES[] = {"libcuda.so", "libamdhip64.so", "libhsa-runtime64.so", "libze_loader.so",
                                         NULL};
  static uintptr_t regions_seen[1024];
  static bool loaded;
  uintptr_t region = (uintptr_t)buffer >> 21, *seen = &regions_seen[region % CF_LENGTH(regions_seen)];
  if (!loaded && (*seen != region + 1 || buffer == MPI_BOTTOM)) {
    *seen = region + 1;
    loaded = cf_module_is_loaded(RUNTIMES);
  }
  return loaded;
}

/* Asking the kernel works for every vendor, and cannot disturb a runtime's state. */
bool cf_is_on_device(const void *buffer, MPI_Datatype type) {
  if (!has_device_runtime(buffer))
    return false;
  MPI_Count first, extent;
  PMPI_Type_get_true_extent_x(type, &first, &extent);
  char byte;
  return !cf_read_safely(&byte, (uintptr_t)buffer + (uint64_t)first, 1);
}
