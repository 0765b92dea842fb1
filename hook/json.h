/* Builds the JSON text of a definition. Start from `struct cf_json json = {0}`, and end with cf_json_define. */
#ifndef CF_JSON_H
#define CF_JSON_H

#include "hook.h"

struct cf_json {
  char *text;
  size_t length, capacity;
  bool failed; /* out of memory */
};

void cf_json_printf(struct cf_json *json, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Adds a string, quoted and escaped. */
void cf_json_string(struct cf_json *json, const char *string);

/* Writes the text to the spool, frees it and returns its id. The caller holds the lock. */
uint32_t cf_json_define(struct cf_json *json, enum cf_record_kind kind);

#endif
