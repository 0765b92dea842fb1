#define _GNU_SOURCE
#include "stack.h"
#include "json.h"
#include "map.h"
#include "modules.h"
#include "stack_shortcut.h"
#include <dlfcn.h>
#include <execinfo.h>
#include <stdlib.h>
#include <string.h>

enum { STACKS_REMEMBERED = 1 << 16 };

/* Stands for a native stack that ends in mpi4py. It is the interpreter's, and says nothing about the program. */
#define IN_PYTHON (CF_NO_ID - 2)

static int (*unwind)(void **return_addresses, int limit) = backtrace;
static struct cf_map ids;

void cf_stacks_start(void) {
  const char *wanted = getenv("COLLFIND_UNWIND");
  /* Loaded privately, because it also defines the functions that throw C++ exceptions. */
  void *library = wanted && strcmp(wanted, "glibc") == 0 ? NULL : dlopen("libunwind.so.8", RTLD_NOW | RTLD_LOCAL);
  void *function = library ? dlsym(library, "unw_backtrace") : NULL;
  if (function)
    unwind = function;
  cf_python_start();
  dlerror(); /* or the program would find the hook's failures there */
}

/* Ids are stored plus one, so that an absent one comes out as CF_NO_ID. */
uint32_t cf_stack_lookup(uint64_t hash) { return (uint32_t)((uintptr_t)cf_map_get(&ids, hash) - 1); }

void cf_stack_remember(uint64_t hash, uint32_t id) {
  if (ids.count >= STACKS_REMEMBERED)
    cf_map_clear(&ids);
  cf_map_put(&ids, hash, (void *)((uintptr_t)id + 1));
}

static const char *call_before(const void *return_address) { return (const char *)return_address - 1; }

static uint32_t define_stack(void *const *frames, int count, bool python_will_do) {
  struct cf_module module;
  int first = 0;
  for (; first < count && cf_module_at(call_before(frames[first]), &module) && module.role != CF_PROGRAM_CODE; first++)
    if (module.role == CF_MPI4PY_CODE && python_will_do)
      return IN_PYTHON;

  struct cf_json json = {0};
  cf_json_printf(&json, "[");
  for (int i = first, written = 0; i < count && written < CF_STACK_DEPTH; i++) {
    const char *call = call_before(frames[i]);
    if (cf_module_at(call, &module))
      cf_json_printf(&json, "%s[%u,%zu]", written++ ? "," : "", cf_module_id(&module), (size_t)call - module.base);
  }
  cf_json_printf(&json, "]");
  return cf_json_define(&json, CF_STACK);
}

static uint32_t intern(void *const *frames, int count, bool python_will_do) {
  uint64_t hash = python_will_do;
  for (int i = 0; i < count; i++)
    hash = cf_hash(hash, (uintptr_t)frames[i]);
  cf_lock();
  uint32_t id = cf_stack_lookup(hash);
  if (id == CF_NO_ID)
    cf_stack_remember(hash, id = define_stack(frames, count, python_will_do));
  cf_unlock();
  return id;
}

static uint32_t unwind_and_intern(void *const *top, bool python_will_do) {
  void *frames[CF_FRAMES_UNWOUND];
  int count = unwind(frames, CF_LENGTH(frames));
  uint32_t id = intern(frames, count, python_will_do);
  if (python_will_do) {
    cf_lock();
    cf_shortcut_offer(top, frames, count, id);
    cf_unlock();
  }
  return id;
}

__attribute__((noinline)) uint32_t cf_stack_id(void) {
  void *const *top = (void *const *)__builtin_frame_address(0) + 1;
  cf_lock();
  uint32_t id = cf_shortcut_find(top);
  cf_unlock();
  if (id == CF_NO_ID)
    id = unwind_and_intern(top, true);
  if (id == IN_PYTHON)
    id = cf_python_stack_id();
  return id == CF_NO_ID ? unwind_and_intern(top, false) : id;
}
