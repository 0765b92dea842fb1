/* Asks MPI how a type was built, and puts the answer in a form that is the same for every library. */
#include "datatype_shape.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Bounds the stack that any recursion over a shape takes. */
#define MAX_DEPTH 256
/* No program's data lies lower, so a smaller displacement is not an address. */
#define LOWEST_ADDRESS 0x200000

struct envelope {
  MPI_Count integers, addresses, large_counts, types;
  int combiner;
};

static struct cf_shape *decode(MPI_Datatype handle, int64_t *shift, int depth);

/* Only the functions that end in _c can read a type that was built with large counts. */
static bool read_envelope(MPI_Datatype handle, struct envelope *e) {
#if MPI_VERSION >= 4
  return PMPI_Type_get_envelope_c(handle, &e->integers, &e->addresses, &e->large_counts, &e->types, &e->combiner) ==
         MPI_SUCCESS;
#else
  int integers = 0, addresses = 0, types = 0, combiner = 0;
  int status = PMPI_Type_get_envelope(handle, &integers, &addresses, &types, &combiner);
  *e = (struct envelope){integers, addresses, 0, types, combiner};
  return status == MPI_SUCCESS;
#endif
}

/* Its place in enum cf_combiner, or -1. */
static int combiner_of(const struct envelope *envelope) {
  static const int COMBINERS[] = {
      MPI_COMBINER_NAMED,   MPI_COMBINER_F90_INTEGER, MPI_COMBINER_F90_REAL,      MPI_COMBINER_F90_COMPLEX,
      MPI_COMBINER_DUP,     MPI_COMBINER_CONTIGUOUS,  MPI_COMBINER_VECTOR,        MPI_COMBINER_HVECTOR,
      MPI_COMBINER_INDEXED, MPI_COMBINER_HINDEXED,    MPI_COMBINER_INDEXED_BLOCK, MPI_COMBINER_HINDEXED_BLOCK,
      MPI_COMBINER_STRUCT,  MPI_COMBINER_SUBARRAY,    MPI_COMBINER_DARRAY,        MPI_COMBINER_RESIZED,
  };
  for (int i = 0; i <= CF_TYPE_RESIZED; i++)
    if (COMBINERS[i] == envelope->combiner)
      return i;
  return -1;
}

bool cf_handle_is_predefined(MPI_Datatype handle) {
  struct envelope envelope;
  return read_envelope(handle, &envelope) && combiner_of(&envelope) >= 0 && combiner_of(&envelope) < CF_TYPE_DUP;
}

/* MPI sorts a call's numbers into three lists by their C type. This puts them back in the order of the call. */
static bool read_contents(MPI_Datatype handle, const struct envelope *e, struct cf_constructor *call,
                          MPI_Datatype *types, struct cf_arena *scratch) {
  int *integers = cf_arena_allocate(scratch, e->integers * sizeof *integers);
  MPI_Aint *addresses = cf_arena_allocate(scratch, e->addresses * sizeof *addresses);
  MPI_Count *large_counts = cf_arena_allocate(scratch, e->large_counts * sizeof *large_counts);
  if (scratch->failed)
    return false;
#if MPI_VERSION >= 4
  int status = PMPI_Type_get_contents_c(handle, e->integers, e->addresses, e->large_counts, e->types, integers,
                                        addresses, large_counts, types);
#else
  int status = PMPI_Type_get_contents(handle, e->integers, e->addresses, e->types, integers, addresses, types);
#endif
  if (status != MPI_SUCCESS)
    return false;
  MPI_Count before_large = call->combiner == CF_TYPE_SUBARRAY ? 1 : call->combiner == CF_TYPE_DARRAY ? 3 : 0;
  for (MPI_Count i = 0; i < e->integers; i++)
    call->arguments[i < before_large ? i : i + e->large_counts] = integers[i];
  for (MPI_Count i = 0; i < e->large_counts; i++)
    call->arguments[before_large + i] = large_counts[i];
  for (MPI_Count i = 0; i < e->addresses; i++)
    call->arguments[e->integers + e->large_counts + i] = addresses[i];
  return true;
}

