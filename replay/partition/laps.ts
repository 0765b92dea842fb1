import { type EventTable, Flag, Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { KeyTable } from '../util/key-table.js';

export interface LapRules {
  /** How many events the anchor may stay away. */
  patience: number;
  commSizes: number[];
}

/**
 * Marks where one rank starts a new lap of its main loop, which is where a cut is least likely to split a collective.
 *
 * Operations are numbered as first seen, so a loop's first operation has the loop's lowest number:
 *
 *   0 1 | 2 3 4 | 2 3 4 | 2 3 4
 *
 * A lap starts where that operation, the anchor, comes again on the same buffer. When it stays away for long, the
 * program has moved on, and the lowest recent number takes over.
 */
export function markLaps(
  events: EventTable,
  from: EventIndex,
  to: EventIndex,
  { patience, commSizes }: LapRules,
  marks: Uint8Array,
) {
  const { kind, stack, peer, address, crc, flags, comm } = events;
  const operations = new KeyTable();
  const lastSeen: EventIndex[] = [];
  const uses: number[] = [];
  let anchor = 0;
  let anchorEvent = from;
  let lapStart = from;
  let wait = patience;
  let waitingSince = from;
  let lowest = Number.POSITIVE_INFINITY;
  let lowestEvent = from;
  let lastReceive = -1;

  for (let event = from; event < to; event++) {
    if (kind[event] !== Kind.Send && kind[event] !== Kind.Receive) continue;
    const operation = operations.idInSequence(stack[event], peer[event], kind[event], 0);
    const isOverdue = event - lapStart > patience;
    let startsLap = false;
    if (flags[event] & Flag.AnySource) {
      // Senders come in any order, so the lap is over when one of them comes twice.
      startsLap = stack[event] === stack[anchorEvent] && operation < lastSeen.length && lastSeen[operation] >= lapStart;
    } else if (operation <= anchor) {
      const forwards =
        kind[event] === Kind.Send &&
        lastReceive >= 0 &&
        crc[event] === crc[lastReceive] &&
        peer[event] !== peer[lastReceive];
      startsLap = isOverdue || (!forwards && address[event] === address[anchorEvent]);
    }
    const previous = operation < uses.length ? lastSeen[operation] : -1;
    const used = previous < 0 ? 0 : uses[operation];
    uses[operation] = used + 1;
    lastSeen[operation] = event;
    if (kind[event] === Kind.Receive) lastReceive = event;

    if (startsLap) {
      if (!isRingStep(events, previous, event) || used % ringPeriod(commSizes[comm[event]]) === 0) marks[event] = 1;
      anchor = operation;
      anchorEvent = lapStart = waitingSince = event;
      lowest = Number.POSITIVE_INFINITY;
      wait = patience;
    } else if (event - waitingSince > wait / 2) {
      if (operation < lowest) {
        lowest = operation;
        lowestEvent = event;
      }
      if (event - waitingSince > wait) {
        anchor = lowest;
        anchorEvent = lowestEvent;
        waitingSince = event;
        lowest = Number.POSITIVE_INFINITY;
        wait *= 2;
      }
    }
  }
}

/** Since `previous`, the rank has only passed data on. Nothing on one rank shows where such a ring starts over. */
function isRingStep({ kind, peer }: EventTable, previous: EventIndex, event: EventIndex): boolean {
  let between = -1;
  for (let other = previous + 1; previous >= 0 && other < event; other++) {
    if (kind[other] > Kind.Receive) continue;
    if (between >= 0) return false;
    between = other;
  }
  return between >= 0 && kind[between] !== kind[event] && peer[between] !== peer[event];
}

/** A number of steps that whole instances fill, whether they take n - 1 steps, twice that, or on a small ring n. */
function ringPeriod(ranks: number): number {
  return 2 * Math.max(1, ranks - 1) * (ranks <= 32 ? ranks : 1);
}
