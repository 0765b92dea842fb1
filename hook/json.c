#include "json.h"
#include "map.h"
#include "spool.h"
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static bool make_room(struct cf_json *json, size_t bytes) {
  if (!json->failed && json->length + bytes > json->capacity) {
    size_t capacity = 2 * (json->length + bytes) + 256;
    char *text = realloc(json->text, capacity);
    json->failed = !text;
    if (text) {
      json->text = text;
      json->capacity = capacity;
    }
  }
  return !json->failed;
}

void cf_json_printf(struct cf_json *json, const char *format, ...) {
  for (size_t length = 0; make_room(json, length + 1);) {
    va_list arguments;
    va_start(arguments, format);
    length = (size_t)vsnprintf(json->text + json->length, json->capacity - json->length, format, arguments);
    va_end(arguments);
    if (json->length + length < json->capacity) {
      json->length += length;
      return;
    }
  }
}

void cf_json_string(struct cf_json *json, const char *string) {
  cf_json_printf(json, "\"");
  for (const unsigned char *c = (const unsigned char *)string; *c; c++) {
    if (*c < ' ' || *c == '"' || *c == '\\')
      cf_json_printf(json, "\\u%04x", *c);
    else if (make_room(json, 1))
      json->text[json->length++] = (char)*c;
  }
  cf_json_printf(json, "\"");
}

uint32_t cf_json_define(struct cf_json *json, enum cf_record_kind kind) {
  if (json->failed)
    cf_spool_stop(ENOMEM);
  uint32_t id = cf_define(kind, json->text, json->length);
  free(json->text);
  *json = (struct cf_json){0};
  return id;
}

void cf_warn(const char *format, ...) {
  static struct cf_map given;
  char message[512];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);

  uint64_t hash = cf_hash_string(0, message);
  if (cf_map_get(&given, hash))
    return;
  cf_map_put(&given, hash, &given);
  struct cf_json json = {0};
  cf_json_printf(&json, "{\"message\":");
  cf_json_string(&json, message);
  cf_json_printf(&json, "}");
  cf_json_define(&json, CF_WARNING);
}
