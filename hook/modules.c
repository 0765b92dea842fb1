#define _GNU_SOURCE
#include "modules.h"
#include "json.h"
#include "map.h"
#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

static const char *const PLUGINS[] = {"mca_", "libmca_common", "libopen-pal", NULL};
static const char *const BINDINGS[] = {"libmpi_mpifh", "libmpi_usempi", "libmpi_cxx",  "libmpi_java", "libmpifort",
                                       "libmpicxx",    "libmpichfort",  "libmpichcxx", NULL};

static const void *in_mpi_library;
static enum cf_module_role mpi_library_role;

static bool is_named(const char *path, const char *const *prefixes) {
  const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
  for (; *prefixes; prefixes++)
    if (strncmp(name, *prefixes, strlen(*prefixes)) == 0)
      return true;
  return false;
}

static bool contains(const struct dl_phdr_info *info, const void *address) {
  for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < info->dlpi_phdr + info->dlpi_phnum; segment++)
    if (segment->p_type == PT_LOAD && (uintptr_t)address - (info->dlpi_addr + segment->p_vaddr) < segment->p_memsz)
      return true;
  return false;
}

static enum cf_module_role role_of(const struct dl_phdr_info *info) {
  if (contains(info, in_mpi_library))
    return mpi_library_role;
  if (contains(info, &cf_hook) || is_named(info->dlpi_name, PLUGINS))
    return CF_LIBRARY_CODE;
  if (is_named(info->dlpi_name, BINDINGS))
    return CF_BINDING_CODE;
  return strstr(info->dlpi_name, "/mpi4py/MPI.") ? CF_MPI4PY_CODE : CF_PROGRAM_CODE;
}

static void find_build_id(const struct dl_phdr_info *info, struct cf_module *module) {
  for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < info->dlpi_phdr + info->dlpi_phnum; segment++) {
    if (segment->p_type != PT_NOTE)
      continue;
    const unsigned char *notes = (const unsigned char *)(info->dlpi_addr + segment->p_vaddr);
    size_t padding = segment->p_align == 8 ? 7 : 3;
    for (size_t at = 0; at + sizeof(ElfW(Nhdr)) <= segment->p_memsz;) {
      const ElfW(Nhdr) *note = (const void *)(notes + at);
      size_t value = (at + sizeof *note + note->n_namesz + padding) & ~padding;
      at = (value + note->n_descsz + padding) & ~padding;
      if (at <= segment->p_memsz && note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof "GNU" &&
          memcmp(note + 1, "GNU", sizeof "GNU") == 0) {
        module->build_id = notes + value;
        module->build_id_bytes = note->n_descsz;
      }
    }
  }
}

struct search {
  const void *address;
  struct cf_module *module;
};

static int match_address(struct dl_phdr_info *info, size_t size, void *data) {
  (void)size;
  const struct search *search = data;
  if (!contains(info, search->address))
    return 0;
  *search->module = (struct cf_module){.role = role_of(info), .base = info->dlpi_addr, .path = info->dlpi_name};
  find_build_id(info, search->module);
  return 1;
}

bool cf_module_at(const void *address, struct cf_module *module) {
  *module = (struct cf_module){.path = ""};
  return dl_iterate_phdr(match_address, &(struct search){address, module});
}

static int match_name(struct dl_phdr_info *info, size_t size, void *prefixes) {
  (void)size;
  return is_named(info->dlpi_name, prefixes);
}

bool cf_module_is_loaded(const char *const *prefixes) { return dl_iterate_phdr(match_name, (void *)prefixes); }

/* An MPI that keeps its Fortran binding in the main library makes the program's calls from there. */
void cf_modules_start(void) {
  struct cf_module library, fortran;
  in_mpi_library = dlsym(RTLD_NEXT, "PMPI_Get_version");
  bool holds_fortran = cf_module_at(in_mpi_library, &library) &&
                       cf_module_at(dlsym(RTLD_NEXT, "pmpi_get_version_"), &fortran) && library.base == fortran.base;
  mpi_library_role = holds_fortran ? CF_BINDING_CODE : CF_LIBRARY_CODE;
}

/* Each word of the cache is a page of code, with the answer in its lowest bit, so threads share it with no lock. */
bool cf_is_library_code(const void *address) {
  static uintptr_t cache[256];
  uintptr_t page = (uintptr_t)address / 4096, *slot = &cache[page % CF_LENGTH(cache)];
  uintptr_t known = __atomic_load_n(slot, __ATOMIC_RELAXED);
  if (known >> 1 != page) {
    struct cf_module module;
    cf_module_at(address, &module);
    known = page << 1 | (module.role == CF_LIBRARY_CODE);
    __atomic_store_n(slot, known, __ATOMIC_RELAXED);
  }
  return known & 1;
}

uint32_t cf_module_id(const struct cf_module *module) {
  static struct cf_map ids;
  uint64_t key = cf_hash_string(module->base, module->path);
  void *known = cf_map_get(&ids, key);
  if (known)
    return (uint32_t)((uintptr_t)known - 1);

  char *absolute = realpath(*module->path ? module->path : "/proc/self/exe", NULL);
  struct cf_json json = {0};
  cf_json_printf(&json, "{\"path\":");
  cf_json_string(&json, absolute ? absolute : module->path);
  cf_json_printf(&json, ",\"buildId\":\"");
  for (size_t i = 0; i < module->build_id_bytes; i++)
    cf_json_printf(&json, "%02x", module->build_id[i]);
  cf_json_printf(&json, "\"}");
  free(absolute);
  uint32_t id = cf_json_define(&json, CF_MODULE);
  cf_map_put(&ids, key, (void *)((uintptr_t)id + 1));
  return id;
}
