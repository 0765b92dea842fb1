/* The few Node-API functions that the bridge calls. Their ABI is stable, so declaring them here saves the user from
 * installing Node's headers. The `node` program defines them, and each returns 0 on success. */
#ifndef COLLFIND_NODE_API_H
#define COLLFIND_NODE_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct napi_env__ *napi_env;
typedef struct napi_value__ *napi_value;
typedef struct napi_callback_info__ *napi_callback_info;
typedef napi_value (*napi_callback)(napi_env, napi_callback_info);

int napi_create_function(napi_env, const char *name, size_t length, napi_callback, void *data, napi_value *function);
int napi_set_named_property(napi_env, napi_value object, const char *name, napi_value value);
int napi_get_cb_info(napi_env, napi_callback_info, size_t *count, napi_value *arguments, napi_value *self, void **data);
int napi_get_element(napi_env, napi_value array, uint32_t index, napi_value *element);
int napi_get_typedarray_info(napi_env, napi_value array, int *type, size_t *length, void **data, napi_value *buffer,
                             size_t *offset);
int napi_detach_arraybuffer(napi_env, napi_value buffer);
int napi_get_boolean(napi_env, bool value, napi_value *result);

#endif
