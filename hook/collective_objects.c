/* The collective calls on windows and files. Each window or file orders its calls apart from its communicator. */
#include "collective.h"
#include "datatype_shape.h"
#include "map.h"
#include <stdio.h>

static struct cf_map windows, files;

static struct cf_domain *find(struct cf_map *objects, uintptr_t handle) { return cf_map_get(objects, handle); }

static void opened(struct cf_call *call, struct cf_map *objects, uintptr_t handle, bool succeeded) {
  cf_lock();
  struct cf_domain *domain = cf_domain_copy(call->domain, call->name);
  if (succeeded)
    cf_domain_free(cf_map_remove(objects, handle));
  if (domain && !(succeeded && cf_map_put(objects, handle, domain)))
    cf_domain_free(domain);
  cf_unlock();
}

#define OPEN(function, objects, parameters, arguments, ...)                                                            \
  CF_WRAP(function, parameters, arguments) {                                                                           \
    CF_BEGIN_CALL(function, CF_CALL_BLOCKING, cf_domain_of(comm), __VA_ARGS__);                                        \
    int result = next arguments;                                                                                       \
    opened(call, &objects, result == MPI_SUCCESS ? (uintptr_t)*created : 0, result == MPI_SUCCESS);                    \
    return cf_call_end(call, result, NULL);                                                                            \
  }

/* The handle is forgotten first, as MPI may give it to another thread before the call returns. */
#define CLOSE(function, objects, Handle)                                                                               \
  CF_WRAP(function, (Handle * handle), (handle)) {                                                                     \
    CF_BEGIN_CALL(function, CF_CALL_BLOCKING, handle ? cf_map_remove(&objects, (uintptr_t)*handle) : NULL, );          \
    cf_domain_free(call->domain);                                                                                      \
    return cf_call_end(call, next(handle), NULL);                                                                      \
  }

static void add_fence(struct cf_call *call, int assertions) {
  cf_note_unrecorded("one-sided");
  cf_call_flag(call, "noPrecede", assertions & MPI_MODE_NOPRECEDE);
  cf_call_flag(call, "noSucceed", assertions & MPI_MODE_NOSUCCEED);
}

static void add_access_mode(struct cf_call *call, int mode) {
#define BIT(name) mode &MPI_MODE_##name ? "|MPI_MODE_" #name : ""
  char text[256] = "";
  snprintf(text, sizeof text, "%s%s%s%s%s%s%s%s%s", BIT(RDONLY), BIT(RDWR), BIT(WRONLY), BIT(CREATE), BIT(EXCL),
           BIT(DELETE_ON_CLOSE), BIT(UNIQUE_OPEN), BIT(SEQUENTIAL), BIT(APPEND));
  cf_call_string(call, "amode", text + 1);
}

static void add_seek(struct cf_call *call, MPI_Offset offset, int whence) {
  cf_call_number(call, "offset", offset);
  cf_call_string(call, "whence",
                 whence == MPI_SEEK_SET   ? "MPI_SEEK_SET"
                 : whence == MPI_SEEK_CUR ? "MPI_SEEK_CUR"
                                          : "MPI_SEEK_END");
}

static void add_bounds(struct cf_call *call, const char *field, MPI_Datatype type) {
  MPI_Count lower, extent, first, span;
  if (!cf_valid_type(type))
    return;
  PMPI_Type_get_extent_x(type, &lower, &extent);
  PMPI_Type_get_true_extent_x(type, &first, &span);
  MPI_Count bounds[] = {extent, first, span};
  cf_call_list(call, field, CF_LIST_OF(bounds, CF_LENGTH(bounds)));
}

static uint64_t gcd(uint64_t a, int64_t b) {
  uint64_t magnitude = b < 0 ? -(uint64_t)b : (uint64_t)b;
  return magnitude ? gcd(magnitude, (int64_t)(a % magnitude)) : a;
}

/* The largest number of bytes that divides every run of a layout, and every hole inside it. */
static uint64_t granule_of(const struct cf_layout *layout) {
  uint64_t granule = layout->count > 1 && !layout->offsets ? gcd(layout->size, layout->stride) : layout->size;
  for (uint64_t i = 0; layout->offsets && i < layout->count; i++)
    granule = gcd(granule, layout->offsets[i]);
  for (uint64_t i = 0; i < layout->count && (i == 0 || layout->sizes); i++) {
    const struct cf_layout *block = layout->blocks ? layout->blocks[i] : layout->block;
    granule = gcd(granule, block ? granule_of(block) : layout->sizes ? layout->sizes[i] : layout->block_size);
  }
  return granule;
}

static void add_granule(struct cf_call *call, MPI_Datatype type) {
  int64_t shift;
  struct cf_shape *shape = cf_valid_type(type) ? cf_shape_decode(type, &shift) : NULL;
  if (!shape)
    return;
  cf_call_number(call, "granule", granule_of(&shape->layout));
  cf_shape_release(shape);
}

static void add_view(struct cf_call *call, MPI_Offset displacement, MPI_Datatype etype, MPI_Datatype filetype,
                     const char *datarep) {
  cf_call_number(call, "displacement", displacement);
  cf_call_buffer(call, "etype", 1, etype);
  cf_call_buffer(call, "filetype", 1, filetype);
  add_bounds(call, "etypeBounds", etype);
  add_bounds(call, "filetypeBounds", filetype);
  add_granule(call, filetype);
  cf_call_string(call, "datarep", datarep);
}

