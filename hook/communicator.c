#include "communicator.h"
#include "map.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static MPI_Group world_group = MPI_GROUP_NULL;
static int keyval = MPI_KEYVAL_INVALID;
static struct cf_map by_handle;
static struct cf_map numbers;  /* how many communicators each origin and membership has had */
static struct cf_map meetings; /* how many calls each group has made without a communicator */
static struct cf_domain *latest, *freed;

uint64_t cf_mix_string(uint64_t hash, const char *string) {
  while (string && *string)
    hash = cf_mix(hash, (unsigned char)*string++);
  return hash;
}

void cf_json_runs(struct cf_json *json, struct cf_list list) {
  cf_json_printf(json, "[");
  for (int start = 0, end; start < list.length; start = end) {
    uint64_t first = cf_list_at(list, start);
    uint64_t stride = start + 1 < list.length ? cf_list_at(list, start + 1) - first : 0;
    for (end = start + 1; end < list.length && (uint64_t)cf_list_at(list, end) == first + (end - start) * stride;)
      end++;
    cf_json_printf(json, "%s[%" PRId64 ",%d,%" PRId64 "]", start ? "," : "", (int64_t)first, end - start,
                   (int64_t)stride);
  }
  cf_json_printf(json, "]");
}

int *cf_world_ranks(MPI_Group group, int *size) {
  *size = 0;
  if (group == MPI_GROUP_NULL || !group || PMPI_Group_size(group, size) != MPI_SUCCESS)
    return NULL;
  int *ranks = calloc(2 * (size_t)*size + 1, sizeof *ranks);
  if (!ranks)
    return NULL;
  int *own = ranks + *size;
  for (int i = 0; i < *size; i++)
    own[i] = i;
  PMPI_Group_translate_ranks(group, *size, own, world_group, ranks);
  for (int i = 0; i < *size; i++)
    ranks[i] = ranks[i] == MPI_UNDEFINED ? -1 : ranks[i];
  return ranks;
}

/* Spells a group, and returns a hash of it. */
static uint64_t add_group(struct cf_json *json, MPI_Group group, int *size, bool *foreign) {
  int *ranks = cf_world_ranks(group, size);
  if (!ranks) {
    json->failed = true;
    return 0;
  }
  uint64_t hash = 0;
  for (int i = 0; i < *size; i++) {
    hash = cf_mix(hash, ranks[i]);
    *foreign |= ranks[i] < 0;
  }
  cf_json_runs(json, CF_LIST_OF(ranks, *size));
  free(ranks);
  return hash;
}

static struct cf_domain *new_domain(MPI_Group local, MPI_Group remote, uint64_t origin, const char *creator) {
  struct cf_domain *domain = malloc(sizeof *domain);
  if (!domain)
    return NULL;
  *domain = (struct cf_domain){.id = CF_NO_ID, .creator = creator, .handle = MPI_COMM_NULL};
  domain->inter = remote != MPI_GROUP_NULL;
  struct cf_json json = {0};
  cf_json_printf(&json, "\"members\":");
  uint64_t members = add_group(&json, local, &domain->size, &domain->foreign);
  domain->peers = domain->size;
  cf_json_printf(&json, domain->inter ? ",\"remote\":" : ",\"remote\":null");
  /* A sum, as the other side has them the other way round. */
  if (domain->inter)
    members += add_group(&json, remote, &domain->peers, &domain->foreign);
  domain->key = cf_mix(origin, members);
  domain->groups = json.text;
  if (json.failed) {
    cf_domain_free(domain);
    return NULL;
  }
  PMPI_Group_rank(local, &domain->rank);
  return domain;
}

/* Counts one more of `key`, and returns how many there have been. */
static uintptr_t count_in(struct cf_map *counts, uint64_t key) {
  uintptr_t count = (uintptr_t)cf_map_remove(counts, key) + 1;
  cf_map_put(counts, key, (void *)count);
  return count;
}

struct cf_domain *cf_domain_of_group(MPI_Group group, uint64_t origin, const char *creator) {
  struct cf_domain *domain = new_domain(group, MPI_GROUP_NULL, origin, creator);
  if (domain && domain->rank != MPI_UNDEFINED) {
    domain->calls = count_in(&meetings, domain->key) - 1;
    return domain;
  }
  cf_domain_free(domain);
  return NULL;
}

static struct cf_domain *describe(MPI_Comm handle, uint64_t origin, const char *creator) {
  MPI_Group local, remote = MPI_GROUP_NULL;
  int inter = 0;
  PMPI_Comm_test_inter(handle, &inter);
  PMPI_Comm_group(handle, &local);
  if (inter)
    PMPI_Comm_remote_group(handle, &remote);
  struct cf_domain *domain = new_domain(local, remote, origin, creator);
  PMPI_Group_free(&local);
  if (inter)
    PMPI_Group_free(&remote);
  return domain;
}

uint64_t cf_next_origin(struct cf_domain *parent) { return parent ? cf_mix(parent->key, parent->children++) : 0; }

