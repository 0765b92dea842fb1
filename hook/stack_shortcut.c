/* Unwinding is the dearest part of a small message, yet a loop makes its calls from the same stack again and again.
 * So the hook learns where that stack keeps its return addresses:
 *
 *   top + 0    in the wrapper
 *   top + 22   in exchange()       the same words in the same places are the same stack
 *   top + 30   in main()
 *
 * The code that a return address points into fixes the size of its frame, and so the place of the next one. Checked
 * from the inside out, no word is read that is not part of the stack. A frame of variable size does not mislead
 * either: another path to it has left another return address further out. */
#include "stack_shortcut.h"
#include "map.h"

#if defined(__x86_64__) && !defined(__ILP32__)
#include <unwind.h>

/* Learning costs as much as thirty unwindings, so only a stack that keeps coming back is worth it. */
enum { SETS = 64, WAYS = 8, OFFERS_TO_ONE_LEARNT = 61 };

static struct shortcut {
  void *const *top;
  uint32_t id;
  int count;
  struct {
    void *const *place;
    void *return_address;
  } frames[CF_FRAMES_UNWOUND];
} shortcuts[SETS][WAYS];

static struct shortcut *set_of(void *const *top) {
  return shortcuts[cf_hash((uintptr_t)top, (uintptr_t)cf_caller) % SETS];
}

__attribute__((no_sanitize_address)) uint32_t cf_shortcut_find(void *const *top) {
  const struct shortcut *set = set_of(top);
  for (const struct shortcut *shortcut = set; shortcut < set + WAYS && shortcut->top; shortcut++) {
    if (shortcut->top != top)
      continue;
    int i = 0;
    while (i < shortcut->count && *shortcut->frames[i].place == shortcut->frames[i].return_address)
      i++;
    if (i == shortcut->count)
      return shortcut->id;
  }
  return CF_NO_ID;
}

struct lesson {
  struct shortcut shortcut;
  void *const *frames; /* from `top` outwards */
  int count;
};

/* It stops short at a frame that was not made by a call, such as a signal's. */
__attribute__((no_sanitize_address)) static _Unwind_Reason_Code learn_frame(struct _Unwind_Context *context,
                                                                            void *data) {
  struct lesson *lesson = data;
  struct shortcut *shortcut = &lesson->shortcut;
  void *const *place = (void *const *)_Unwind_GetCFA(context) - 1;
  if (!shortcut->count && place != shortcut->top)
    return _URC_NO_REASON;
  void *expected = lesson->frames[shortcut->count];
  if ((void *)_Unwind_GetIP(context) != expected || *place != expected)
    return _URC_END_OF_STACK;
  shortcut->frames[shortcut->count].place = place;
  shortcut->frames[shortcut->count].return_address = expected;
  return ++shortcut->count < lesson->count ? _URC_NO_REASON : _URC_END_OF_STACK;
}

__attribute__((no_sanitize_address)) void cf_shortcut_offer(void *const *top, void *const *frames, int count,
                                                            uint32_t id) {
  static unsigned offers;
  if (++offers % OFFERS_TO_ONE_LEARNT)
    return;
  while (count && *frames != *top)
    frames++, count--;
  if (!count)
    return;
  struct lesson lesson = {{.top = top, .id = id}, frames, count};
  _Unwind_Backtrace(learn_frame, &lesson);
  if (lesson.shortcut.count < count)
    return;
  struct shortcut *set = set_of(top);
  int way = 0;
  while (way < WAYS && set[way].top)
    way++;
  set[way < WAYS ? (unsigned)way : offers % WAYS] = lesson.shortcut;
}

#else
uint32_t cf_shortcut_find(void *const *top __attribute__((unused))) { return CF_NO_ID; }

void cf_shortcut_offer(void *const *top, void *const *frames, int count, uint32_t id) {
  (void)top, (void)frames, (void)count, (void)id;
}
#endif