static void translate_constants(struct cf_constructor *call) {
  if (call->combiner != CF_TYPE_SUBARRAY && call->combiner != CF_TYPE_DARRAY)
    return;
  int64_t *order = &call->arguments[call->argument_count - 1];
  *order = *order == MPI_ORDER_C ? CF_ORDER_C : CF_ORDER_FORTRAN;
  int64_t dimensions = call->combiner == CF_TYPE_DARRAY ? call->arguments[2] : 0;
  for (int64_t d = 0; d < dimensions; d++) {
    int64_t *distribution = &call->arguments[3 + dimensions + d], *block = distribution + dimensions;
    *distribution = *distribution == MPI_DISTRIBUTE_BLOCK    ? CF_DISTRIBUTE_BLOCK
                    : *distribution == MPI_DISTRIBUTE_CYCLIC ? CF_DISTRIBUTE_CYCLIC
                                                             : CF_DISTRIBUTE_NONE;
    if (*block == MPI_DISTRIBUTE_DFLT_DARG)
      *block = 0;
  }
}

/* The list of a call's displacements, if they are in bytes. */
static int64_t *byte_displacements(const struct cf_constructor *call) {
  bool in_bytes = call->combiner == CF_TYPE_STRUCT || call->combiner == CF_TYPE_HINDEXED ||
                  call->combiner == CF_TYPE_HINDEXED_BLOCK;
  return in_bytes ? call->arguments + call->argument_count - call->arguments[0] : NULL;
}

/* Makes displacements that are addresses relative to the first byte, and returns that byte's address. */
static int64_t subtract_first_address(struct cf_constructor *call) {
  int64_t *displacements = byte_displacements(call), count = displacements ? call->arguments[0] : 0;
  for (int64_t i = 0; i < count; i++) {
    const struct cf_shape *child = call->children[call->combiner == CF_TYPE_STRUCT ? i : 0];
    if (child->call.size == 0 || call->arguments[call->combiner == CF_TYPE_HINDEXED_BLOCK ? 1 : 1 + i] == 0)
      continue;
    int64_t address = displacements[i] + child->layout.first;
    if (llabs(address) < LOWEST_ADDRESS)
      return 0;
    for (int64_t each = 0; each < count; each++)
      displacements[each] -= address;
    return address;
  }
  return 0;
}

/* The handles of derived children are ours to free, also after a failure. */
static bool decode_children(struct cf_constructor *call, MPI_Datatype *types, MPI_Count count, int64_t *shift,
                            int depth) {
  bool decoded = true;
  for (MPI_Count i = 0; i < count; i++) {
    int64_t child_shift = 0;
    struct cf_shape *child = decoded ? decode(types[i], &child_shift, depth + 1) : NULL;
    if ((decoded = child != NULL))
      call->children[call->child_count++] = child;
    if (call->combiner == CF_TYPE_STRUCT)
      byte_displacements(call)[i] += child_shift;
    else
      *shift = child_shift;
    if (!(child ? child->call.combiner < CF_TYPE_DUP : cf_handle_is_predefined(types[i])))
      PMPI_Type_free(&types[i]);
  }
  return decoded;
}