struct cf_domain *cf_domain_copy(struct cf_domain *parent, const char *creator) {
  if (!parent)
    return NULL;
  uint64_t key = cf_next_origin(parent);
  struct cf_domain *copy = malloc(sizeof *copy);
  char *groups = strdup(parent->groups);
  if (!copy || !groups) {
    free(copy);
    free(groups);
    return NULL;
  }
  *copy = (struct cf_domain){.key = key, .id = CF_NO_ID, .creator = creator, .groups = groups, .handle = MPI_COMM_NULL};
  copy->rank = parent->rank;
  copy->size = parent->size;
  copy->peers = parent->peers;
  copy->inter = parent->inter;
  copy->foreign = parent->foreign;
  copy->unseen = parent->unseen;
  return copy;
}

void cf_domain_free(struct cf_domain *domain) {
  if (!domain)
    return;
  free(domain->groups);
  free(domain->neighbours);
  free(domain);
}

/* An attribute shows every free, also one inside another MPI call. MPI may hold its own lock here, so this only
 * leaves the domain for forget_freed. */
static int on_free(MPI_Comm handle, int key, void *value, void *extra) {
  (void)handle, (void)key, (void)extra;
  struct cf_domain *domain = value;
  domain->next_freed = __atomic_load_n(&freed, __ATOMIC_RELAXED);
  while (!__atomic_compare_exchange_n(&freed, &domain->next_freed, domain, true, __ATOMIC_RELEASE, __ATOMIC_RELAXED))
    ;
  return MPI_SUCCESS;
}

static void forget_freed(void) {
  latest = NULL;
  for (struct cf_domain *domain = __atomic_exchange_n(&freed, NULL, __ATOMIC_ACQUIRE), *next; domain; domain = next) {
    next = domain->next_freed;
    if (cf_map_get(&by_handle, (uintptr_t)domain->handle) == domain)
      cf_map_remove(&by_handle, (uintptr_t)domain->handle);
    cf_domain_free(domain);
  }
}

static void watch(struct cf_domain *domain) {
  if (!domain->watched)
    PMPI_Comm_set_attr(domain->handle, keyval, domain);
  domain->watched = true;
}

static struct cf_domain *remember(MPI_Comm handle, struct cf_domain *domain) {
  forget_freed();
  struct cf_domain *stale = cf_map_remove(&by_handle, (uintptr_t)handle);
  if (stale && !stale->watched)
    cf_domain_free(stale);
  if (domain && cf_map_put(&by_handle, (uintptr_t)handle, domain)) {
    domain->handle = handle;
    return domain;
  }
  cf_domain_free(domain);
  return NULL;
}

void cf_comm_created(MPI_Comm handle, uint64_t origin, bool numbered, const char *creator, bool unseen) {
  if (handle == MPI_COMM_NULL)
    return;
  struct cf_domain *domain = remember(handle, describe(handle, origin, creator));
  if (!domain)
    return;
  domain->unseen = unseen;
  if (numbered)
    domain->key = cf_mix(domain->key, count_in(&numbers, domain->key));
  watch(domain);
}

void cf_comm_duplicated(MPI_Comm handle, struct cf_domain *copy, bool finished) {
  if (remember(handle, copy) && finished)
    watch(copy);
}

/* A communicator that no wrapper made is known by its members alone, which is all that its processes agree on. */
static struct cf_domain *adopt(MPI_Comm handle) {
  if (!cf_valid_comm(handle))
    return NULL;
  if (handle == MPI_COMM_WORLD || handle == MPI_COMM_SELF) {
    struct cf_domain *domain = remember(handle, describe(handle, handle == MPI_COMM_WORLD ? 1 : 2, ""));
    if (domain)
      domain->watched = true; /* never freed */
    return domain;
  }
  cf_warn("A communicator was made where the hook could not see it, such as in an attribute callback. If another has "
          "the same members, their messages may be paired wrongly.");
  cf_comm_created(handle, 0, false, "", true);
  return cf_map_get(&by_handle, (uintptr_t)handle);
}

struct cf_domain *cf_domain_of(MPI_Comm handle) {
  if (__atomic_load_n(&freed, __ATOMIC_RELAXED))
    forget_freed();
  if (latest && latest->handle == handle)
    return latest;
  struct cf_domain *domain = cf_map_get(&by_handle, (uintptr_t)handle);
  if (!domain)
    domain = adopt(handle);
  if (domain)
    watch(domain);
  return latest = domain;
}

uint32_t cf_domain_id(struct cf_domain *domain) {
  if (domain->id != CF_NO_ID)
    return domain->id;
  char name[MPI_MAX_OBJECT_NAME] = "";
  int length;
  if (domain->handle != MPI_COMM_NULL)
    PMPI_Comm_get_name(domain->handle, name, &length);
  struct cf_json json = {0};
  cf_json_printf(&json, "{\"key\":\"%016" PRIx64 "\",\"name\":", domain->key);
  cf_json_string(&json, name);
  cf_json_printf(&json, ",\"creator\":\"%s\",%s}", domain->unseen ? "unknown" : domain->creator, domain->groups);
  return domain->id = cf_json_define(&json, CF_COMM);
}

uint32_t cf_comm_id(MPI_Comm handle) {
  struct cf_domain *domain = cf_domain_of(handle);
  return domain ? cf_domain_id(domain) : CF_NO_ID;
}

void cf_comms_start(void) {
  PMPI_Comm_group(MPI_COMM_WORLD, &world_group);
  PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_free, &keyval, NULL);
}
