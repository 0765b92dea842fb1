#define _GNU_SOURCE
#include "clock.h"
#include <time.h>

static uint64_t nanoseconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

#if defined(__x86_64__)
#include <cpuid.h>

enum { POWER_MANAGEMENT_LEAF = 7, INVARIANT_TSC = 1 << 8 };
static bool counts_cycles;

void cf_clock_start(void) {
  unsigned a, b, c, d;
  counts_cycles = __get_cpuid(0x80000000 + POWER_MANAGEMENT_LEAF, &a, &b, &c, &d) && (d & INVARIANT_TSC);
}

uint64_t cf_now(void) { return counts_cycles ? __builtin_ia32_rdtsc() : nanoseconds(CLOCK_MONOTONIC); }
#else
void cf_clock_start(void) {}
uint64_t cf_now(void) { return nanoseconds(CLOCK_MONOTONIC); }
#endif

/* The best of three tries, as losing the processor between the two clocks would skew every time in the spool. */
struct cf_clock_reading cf_clock_read(void) {
  struct cf_clock_reading best = {0};
  uint64_t shortest = UINT64_MAX;
  for (int attempt = 0; attempt < 3; attempt++) {
    uint64_t before = cf_now(), realtime = nanoseconds(CLOCK_REALTIME), after = cf_now();
    if (after - before < shortest) {
      shortest = after - before;
      best = (struct cf_clock_reading){after, realtime};
    }
  }
  return best;
}
