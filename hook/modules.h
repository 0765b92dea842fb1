/* The executable and the shared libraries that are loaded in the process. */
#ifndef CF_MODULES_H
#define CF_MODULES_H

#include "hook.h"

enum cf_module_role {
  CF_PROGRAM_CODE,
  CF_LIBRARY_CODE, /* the hook and MPI's implementation */
  CF_BINDING_CODE, /* MPI's interfaces for Fortran, C++ and Java */
  CF_MPI4PY_CODE,
};

struct cf_module {
  enum cf_module_role role;
  uintptr_t base;
  const char *path; /* empty for the executable */
  const unsigned char *build_id;
  size_t build_id_bytes;
};

void cf_modules_start(void);

/* False for code that is in no file, such as a JIT compiler's. */
bool cf_module_at(const void *address, struct cf_module *module);

/* A quick test for CF_LIBRARY_CODE. */
bool cf_is_library_code(const void *address);

/* Whether a module is loaded whose file name starts with one of `prefixes`, a list that ends with NULL. */
bool cf_module_is_loaded(const char *const *prefixes);

/* Its id in the spool, where it is defined on first use. The caller holds the lock. */
uint32_t cf_module_id(const struct cf_module *module);

#endif
