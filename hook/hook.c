/* Decides which calls are the program's own, and holds the lock. */
#define _GNU_SOURCE
#include "hook.h"
#include "modules.h"
#include "spool.h"
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

struct cf_hook cf_hook;
CF_THREAD_LOCAL const void *cf_caller;

pthread_mutex_t cf_mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static CF_THREAD_LOCAL int depth;

void *cf_find_next(const char *symbol) {
  void *next = dlsym(RTLD_NEXT, symbol);
  if (!next) {
    fprintf(stderr, "collfind: the MPI library has no %s. Was the hook built with this program's mpicc?\n", symbol);
    abort();
  }
  return next;
}

/* A callback that ends in `return MPI_Send(...)` jumps there, and so seems to be MPI calling itself. But MPI came to
 * the callback through a pointer, and calls its own functions by name. */
static bool is_call_by_name(const unsigned char *return_address) {
#if defined(__x86_64__)
  enum { CALL_RELATIVE = 0xe8, CALL_INDIRECT = 0xff, THROUGH_THE_GOT = 0x15 };
  return return_address[-5] == CALL_RELATIVE ||
         (return_address[-6] == CALL_INDIRECT && return_address[-5] == THROUGH_THE_GOT);
#else
  return return_address != NULL;
#endif
}

/* MPI calls its own interface, in MPI-IO above all, so a call counts only if it comes from outside the library.
 * Inside a wrapper, a PMPI_ name is another tool passing the same call on; an MPI_ name is a callback at work. */
bool cf_enter(struct cf_symbol *symbol, const void *caller) {
  if (!__atomic_load_n(&symbol->next, __ATOMIC_RELAXED))
    __atomic_store_n(&symbol->next, cf_find_next(symbol->name), __ATOMIC_RELAXED);
  bool is_profiling_name = symbol->name[0] == 'P';
  if (!cf_hook.active || (depth && is_profiling_name))
    return false;
  if (cf_is_library_code(caller) && (is_profiling_name || is_call_by_name(caller)))
    return false;
  cf_caller = caller;
  depth++;
  return true;
}

void cf_leave(char *unused) {
  (void)unused;
  depth--;
  if (cf_blocked_here) {
    cf_lock();
    cf_unblock();
    cf_unlock();
  }
}
