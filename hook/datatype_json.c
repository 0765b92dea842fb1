/* Describes a shape for the trace. docs/datatypes.md has the format. */
#include "datatype_shape.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define JSON_BYTES 60000
#define MAX_TREE_DEPTH 64
#define MAX_DISTINCT_TYPES 64
#define SHORTEST_PERIODIC_LIST 8

/* Once something has not fitted, nothing more is added. */
struct text {
  char *characters;
  size_t length, capacity;
  bool is_full;
};

/* The arguments of each call, in order. A name in brackets is a list, as long as the argument marked # says. */
static const struct {
  const char *name, *arguments[9];
} CALLS[] = {
    [CF_TYPE_NAMED] = {"named", {NULL}},
    [CF_TYPE_F90_INTEGER] = {"f90_integer", {"range"}},
    [CF_TYPE_F90_REAL] = {"f90_real", {"precision", "range"}},
    [CF_TYPE_F90_COMPLEX] = {"f90_complex", {"precision", "range"}},
    [CF_TYPE_DUP] = {"dup", {NULL}},
    [CF_TYPE_CONTIGUOUS] = {"contiguous", {"count"}},
    [CF_TYPE_VECTOR] = {"vector", {"count", "blockLength", "stride"}},
    [CF_TYPE_HVECTOR] = {"hvector", {"count", "blockLength", "stride"}},
    [CF_TYPE_INDEXED] = {"indexed", {"#", "[blockLengths]", "[displacements]"}},
    [CF_TYPE_HINDEXED] = {"hindexed", {"#", "[blockLengths]", "[displacements]"}},
    [CF_TYPE_INDEXED_BLOCK] = {"indexed_block", {"#", "blockLength", "[displacements]"}},
    [CF_TYPE_HINDEXED_BLOCK] = {"hindexed_block", {"#", "blockLength", "[displacements]"}},
    [CF_TYPE_STRUCT] = {"struct", {"#", "[blockLengths]", "[displacements]"}},
    [CF_TYPE_SUBARRAY] = {"subarray", {"#", "[sizes]", "[subsizes]", "[starts]", "order"}},
    [CF_TYPE_DARRAY] = {"darray",
                        {"processes", "rank", "#", "[sizes]", "[distributions]", "[blockSizes]", "[grid]", "order"}},
    [CF_TYPE_RESIZED] = {"resized", {NULL}}, /* its arguments are the bounds, which every node has */
};

__attribute__((format(printf, 2, 3))) static void add(struct text *text, const char *format, ...) {
  if (text->is_full)
    return;
  va_list values;
  va_start(values, format);
  size_t length = vsnprintf(text->characters + text->length, text->capacity - text->length, format, values);
  va_end(values);
  text->is_full = length >= text->capacity - text->length;
  text->length += text->is_full ? 0 : length;
  text->characters[text->length] = '\0';
}

/* Three or more evenly spaced numbers become [first, count, step], so that a regular list is short at any length. */
static void add_runs(struct text *text, const int64_t *values, uint64_t count) {
  for (uint64_t i = 0, run; i < count && !text->is_full; i += run) {
    for (run = 1; i + run < count && values[i + run] - values[i + run - 1] == values[i + 1] - values[i];)
      run++;
    add(text, "%s", i > 0 ? "," : "");
    if (run >= 3) {
      add(text, "[%" PRId64 ",%" PRIu64 ",%" PRId64 "]", values[i], run, values[i + 1] - values[i]);
    } else {
      add(text, "%" PRId64, values[i]);
      run = 1;
    }
  }
}

/* The shortest period of the steps between values, by the prefix function of Knuth, Morris and Pratt. */
static uint64_t period_of(const int64_t *values, uint64_t count) {
  uint64_t steps = count - 1, border = 0, *borders = calloc(steps, sizeof *borders);
  for (uint64_t i = 1; borders && i < steps; i++) {
    int64_t step = values[i + 1] - values[i];
    while (border > 0 && step != values[border + 1] - values[border])
      border = borders[border - 1];
    borders[i] = border += step == values[border + 1] - values[border];
  }
  free(borders);
  return steps - border;
}

/* A list that repeats a pattern is its first period, and then the rule that continues it. */
static void add_entries(struct text *text, const int64_t *values, uint64_t count) {
  uint64_t period = count >= SHORTEST_PERIODIC_LIST ? period_of(values, count) : count;
  if (period <= 1 || 2 * period > count) {
    add_runs(text, values, count);
    return;
  }
  add_entries(text, values, period);
  add(text, ",{\"period\":%" PRIu64 ",\"step\":%" PRId64 ",\"length\":%" PRIu64 "}", period, values[period] - values[0],
      count);
}

static void add_list(struct text *text, const int64_t *values, uint64_t count) {
  add(text, "[");
  if (!text->is_full)
    add_entries(text, values, count);
  add(text, "]");
}

static void add_arguments(struct text *text, const struct cf_constructor *call) {
  const int64_t *next = call->arguments;
  int64_t list_length = 0;
  for (const char *const *name = CALLS[call->combiner].arguments; *name; name++) {
    if (**name == '#') {
      list_length = *next++;
    } else if (**name == '[') {
      add(text, ",\"%.*s\":", (int)strlen(*name) - 2, *name + 1);
      add_list(text, next, list_length);
      next += list_length;
    } else {
      add(text, ",\"%s\":%" PRId64, *name, *next++);
    }
  }
}

static void add_tree(struct text *text, const struct cf_shape *shape, int depth);

