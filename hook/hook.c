/* Decides which calls are the program's own, and holds the lock. */
#define _GNU_SOURCE
#include "hook.h"
#include "modules.h"
#include "spool.h"
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct cf_hook cf_hook;

static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static CF_THREAD_LOCAL int depth;

void cf_lock(void) {
  if (cf_hook.threaded)
    pthread_mutex_lock(&lock);
}

void cf_unlock(void) {
  if (cf_hook.threaded)
    pthread_mutex_unlock(&lock);
}

void *cf_find_next(const char *symbol) {
  void *next = dlsym(RTLD_NEXT, symbol);
  if (!next) {
    fprintf(stderr, "collfind: the MPI library has no %s. Was the hook built with this program's mpicc?\n", symbol);
    abort();
  }
  return next;
}

/* MPI calls its own interface, in MPI-IO above all, so a call counts only if it comes from outside the library.
 * Inside a wrapper, a PMPI_ name is another tool passing the same call on; an MPI_ name is a callback at work. */
bool cf_enter(struct cf_symbol *symbol, const void *caller) {
  if (!__atomic_load_n(&symbol->next, __ATOMIC_RELAXED))
    __atomic_store_n(&symbol->next, cf_find_next(symbol->name), __ATOMIC_RELAXED);
  if (!cf_hook.active || (depth && symbol->name[0] == 'P') || cf_is_library_code(caller))
    return false;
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
