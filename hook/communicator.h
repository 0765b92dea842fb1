/* Communicators, identified across processes without a message. Callers hold the hook's lock.
 *
 * Every process of a communicator calls its constructors in the same order, so "the third child of that parent, with
 * these members" names the same thing on each. The key is a hash of that description. */
#ifndef CF_COMMUNICATOR_H
#define CF_COMMUNICATOR_H

#include "json.h"

/* Call once, when MPI has started and the spool is open. */
void cf_comms_start(void);

/* Its id in the spool, where it is defined on first use; CF_NO_ID for MPI_COMM_NULL. */
uint32_t cf_comm_id(MPI_Comm handle);

/* ---- For the wrappers of collectives ---- */

/* A list of int or MPI_Count, which need not be read until it is known to be significant. */
struct cf_list {
  const void *values;
  size_t width;
  int length;
};
#define CF_LIST_OF(array, length) ((struct cf_list){array, sizeof *(array), length})

static inline int64_t cf_list_at(struct cf_list list, int i) {
  return list.width == sizeof(int) ? ((const int *)list.values)[i] : ((const int64_t *)list.values)[i];
}

/* Spells a list as runs [first, count, stride]. */
void cf_json_runs(struct cf_json *json, struct cf_list list);

static inline uint64_t cf_mix(uint64_t hash, uint64_t value) {
  hash = (hash + value + 1) * 0x9e3779b97f4a7c15;
  hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93;
  return hash ^ hash >> 32;
}
uint64_t cf_mix_string(uint64_t hash, const char *string);

/* What orders collective calls: a communicator, a window, a file, or a group that is making a communicator. */
struct cf_domain {
  uint64_t key;
  uint32_t id; /* CF_NO_ID until it is defined */
  uint32_t calls, children;
  const char *creator;
  char *groups; /* the "members" and "remote" of its definition */
  int rank, size, peers;
  bool inter;
  bool foreign; /* it has a process of another job */
  bool unseen;  /* its creation, or an ancestor's, was not seen: the key may be shared with a twin */

  /* Of a communicator only. */
  MPI_Comm handle;
  bool watched;    /* MPI will say when it is freed */
  int *neighbours; /* sources, then destinations, once asked for */
  int sources, destinations;
  struct cf_domain *next_freed;
};

/* These return NULL for an invalid handle, and when memory runs out. */
struct cf_domain *cf_domain_of(MPI_Comm handle);
struct cf_domain *cf_domain_of_group(MPI_Group group, uint64_t origin, const char *creator);
/* The next child of `parent`, over the same processes. */
struct cf_domain *cf_domain_copy(struct cf_domain *parent, const char *creator);

uint32_t cf_domain_id(struct cf_domain *domain);
void cf_domain_free(struct cf_domain *domain);

/* The origin of the next child of `parent`, which every process counts whether or not it is a member. */
uint64_t cf_next_origin(struct cf_domain *parent);

/* Takes note of a new communicator. With `numbered`, no parent's count tells it from earlier ones of the same origin
 * and members, so it is counted among those. */
void cf_comm_created(MPI_Comm handle, uint64_t origin, bool numbered, const char *creator, bool unseen);

/* Takes note of a duplicate, which MPI need not have finished making. */
void cf_comm_duplicated(MPI_Comm handle, struct cf_domain *copy, bool finished);

/* A group's world ranks, to be freed; -1 for a process of another job. */
int *cf_world_ranks(MPI_Group group, int *size);

#endif
