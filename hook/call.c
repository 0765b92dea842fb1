#include "call.h"
#include "datatype.h"
#include <inttypes.h>

/* Two buffers of equal size have equal signatures exactly when endless arrays of their types do, so one hash of a
 * long prefix serves every count. The length has a large prime factor, so that no periodic input cancels out. */
#define PATTERN_BYTES (UINT64_C(1000000007) * 960)

#define SPELL(call, ...) ((call)->spelling ? cf_json_printf(&(call)->json, __VA_ARGS__) : (void)0)

/* Direct-mapped: a call that was pushed out is defined again, and the importer merges the two. */
static struct {
  uint64_t hash;
  uint32_t id;
} cache[4096];

void cf_call_open(struct cf_call *call, const char *name, enum cf_call_mode mode) {
  *call = (struct cf_call){.name = name, .mode = mode, .hash = (uintptr_t)name};
  /* A persistent collective may be started after a pause has ended. */
  call->recorded = !cf_hook.paused || mode == CF_CALL_PERSISTENT;
  if (call->recorded) {
    call->event.stack = cf_stack_id();
    call->event.time = cf_now();
  }
  cf_lock();
}

bool cf_call_needs_spelling(struct cf_call *call) {
  size_t slot = call->hash % CF_LENGTH(cache);
  if (call->spelling) {
    SPELL(call, "}");
    cache[slot].hash = call->hash;
    cache[slot].id = cf_json_define(&call->json, CF_CALL);
  } else if (cache[slot].hash != call->hash) {
    call->spelling = true;
    SPELL(call, "{\"name\":\"%s\"", call->name);
    return true;
  }
  call->event.type = cache[slot].id;
  return false;
}

void cf_call_write(struct cf_call *call) {
  struct cf_event *event = &call->event;
  call->recorded &= call->domain != NULL;
  if (call->domain)
    event->tag = call->mode == CF_CALL_LOCAL ? CF_NO_ORDINAL : (int32_t)(call->domain->calls++ & INT32_MAX);
  if (call->recorded) {
    event->record.kind = CF_COLLECTIVE;
    event->record.flags = call->mode == CF_CALL_BLOCKING ? 0 : CF_NONBLOCKING;
    event->peer = -1;
    event->comm = cf_domain_id(call->domain);
    event->posted = cf_next_order();
    if (!cf_hook.paused)
      cf_write_event(event);
    cf_block(call->name, event);
  }
  cf_unlock();
}

int cf_call_end(struct cf_call *call, int result, const MPI_Request *request) {
  if (!call->recorded)
    return result;
  cf_lock();
  cf_unblock();
  if (request && result == MPI_SUCCESS)
    (call->mode == CF_CALL_PERSISTENT ? cf_note_persistent_collective : cf_note_collective)(*request, &call->event);
  cf_unlock();
  return result;
}

static void add(struct cf_call *call, uint64_t value) {
  if (!call->spelling)
    call->hash = cf_mix(call->hash, value);
}

static void begin_field(struct cf_call *call, const char *field) {
  add(call, (uintptr_t)field);
  SPELL(call, ",\"%s\":", field);
}

void cf_call_number(struct cf_call *call, const char *field, int64_t value) {
  begin_field(call, field);
  add(call, value);
  SPELL(call, "%" PRId64, value);
}

void cf_call_flag(struct cf_call *call, const char *field, bool value) {
  begin_field(call, field);
  add(call, value);
  SPELL(call, value ? "true" : "false");
}

void cf_call_string(struct cf_call *call, const char *field, const char *value) {
  begin_field(call, field);
  if (call->spelling)
    cf_json_string(&call->json, value ? value : "");
  else
    call->hash = cf_mix_string(call->hash, value);
}

/* Cheaper than a string, for a constant's name that is a literal. */
static void add_constant(struct cf_call *call, const char *field, const char *name) {
  begin_field(call, field);
  add(call, (uintptr_t)name);
  SPELL(call, "\"%s\"", name);
}

static struct cf_list readable(struct cf_list list) {
  if (!list.values || list.length < 0)
    list.length = 0;
  return list;
}

