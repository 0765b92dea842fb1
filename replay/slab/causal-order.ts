import { type EventTable, Kind } from '../../schema/events.js';
import type { Matching } from '../match.js';
import type { Arena } from '../util/arena.js';

export interface CausalOrder {
  /** Each event's Lamport clock: an event can only affect those with a greater one. */
  clock: Int32Array;
  /** The ends of all matched messages, by clock and then by rank. */
  ordered: Uint32Array;
  /** Each such event's position in `ordered`. */
  step: Uint32Array;
}

/** Orders the messages without the ranks' wall clocks, which differ between nodes. */
export function orderCausally(events: EventTable, matching: Matching, arena: Arena): CausalOrder {
  const { partner } = matching;
  const clock = arena.ints(partner.length, 0);
  const latest = runClocks(events, matching, clock);
  const step = arena.take(Uint32Array, partner.length);
  const ordered = arena.take(Uint32Array, partner.length);
  return arena.lend(() => {
    const next = arena.ints(latest + 2, 0);
    for (let event = 0; event < partner.length; event++) if (partner[event] >= 0) next[clock[event] + 1]++;
    for (let time = 0; time <= latest; time++) next[time + 1] += next[time];
    for (let event = 0; event < partner.length; event++) {
      if (partner[event] < 0) continue;
      step[event] = next[clock[event]]++;
      ordered[step[event]] = event;
    }
    return { clock, ordered: ordered.subarray(0, next[latest + 1]), step };
  });
}

/** Runs each rank until it needs a send that has not happened, and wakes it when that has. Returns the latest clock. */
function runClocks({ kind, rankStart }: EventTable, { partner, rankOf }: Matching, clock: Int32Array): number {
  const ranks = rankStart.length - 1;
  const position = rankStart.slice(0, ranks);
  const runnable = Array.from(position.keys());
  let latest = 0;
  for (let stuck = 0; stuck < ranks; ) {
    const rank = runnable.pop();
    if (rank === undefined) {
      // Threads can record a receive that waits on its own future. That message is left out, to break the circle.
      if (position[stuck] === rankStart[stuck + 1]) {
        stuck++;
      } else {
        partner[partner[position[stuck]]] = -1;
        partner[position[stuck]] = -1;
        runnable.push(stuck);
      }
      continue;
    }
    let event = position[rank];
    let time = event > rankStart[rank] ? clock[event - 1] : 0;
    for (const end = rankStart[rank + 1]; event < end; event++) {
      const other = partner[event];
      if (other >= 0 && kind[event] === Kind.Receive) {
        if (clock[other] === 0) break;
        time = Math.max(time, clock[other]) + 1;
      } else if (other >= 0) {
        time++;
        if (position[rankOf[other]] === other) runnable.push(rankOf[other]);
      }
      clock[event] = time;
    }
    position[rank] = event;
    latest = Math.max(latest, time);
  }
  return latest;
}