/* A struct's distinct types, each once, and for each field its place among them. */
static void add_fields(struct text *text, const struct cf_constructor *call, int depth) {
  const struct cf_shape *distinct[MAX_DISTINCT_TYPES];
  struct cf_arena scratch = {0};
  int64_t *fields = cf_arena_allocate(&scratch, call->child_count * sizeof *fields), known = 0;
  text->is_full |= scratch.failed;
  add(text, ",\"types\":[");
  for (uint64_t i = 0; i < call->child_count && !text->is_full; i++) {
    for (fields[i] = 0; fields[i] < known && distinct[fields[i]] != call->children[i];)
      fields[i]++;
    text->is_full |= fields[i] == MAX_DISTINCT_TYPES;
    if (fields[i] == known && !text->is_full) {
      add(text, "%s", known > 0 ? "," : "");
      add_tree(text, distinct[known++] = call->children[i], depth + 1);
    }
  }
  add(text, "],\"fields\":");
  add_list(text, fields, call->child_count);
  cf_arena_free(&scratch);
}

static void add_tree(struct text *text, const struct cf_shape *shape, int depth) {
  const struct cf_constructor *call = &shape->call;
  text->is_full |= depth > MAX_TREE_DEPTH;
  if (text->is_full)
    return;
  add(text, "{\"combiner\":\"%s\",\"size\":%" PRId64 ",\"lowerBound\":%" PRId64 ",\"extent\":%" PRId64,
      CALLS[call->combiner].name, call->size, call->lower_bound, call->extent);
  add_arguments(text, call);
  if (call->combiner < CF_TYPE_DUP) {
    add(text, ",\"name\":\"%s\"", call->name);
  } else if (call->combiner == CF_TYPE_STRUCT) {
    add_fields(text, call, depth);
  } else {
    add(text, ",\"type\":");
    add_tree(text, call->children[0], depth + 1);
  }
  add(text, "}");
}

/* The shortest shape that `shape` is nothing but copies of; `*copies` is multiplied by their number. */
static const struct cf_shape *repeated_unit(const struct cf_shape *shape, uint64_t *copies) {
  const struct cf_shape *unit = shape->element ? shape->element : shape;
  while (unit->call.child_count == 1)
    unit = unit->call.children[0];
  if (unit->call.combiner == CF_TYPE_NAMED && unit->call.child_count == 2 &&
      unit->call.children[0] == unit->call.children[1])
    unit = unit->call.children[0];
  *copies *= shape->call.size / unit->call.size;
  return unit;
}

/* Such as "3 x MPI_INT, 2 x (MPI_DOUBLE, MPI_CHAR)", for a unit that is not empty. */
static void add_signature(struct text *text, const struct cf_shape *unit, uint64_t copies) {
  const struct cf_constructor *call = &unit->call;
  if (copies > 1)
    add(text, "%" PRIu64 " x %s", copies, call->child_count > 0 ? "(" : "");
  if (call->child_count == 0) {
    add(text, "%s", call->name);
    return;
  }
  const struct cf_shape *pending = NULL;
  uint64_t pending_copies = 0;
  for (uint64_t i = 0; i < call->child_count && !text->is_full; i++) {
    uint64_t field_copies = cf_child_copies(call, i);
    if (field_copies == 0)
      continue;
    const struct cf_shape *field = repeated_unit(call->children[i], &field_copies);
    if (pending && field != pending) {
      add_signature(text, pending, pending_copies);
      add(text, ", ");
      pending_copies = 0;
    }
    pending = field;
    pending_copies += field_copies;
  }
  if (pending)
    add_signature(text, pending, pending_copies);
  add(text, "%s", copies > 1 ? ")" : "");
}

const char *cf_shape_signature_text(struct cf_shape *shape) {
  if (!shape)
    return "unknown";
  if (shape->call.size > 0 && !*shape->signature_text) {
    struct text text = {.characters = shape->signature_text, .capacity = sizeof shape->signature_text - strlen("...")};
    uint64_t copies = 1;
    const struct cf_shape *unit = repeated_unit(shape, &copies);
    add_signature(&text, unit, copies);
    if (text.is_full)
      strcat(shape->signature_text, "...");
  }
  return shape->signature_text;
}

static void add_summary(struct text *text, struct cf_shape *shape, bool shifted) {
  const struct cf_constructor *call = &shape->call;
  if (shape->element)
    add(text, "{\"element\":\"%s\",\"elementSize\":%" PRId64, shape->element->call.name, shape->element->call.size);
  else
    add(text, "{\"element\":null,\"elementSize\":0");
  add(text, ",\"size\":%" PRId64 ",\"extent\":%" PRId64 ",\"derived\":%s", call->size, call->extent,
      call->combiner >= CF_TYPE_DUP ? "true" : "false");
  add(text, ",\"signature\":\"%s\",\"untyped\":%s", cf_shape_signature_text(shape), shape->untyped ? "true" : "false");
  add(text, ",\"combiner\":\"%s\",\"shifted\":%s", CALLS[call->combiner].name, shifted ? "true" : "false");
}

const char *cf_shape_json(struct cf_shape *shape, bool shifted) {
  static char characters[JSON_BYTES];
  if (!shape)
    return "{\"element\":null,\"elementSize\":0,\"size\":0,\"extent\":0,\"derived\":false,\"signature\":\"unknown\","
           "\"untyped\":true,\"combiner\":\"unknown\",\"shifted\":false,\"tree\":null}";
  struct text text = {.characters = characters, .capacity = sizeof characters};
  add_summary(&text, shape, shifted);
  struct text summary = text;
  add(&text, ",\"tree\":");
  add_tree(&text, shape, 0);
  add(&text, "}");
  if (text.is_full)
    add(&summary, ",\"tree\":null}");
  return characters;
}
