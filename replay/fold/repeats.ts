/** Finds that a slab is one lap of a loop again and again, but for its data and times. */
import { type EventTable, Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { greatestCommonDivisor } from '../util/lists.js';
import { repeats } from '../util/repeats.js';

/** These must be the same in every lap. So must the tags, except those that number the real collectives. */
const STEADY_COLUMNS = ['kind', 'stack', 'peer', 'address', 'bytes', 'flags', 'comm', 'type'] as const;
/** How many of the places where a rank's first event comes again are tried as the end of its lap. */
const MAX_TRIES = 32;

/** The number of equal laps that every rank's events consist of; 1 if they do not repeat at least `atLeast` times. */
export function countLaps(events: EventTable, atLeast: number): number {
  const { rankStart } = events;
  let laps = 0;
  for (let rank = 0; rank + 1 < rankStart.length; rank++) {
    const [from, to] = [rankStart[rank], rankStart[rank + 1]];
    if (from < to) laps = greatestCommonDivisor(laps, lapsOfRank(events, from, to, atLeast));
    if (laps > 0 && laps < atLeast) return 1;
  }
  return Math.max(laps, 1);
}

function lapsOfRank(events: EventTable, from: EventIndex, to: EventIndex, atLeast: number): number {
  const { stack, peer, address } = events;
  for (let length = 1, tries = 0; length * atLeast <= to - from && tries < MAX_TRIES; length++) {
    const next = from + length;
    if (stack[next] !== stack[from] || peer[next] !== peer[from] || address[next] !== address[from]) continue;
    if ((to - from) % length !== 0) continue;
    tries++;
    if (!STEADY_COLUMNS.every((name) => repeats(events[name], from, to, length))) continue;
    if (hasSteadyTags(events, from, to, length) && hasSteadyOrder(events, from, to, length))
      return (to - from) / length;
  }
  return 1;
}

function hasSteadyTags({ kind, tag }: EventTable, from: EventIndex, to: EventIndex, length: number): boolean {
  if (repeats(tag, from, to, length)) return true;
  for (let event = from + length; event < to; event++) {
    if (tag[event] !== tag[event - length] && kind[event] !== Kind.Collective) return false;
  }
  return true;
}

/** The order of posting decides which send goes with which receive. */
function hasSteadyOrder({ posted }: EventTable, from: EventIndex, to: EventIndex, length: number): boolean {
  const perLap = posted[from + length] - posted[from];
  for (let event = from + length; event < to; event++)
    if (posted[event] - posted[event - length] !== perLap) return false;
  return true;
}
