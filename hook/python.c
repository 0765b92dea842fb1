/* Python frames, read through functions of CPython 3.9 and later that are found at run time. */
#define _GNU_SOURCE
#include "json.h"
#include "map.h"
#include "stack.h"
#include <dlfcn.h>
#include <string.h>

#define PYTHON_API(X)                                                                                                  \
  X(int, Py_IsInitialized, (void))                                                                                     \
  X(void, Py_IncRef, (void *))                                                                                         \
  X(void, Py_DecRef, (void *))                                                                                         \
  X(int, PyGILState_Ensure, (void))                                                                                    \
  X(void, PyGILState_Release, (int))                                                                                   \
  X(void, PyErr_Fetch, (void **, void **, void **))                                                                    \
  X(void, PyErr_Restore, (void *, void *, void *))                                                                     \
  X(void *, PyEval_GetFrame, (void))                                                                                   \
  X(void *, PyFrame_GetBack, (void *))                                                                                 \
  X(void *, PyFrame_GetCode, (void *))                                                                                 \
  X(int, PyFrame_GetLineNumber, (void *))                                                                              \
  X(void *, PyObject_GetAttrString, (void *, const char *))                                                            \
  X(void *, PyUnicode_EncodeFSDefault, (void *))                                                                       \
  X(char *, PyBytes_AsString, (void *))

#define DECLARE(result, name, parameters) static result(*name) parameters;
PYTHON_API(DECLARE)
static bool available;

void cf_python_start(void) {
#define FIND(result, name, parameters) (name = dlsym(RTLD_DEFAULT, #name)) &&
  available = PYTHON_API(FIND) true;
}

struct frame {
  void *code; /* kept alive by the running frame */
  int line;
};

static int read_frames(struct frame *frames) {
  int count = 0;
  void *frame = PyEval_GetFrame();
  for (Py_IncRef(frame); frame && count < CF_STACK_DEPTH; count++) {
    frames[count] = (struct frame){PyFrame_GetCode(frame), PyFrame_GetLineNumber(frame)};
    Py_DecRef(frames[count].code);
    void *caller = PyFrame_GetBack(frame);
    Py_DecRef(frame);
    frame = caller;
  }
  Py_DecRef(frame);
  return count;
}

/* A string attribute as a new bytes object, or NULL. */
static void *encoded_attribute(void *object, const char *name) {
  void *string = PyObject_GetAttrString(object, name);
  void *bytes = string ? PyUnicode_EncodeFSDefault(string) : NULL;
  Py_DecRef(string);
  PyErr_Restore(NULL, NULL, NULL);
  return bytes;
}

static const char *text_of(void *bytes) { return bytes ? PyBytes_AsString(bytes) : ""; }

static void describe(struct cf_json *json, const struct frame *frames, int count) {
  cf_json_printf(json, "[");
  for (int i = 0, written = 0; i < count; i++) {
    /* Never released: the stack's hash holds this address, which must not pass to other code. */
    Py_IncRef(frames[i].code);
    void *function = encoded_attribute(frames[i].code, "co_name");
    void *file = encoded_attribute(frames[i].code, "co_filename");
    if (written || !(strstr(text_of(file), "/mpi4py/") || strstr(text_of(file), "/collfind.py"))) {
      cf_json_printf(json, "%s{\"function\":", written++ ? "," : "");
      cf_json_string(json, text_of(function));
      cf_json_printf(json, ",\"file\":");
      cf_json_string(json, text_of(file));
      cf_json_printf(json, ",\"line\":%d}", frames[i].line > 0 ? frames[i].line : 0);
    }
    Py_DecRef(function);
    Py_DecRef(file);
  }
  cf_json_printf(json, "]");
}

/* The lock is not held across a call to Python, which may run a finalizer that lets go of the GIL. */
static uint32_t intern(const struct frame *frames, int count) {
  uint64_t hash = 0;
  for (int i = 0; i < count; i++)
    hash = cf_hash(cf_hash(hash, (uintptr_t)frames[i].code), (uint64_t)frames[i].line);
  cf_lock();
  uint32_t id = cf_stack_lookup(hash);
  cf_unlock();
  if (id != CF_NO_ID)
    return id;

  struct cf_json json = {0};
  describe(&json, frames, count);
  cf_lock();
  cf_stack_remember(hash, id = cf_json_define(&json, CF_STACK));
  cf_unlock();
  return id;
}

uint32_t cf_python_stack_id(void) {
  /* mpi4py calls MPI_Finalize after the interpreter has gone. */
  if (!available || !Py_IsInitialized())
    return CF_NO_ID;
  int gil = PyGILState_Ensure();
  void *type, *value, *traceback;
  PyErr_Fetch(&type, &value, &traceback);
  struct frame frames[CF_STACK_DEPTH];
  int count = read_frames(frames);
  uint32_t id = count ? intern(frames, count) : CF_NO_ID;
  PyErr_Restore(type, value, traceback);
  PyGILState_Release(gil);
  return id;
}
