import { Kind } from '../../schema/events.js';
import { mix } from '../util/key-table.js';
import { greatestCommonDivisor } from '../util/lists.js';
import { type Segmenter, splitByLabel, splitUnconnected } from './episodes.js';

/**
 * For patterns that may use a channel more than once. Each rank's sends are cut into as many equal repeats as all the
 * ranks have in common:
 *
 *   rank 0   →1 →1 →2 →2 | →1 →1 →2 →2
 *   rank 1   →0 →0       | →0 →0            four repeats on its own, but rank 0 has two
 */
export const periods: Segmenter = (slab, timeline) => {
  const { eventScratch: labelOf, rankOf, arena } = slab;
  const { kind, stack, peer, rankStart } = slab.events;
  const { pathOf } = slab.program.code;
  let repeats = 0;
  arena.lend(() => {
    const next = arena.ints(rankStart.length, 0);
    for (let at = 0; at < timeline.length; at++) if (kind[timeline[at]] === Kind.Send) next[rankOf[timeline[at]] + 1]++;
    for (let rank = 1; rank < next.length; rank++) next[rank] += next[rank - 1];
    const [sends, keys, scratch] = [0, 1, 2].map(() => arena.take(Int32Array, timeline.length / 2));
    for (let at = 0; at < timeline.length; at++) {
      const event = timeline[at];
      if (kind[event] !== Kind.Send) continue;
      keys[next[rankOf[event]]] = mix(mix(1, pathOf[stack[event]]), peer[event]);
      sends[next[rankOf[event]]++] = event;
    }
    // Each rank's entry in `next` now marks the end of its sends.
    for (let rank = 0, start = 0; rank + 1 < next.length; start = next[rank++]) {
      if (next[rank] > start)
        repeats = greatestCommonDivisor(repeats, repeatsIn(keys.subarray(start, next[rank]), scratch));
    }
    for (let rank = 0, start = 0; rank + 1 < next.length; start = next[rank++]) {
      const period = (next[rank] - start) / repeats;
      for (let at = start; at < next[rank]; at++) labelOf[sends[at]] = Math.floor((at - start) / period);
    }
  });
  return repeats < 2 ? [] : splitUnconnected(slab, splitByLabel(slab, timeline, repeats));
};

/** How often the shortest period fits, from the longest prefix that is also a suffix. */
function repeatsIn(keys: Int32Array, border: Int32Array): number {
  border[0] = 0;
  for (let at = 1, length = 0; at < keys.length; at++) {
    while (length > 0 && keys[at] !== keys[length]) length = border[length - 1];
    if (keys[at] === keys[length]) length++;
    border[at] = length;
  }
  const period = keys.length - border[keys.length - 1];
  return keys.length % period === 0 ? keys.length / period : 1;
}