// clang-format off
#define WINDOWS(suffix, Unit) \
  OPEN(Win_create##suffix, windows, (void *base, MPI_Aint size, Unit unit, MPI_Info info, MPI_Comm comm, MPI_Win *created), \
       (base, size, unit, info, comm, created), ) \
  OPEN(Win_allocate##suffix, windows, ALLOCATE(Unit), (size, unit, info, comm, base, created), ) \
  OPEN(Win_allocate_shared##suffix, windows, ALLOCATE(Unit), (size, unit, info, comm, base, created), )
#define ALLOCATE(Unit) (MPI_Aint size, Unit unit, MPI_Info info, MPI_Comm comm, void *base, MPI_Win *created)

WINDOWS(, int)
CF_WITH_LARGE_COUNTS(WINDOWS(_c, MPI_Aint))
OPEN(Win_create_dynamic, windows, (MPI_Info info, MPI_Comm comm, MPI_Win *created), (info, comm, created), )
CF_WRAP_CALL(Win_fence, CF_CALL_BLOCKING, (int assertions, MPI_Win window), (assertions, window),
             find(&windows, (uintptr_t)window), NULL, add_fence(call, assertions))
CLOSE(Win_free, windows, MPI_Win)

#define ON_FILE(function, mode, parameters, arguments, request, ...) \
  CF_WRAP_CALL(function, mode, (MPI_File file, CF_LIST parameters), (file, CF_LIST arguments), \
               find(&files, (uintptr_t)file), request, __VA_ARGS__)
#define BLOCKING(function, parameters, arguments, ...) \
  ON_FILE(function, CF_CALL_BLOCKING, parameters, arguments, NULL, __VA_ARGS__)

OPEN(File_open, files, (MPI_Comm comm, const char *path, int mode, MPI_Info info, MPI_File *created),
     (comm, path, mode, info, created), add_access_mode(call, mode))
CLOSE(File_close, files, MPI_File)
CF_WRAP_CALL(File_sync, CF_CALL_BLOCKING, (MPI_File file), (file), find(&files, (uintptr_t)file), NULL, )
BLOCKING(File_set_info, (MPI_Info info), (info), )
BLOCKING(File_set_size, (MPI_Offset size), (size), cf_call_number(call, "size", size))
BLOCKING(File_preallocate, (MPI_Offset size), (size), cf_call_number(call, "size", size))
BLOCKING(File_set_atomicity, (int flag), (flag), cf_call_flag(call, "flag", flag))
BLOCKING(File_seek_shared, (MPI_Offset offset, int whence), (offset, whence), add_seek(call, offset, whence))
BLOCKING(File_set_view, (MPI_Offset at, MPI_Datatype etype, MPI_Datatype filetype, const char *datarep, MPI_Info info),
         (at, etype, filetype, datarep, info), add_view(call, at, etype, filetype, datarep))

/* Each rank reads or writes what it likes, so only the order of these calls is recorded. */
#define DATA(Buffer, Count) Buffer buffer, Count count, MPI_Datatype type
#define ACCESS(verb, suffix, data) \
  BLOCKING(File_##verb##_all##suffix, (CF_LIST data, MPI_Status *status), (buffer, count, type, status), ) \
  BLOCKING(File_##verb##_ordered##suffix, (CF_LIST data, MPI_Status *status), (buffer, count, type, status), ) \
  BLOCKING(File_##verb##_at_all##suffix, (MPI_Offset at, CF_LIST data, MPI_Status *status), \
           (at, buffer, count, type, status), ) \
  BLOCKING(File_##verb##_all_begin##suffix, data, (buffer, count, type), ) \
  BLOCKING(File_##verb##_ordered_begin##suffix, data, (buffer, count, type), ) \
  BLOCKING(File_##verb##_at_all_begin##suffix, (MPI_Offset at, CF_LIST data), (at, buffer, count, type), ) \
  ON_FILE(File_i##verb##_all##suffix, CF_CALL_NONBLOCKING, (CF_LIST data, MPI_Request *request), \
          (buffer, count, type, request), request, ) \
  ON_FILE(File_i##verb##_at_all##suffix, CF_CALL_NONBLOCKING, (MPI_Offset at, CF_LIST data, MPI_Request *request), \
          (at, buffer, count, type, request), request, ) \
  ON_FILE(File_##verb##_shared##suffix, CF_CALL_LOCAL, (CF_LIST data, MPI_Status *status), \
          (buffer, count, type, status), NULL, ) \
  ON_FILE(File_i##verb##_shared##suffix, CF_CALL_LOCAL, (CF_LIST data, MPI_Request *request), \
          (buffer, count, type, request), NULL, )
#define ACCESSES(verb, Buffer) \
  ACCESS(verb, , (DATA(Buffer, int))) \
  CF_WITH_LARGE_COUNTS(ACCESS(verb, _c, (DATA(Buffer, MPI_Count)))) \
  BLOCKING(File_##verb##_all_end, (Buffer buffer, MPI_Status *status), (buffer, status), ) \
  BLOCKING(File_##verb##_ordered_end, (Buffer buffer, MPI_Status *status), (buffer, status), ) \
  BLOCKING(File_##verb##_at_all_end, (Buffer buffer, MPI_Status *status), (buffer, status), )

ACCESSES(read, void *)
ACCESSES(write, const void *)
