/* The datatype engine: decodes a type once, then hashes payloads by walking its layout. Callers hold the hook's lock.
 */
#ifndef CF_DATATYPE_H
#define CF_DATATYPE_H

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

/* A decoded type. It is independent of the handle, which the program may free and MPI may reuse. */
struct cf_type;

/* The type behind a handle that MPI has accepted, or NULL for MPI_DATATYPE_NULL and what cannot be decoded.
 * It lives as long as the handle, or until the last cf_type_release. Every function here takes NULL. */
struct cf_type *cf_type_of(MPI_Datatype handle);
/* The same, if it is at hand with no question to MPI, which proves the handle live. Otherwise NULL. */
struct cf_type *cf_type_at_hand(MPI_Datatype handle);
void cf_type_retain(struct cf_type *type);
void cf_type_release(struct cf_type *type);

/* Its id in the spool, where it is defined on first use. NULL has an id too, of a type of unknown bytes. */
uint32_t cf_type_id(struct cf_type *type);
/* The CRC of its definition's text, by which other definitions name it: unlike its id, it is the same on every rank. */
uint32_t cf_type_checksum(struct cf_type *type);
uint64_t cf_type_size(const struct cf_type *type);

/* The hash of the type signature of the first `bytes` bytes of an array of this type. */
uint32_t cf_type_signature(struct cf_type *type, uint64_t bytes);
/* The signature of one element in short, such as "3 x MPI_INT, MPI_DOUBLE". It needs no escaping in JSON. */
const char *cf_type_signature_text(struct cf_type *type);

struct cf_digest {
  uint64_t address, head, tail;
  uint32_t crc, signature;
  bool contiguous;
};

/* Sets all of a digest that needs no reading of memory. `buffer` may be MPI_BOTTOM. */
void cf_type_locate(struct cf_type *type, const void *buffer, uint64_t bytes, struct cf_digest *digest);

/* Digests the first `bytes` bytes, in typemap order, of an array of this type. With a NULL type it reads nothing. */
void cf_type_digest(struct cf_type *type, const void *buffer, uint64_t bytes, struct cf_digest *digest);

#endif
