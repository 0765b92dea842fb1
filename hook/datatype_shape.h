/* A shape is what a constructor call built, apart from any handle. Equal calls share one shape. */
#ifndef CF_DATATYPE_SHAPE_H
#define CF_DATATYPE_SHAPE_H

#include "datatype_layout.h"

#define CF_TYPE_NAME_BYTES 48

enum cf_combiner {
  CF_TYPE_NAMED,
  CF_TYPE_F90_INTEGER,
  CF_TYPE_F90_REAL,
  CF_TYPE_F90_COMPLEX,
  CF_TYPE_DUP, /* the first that makes a derived type */
  CF_TYPE_CONTIGUOUS,
  CF_TYPE_VECTOR,
  CF_TYPE_HVECTOR,
  CF_TYPE_INDEXED,
  CF_TYPE_HINDEXED,
  CF_TYPE_INDEXED_BLOCK,
  CF_TYPE_HINDEXED_BLOCK,
  CF_TYPE_STRUCT,
  CF_TYPE_SUBARRAY,
  CF_TYPE_DARRAY,
  CF_TYPE_RESIZED,
};

/* MPI's constants for these differ between libraries. A default distribution argument is 0. */
enum cf_array_order { CF_ORDER_C, CF_ORDER_FORTRAN };
enum cf_distribution { CF_DISTRIBUTE_NONE, CF_DISTRIBUTE_BLOCK, CF_DISTRIBUTE_CYCLIC };

/* The identity of a shape. */
struct cf_constructor {
  enum cf_combiner combiner;
  char name[CF_TYPE_NAME_BYTES]; /* of a predefined type */
  int64_t size, lower_bound, extent;
  uint64_t argument_count, child_count;
  int64_t *arguments;         /* the numbers of the call, in its order */
  struct cf_shape **children; /* its types, or the two halves of a predefined pair; each holds a reference */
};

/* The hash of a sequence of basic types, and the weight by which appending it multiplies the hash before it. */
struct cf_signature {
  uint32_t hash, weight;
};

struct cf_shape {
  struct cf_constructor call;
  struct cf_layout layout;
  struct cf_signature signature;
  char signature_text[160];       /* empty until it is asked for */
  const struct cf_shape *element; /* the one predefined type that it is made of, or NULL */
  bool untyped;                   /* it contains MPI_BYTE or MPI_PACKED */
  uint32_t ids[2];                /* in the spool, by whether the type was shifted; CF_NO_ID until defined */
  uint32_t checksums[2];          /* of the definitions that have those ids */
  uint64_t references, key;
  struct cf_shape *next_in_bucket;
  struct cf_arena arena; /* holds the shape itself, its arguments and its layout */
};

/* Decodes a handle to a new reference, or NULL. The type is the shape moved by `*shift` bytes: displacements that are
 * addresses are made relative to the first byte, so that types which differ only in place share a shape. */
struct cf_shape *cf_shape_decode(MPI_Datatype handle, int64_t *shift);
bool cf_handle_is_predefined(MPI_Datatype handle);

/* A new reference to the shape of a call, or NULL. It takes over `arena`, which holds the call's lists, and the
 * references to the children. */
struct cf_shape *cf_shape_intern(const struct cf_constructor *call, struct cf_arena *arena);
void cf_shape_release(struct cf_shape *shape);
/* Gives up what cf_shape_intern would have taken over. */
void cf_constructor_discard(const struct cf_constructor *call, struct cf_arena arena);

/* How many copies of its child `i` a call's type holds. */
uint64_t cf_child_copies(const struct cf_constructor *call, uint64_t i);
struct cf_layout cf_constructor_layout(const struct cf_constructor *call, struct cf_arena *arena);
struct cf_signature cf_constructor_signature(const struct cf_constructor *call);
/* Of the first `bytes` bytes of an array of this shape. */
struct cf_signature cf_shape_signature(const struct cf_shape *shape, uint64_t bytes);

/* The text of a CF_TYPE definition, which lasts until the next call. NULL stands for a type that was not decoded. */
const char *cf_shape_json(struct cf_shape *shape, bool shifted);
const char *cf_shape_signature_text(struct cf_shape *shape);

#endif
