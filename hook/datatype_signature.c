/* Type signatures as checksums over a field, after Langou, Bosilca, Fagg and Dongarra, "Hash functions for datatype
 * signatures in MPI" (2005). Each basic type has a code, and a sequence is a polynomial in a fixed number a:
 *
 *   int, int, double   ->   code(int) a^2 + code(int) a + code(double)
 *
 * Appending Y to X multiplies the hash of X by a^length(Y) and adds that of Y. So the hash depends on the sequence
 * alone, not on the constructors that made it, and n copies take log n steps. The field is the integers modulo a prime,
 * which needs no tables. Traces hold these hashes, so the constants and codes must not change. */
#include "crc.h"
#include "datatype_shape.h"

#include <string.h>

#define PRIME 4294967291u
#define GENERATOR 0x9e3779b2u /* of the whole field: no two of the first 2^32 - 6 places have the same weight */

static const struct cf_signature EMPTY = {.hash = 0, .weight = 1};

static struct cf_signature basic(const char *name) {
  return (struct cf_signature){cf_crc(0, name, strlen(name)) % (PRIME - 1) + 1, GENERATOR};
}

static struct cf_signature concatenate(struct cf_signature first, struct cf_signature second) {
  return (struct cf_signature){((uint64_t)first.hash * second.weight + second.hash) % PRIME,
                               (uint64_t)first.weight * second.weight % PRIME};
}

static struct cf_signature repeat(struct cf_signature signature, uint64_t count) {
  struct cf_signature result = EMPTY;
  for (; count > 0; count >>= 1, signature = concatenate(signature, signature))
    if (count & 1)
      result = concatenate(result, signature);
  return result;
}

/* Of the first `bytes` bytes of one element. What is left of a basic type that was cut short counts as bytes. */
static struct cf_signature prefix(const struct cf_constructor *call, uint64_t bytes) {
  if (call->child_count == 0)
    return bytes == (uint64_t)call->size ? basic(call->name) : repeat(basic("MPI_BYTE"), bytes);
  struct cf_signature result = EMPTY;
  for (uint64_t i = 0; i < call->child_count && bytes > 0; i++) {
    uint64_t field_bytes = cf_child_copies(call, i) * call->children[i]->call.size;
    uint64_t part = field_bytes < bytes ? field_bytes : bytes;
    result = concatenate(result, cf_shape_signature(call->children[i], part));
    bytes -= part;
  }
  return result;
}

struct cf_signature cf_constructor_signature(const struct cf_constructor *call) {
  return call->size == 0 ? EMPTY : prefix(call, call->size);
}

struct cf_signature cf_shape_signature(const struct cf_shape *shape, uint64_t bytes) {
  uint64_t size = shape->call.size;
  if (size == 0)
    return EMPTY;
  struct cf_signature whole = repeat(shape->signature, bytes / size);
  return bytes % size == 0 ? whole : concatenate(whole, prefix(&shape->call, bytes % size));
}