static void add_list(struct cf_call *call, struct cf_list list) {
  for (int i = 0; i < list.length; i++)
    add(call, cf_list_at(list, i));
  if (call->spelling)
    cf_json_runs(&call->json, list);
}

void cf_call_list(struct cf_call *call, const char *field, struct cf_list list) {
  begin_field(call, field);
  add_list(call, readable(list));
}

void cf_call_root(struct cf_call *call, int root) {
  if (root == MPI_ROOT || root == MPI_PROC_NULL)
    add_constant(call, "root", root == MPI_ROOT ? "MPI_ROOT" : "MPI_PROC_NULL");
  else
    cf_call_number(call, "root", root);
}

static const char *op_name(MPI_Op op) {
#define NAME(constant) op == constant ? #constant:
  // clang-format off
  return NAME(MPI_SUM) NAME(MPI_MAX) NAME(MPI_MIN) NAME(MPI_PROD) NAME(MPI_LAND) NAME(MPI_BAND) NAME(MPI_LOR)
         NAME(MPI_BOR) NAME(MPI_LXOR) NAME(MPI_BXOR) NAME(MPI_MAXLOC) NAME(MPI_MINLOC) NAME(MPI_REPLACE)
         NAME(MPI_NO_OP) NAME(MPI_OP_NULL) "user-defined";
  // clang-format on
}

void cf_call_op(struct cf_call *call, MPI_Op op) { add_constant(call, "op", op_name(op)); }

/* Returns the size of one element. */
static uint64_t add_type(struct cf_call *call, MPI_Datatype handle, bool significant) {
  struct cf_type *type = significant && cf_valid_type(handle) ? cf_type_of(handle) : NULL;
  add(call, type ? cf_type_id(type) : CF_NO_ID);
  if (!type) {
    SPELL(call, "null");
    return 0;
  }
  uint64_t size = cf_type_size(type);
  SPELL(call, "{\"signature\":\"%s\",\"size\":%" PRIu64 ",\"pattern\":%" PRIu32 ",\"checksum\":%" PRIu32 "}",
        cf_type_signature_text(type), size, size ? cf_type_signature(type, PATTERN_BYTES) : 0, cf_type_checksum(type));
  return size;
}

uint64_t cf_call_buffer(struct cf_call *call, const char *field, int64_t count, MPI_Datatype type) {
  begin_field(call, field);
  add(call, count);
  SPELL(call, "{\"count\":%" PRId64 ",\"type\":", count);
  uint64_t size = add_type(call, type, count > 0);
  SPELL(call, "}");
  return size * count;
}

static void begin_counts(struct cf_call *call, const char *field, struct cf_list counts) {
  begin_field(call, field);
  SPELL(call, "{\"counts\":");
  add_list(call, counts);
}

uint64_t cf_call_buffer_v(struct cf_call *call, const char *field, struct cf_list counts, MPI_Datatype type) {
  counts = readable(counts);
  uint64_t total = 0;
  for (int i = 0; i < counts.length; i++)
    total += cf_list_at(counts, i) > 0 ? cf_list_at(counts, i) : 0;
  begin_counts(call, field, counts);
  SPELL(call, ",\"type\":");
  uint64_t size = add_type(call, type, total > 0);
  SPELL(call, "}");
  return size * total;
}

uint64_t cf_call_buffer_w(struct cf_call *call, const char *field, struct cf_list counts, const MPI_Datatype *types) {
  counts.length = types ? readable(counts).length : 0;
  begin_counts(call, field, counts);
  SPELL(call, ",\"types\":[");
  uint64_t bytes = 0;
  for (int start = 0, end; start < counts.length; start = end) {
    bool significant = cf_list_at(counts, start) > 0;
    uint64_t total = 0;
    for (end = start; end < counts.length && (cf_list_at(counts, end) > 0) == significant; end++) {
      if (significant && types[end] != types[start])
        break;
      total += cf_list_at(counts, end);
    }
    SPELL(call, start ? ",[" : "[");
    bytes += total * add_type(call, significant ? types[start] : MPI_DATATYPE_NULL, significant);
    add(call, end);
    SPELL(call, ",%d]", end - start);
  }
  SPELL(call, "]}");
  return bytes;
}