static bool decode_constructed(MPI_Datatype handle, const struct envelope *envelope, struct cf_constructor *call,
                               int64_t *shift, int depth) {
  struct cf_arena scratch = {0};
  MPI_Datatype *types = cf_arena_allocate(&scratch, envelope->types * sizeof *types);
  bool decoded = read_contents(handle, envelope, call, types, &scratch) &&
                 decode_children(call, types, envelope->types, shift, depth);
  cf_arena_free(&scratch);
  if (!decoded)
    return false;
  translate_constants(call);
  *shift += subtract_first_address(call);
  call->lower_bound -= *shift;
  if (call->combiner == CF_TYPE_RESIZED)
    call->arguments[0] -= *shift;
  /* A parameterised Fortran type has no name, and goes by that of the type of its class and size. */
  if (call->combiner < CF_TYPE_DUP) {
    static const char *const CLASSES[] = {
        [CF_TYPE_F90_INTEGER] = "INTEGER", [CF_TYPE_F90_REAL] = "REAL", [CF_TYPE_F90_COMPLEX] = "COMPLEX"};
    snprintf(call->name, sizeof call->name, "MPI_%s%d", CLASSES[call->combiner], (int)call->size);
  }
  return true;
}

static bool decode_named(MPI_Datatype handle, struct cf_constructor *call) {
  const MPI_Datatype pairs[][3] = {
      {MPI_2INT, MPI_INT, MPI_INT},
      {MPI_SHORT_INT, MPI_SHORT, MPI_INT},
      {MPI_LONG_INT, MPI_LONG, MPI_INT},
      {MPI_FLOAT_INT, MPI_FLOAT, MPI_INT},
      {MPI_DOUBLE_INT, MPI_DOUBLE, MPI_INT},
      {MPI_LONG_DOUBLE_INT, MPI_LONG_DOUBLE, MPI_INT},
#ifdef MPI_2INTEGER
      {MPI_2INTEGER, MPI_INTEGER, MPI_INTEGER},
      {MPI_2REAL, MPI_REAL, MPI_REAL},
      {MPI_2DOUBLE_PRECISION, MPI_DOUBLE_PRECISION, MPI_DOUBLE_PRECISION},
#endif
  };
  char name[MPI_MAX_OBJECT_NAME];
  int length;
  if (PMPI_Type_get_name(handle, name, &length) != MPI_SUCCESS)
    return false;
  /* A program may rename even a predefined type, and the name goes into JSON and into suggested code. */
  length = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_");
  memcpy(call->name, name, length < CF_TYPE_NAME_BYTES ? length : CF_TYPE_NAME_BYTES - 1);
  for (size_t pair = 0; pair < sizeof pairs / sizeof *pairs; pair++) {
    int64_t shift;
    if (pairs[pair][0] == handle)
      return decode_children(call, (MPI_Datatype[]){pairs[pair][1], pairs[pair][2]}, 2, &shift, 0);
  }
  return true;
}

static struct cf_shape *decode(MPI_Datatype handle, int64_t *shift, int depth) {
  struct envelope envelope;
  MPI_Count size, lower_bound, extent;
  if (depth > MAX_DEPTH || !read_envelope(handle, &envelope) || combiner_of(&envelope) < 0 ||
      PMPI_Type_size_x(handle, &size) != MPI_SUCCESS ||
      PMPI_Type_get_extent_x(handle, &lower_bound, &extent) != MPI_SUCCESS)
    return NULL;
  struct cf_arena arena = {0};
  struct cf_constructor call = {
      .combiner = combiner_of(&envelope), .size = size, .lower_bound = lower_bound, .extent = extent};
  bool is_named = call.combiner == CF_TYPE_NAMED;
  call.argument_count = envelope.integers + envelope.addresses + envelope.large_counts;
  call.arguments = cf_arena_allocate(&arena, call.argument_count * sizeof *call.arguments);
  call.children = cf_arena_allocate(&arena, (is_named ? 2 : envelope.types) * sizeof *call.children);
  if (!arena.failed &&
      (is_named ? decode_named(handle, &call) : decode_constructed(handle, &envelope, &call, shift, depth)))
    return cf_shape_intern(&call, &arena);
  cf_constructor_discard(&call, arena);
  return NULL;
}

struct cf_shape *cf_shape_decode(MPI_Datatype handle, int64_t *shift) {
  *shift = 0;
  return decode(handle, shift, 0);
}
