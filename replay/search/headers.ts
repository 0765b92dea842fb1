import type { EventIndex } from '../../schema/units.js';
import { isFloatingPoint } from '../scene/samples.js';
import { findNear, isSend, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { allEqual } from '../util/lists.js';
import type { Servants } from './servants.js';

const MAX_HEADER_BYTES = 32;
/** A header and its data may have this many further headers between them. */
const MAX_BETWEEN = 3;
/** And a rank may handle this many messages for other ranks between the two. */
const REACH = 6;

/** A small message, and the next larger one between the same two ranks; -1 if there is none. */
type Announcement = [header: EventIndex, data: EventIndex];

/** Finds the strands of integers that give the size, place or sender of the message that follows each. */
export function findHeaders(slab: Slab, strands: Strand[], servants: Servants): void {
  for (const strand of strands) {
    if (servants.isServant(strand) || !strand.timeline.every((event) => isSmall(slab, event))) continue;
    const headers = [...strand.timeline].filter((event) => isSend(slab, event));
    for (let skipped = 0; skipped <= MAX_BETWEEN; skipped++) {
      const pairs = headers.map((header): Announcement => [header, follower(slab, header, skipped)]);
      if (pairs.every(([, data]) => data < 0)) break;
      const served = wordsOf(slab, headers[0])
        .map((word) => described(slab, pairs, word))
        .find((list) => list.length > 0);
      if (!served) continue;
      for (const [header, data] of served) servants.add(header, data, 'header');
      break;
    }
  }
}

function isSmall({ events, program }: Slab, event: EventIndex): boolean {
  const bytes = events.bytes[event];
  return bytes >= 4 && bytes <= MAX_HEADER_BYTES && !isFloatingPoint(program.tables.types[events.type[event]]);
}

/** The columns that hold a header's 32-bit words. A size of 64 bits fits in its lower one. */
function wordsOf({ events }: Slab, header: EventIndex): Uint32Array[] {
  return [events.headLow, events.headHigh, events.tailLow, events.tailHigh].slice(
    0,
    Math.min(4, events.bytes[header] >> 2),
  );
}

/** The next message between the same two ranks after `skipped` other headers, if both ranks come to it soon. */
function follower(slab: Slab, header: EventIndex, skipped: number): EventIndex {
  const { kind, peer } = slab.events;
  const nextLike = (event: EventIndex) => {
    // A loop that first sends all the sizes is a collective of its own, so the search ends at its next message.
    const next = findNear(
      slab,
      event,
      1,
      REACH,
      (other) =>
        kind[other] === kind[event] && (peer[other] === peer[event] || slab.strandOf[other] === slab.strandOf[header]),
    );
    return next >= 0 && peer[next] === peer[event] ? next : -1;
  };
  let send = header;
  for (let hop = 0; hop <= skipped; hop++) {
    const next = nextLike(send);
    if (next < 0 || !isSmall(slab, send) || !isSend(slab, next) || slab.strandOf[next] === slab.strandOf[header])
      return -1;
    if (slab.partner[next] !== nextLike(slab.partner[send]) || slab.events.comm[next] !== slab.events.comm[header])
      return -1;
    send = next;
  }
  return send;
}

/** The pairs in which a word of the header describes the data; none unless it does so throughout. */
function described(slab: Slab, pairs: Announcement[], word: Uint32Array): Announcement[] {
  if (givesSize(slab, pairs, word))
    return pairs.filter(([header, data]) => word[header] > 0 || slab.events.bytes[data] === 0);
  // What is as small as a header is not worth announcing.
  if (pairs.some(([header, data]) => data < 0 || slab.events.bytes[data] <= slab.events.bytes[header])) return [];
  return givesSender(slab, pairs, word) || givesPlace(slab, pairs, word) ? pairs : [];
}

/** The data is a fixed number of bytes for each unit that the header counts. For none, it may be left out. */
function givesSize({ events, program }: Slab, pairs: Announcement[], word: Uint32Array): boolean {
  const counted = pairs.filter(([header]) => word[header] > 0);
  if (counted.some(([, data]) => data < 0)) return false;
  if (counted.length === 0) return pairs.every(([, data]) => data >= 0 && events.bytes[data] === 0);
  const [[header, data]] = counted;
  const unit = events.bytes[data] / word[header];
  if (!Number.isInteger(unit) || unit === 0 || !counted.every(([h, d]) => events.bytes[d] === unit * word[h]))
    return false;
  const elementSize = program.tables.types[events.type[data]]?.elementSize || 1;
  return counted.some(([h]) => word[h] > 1) && (unit === 1 || unit % elementSize === 0);
}

/** On the side that has all the pieces, their addresses move with the header's value. */
function givesPlace({ events, partner, rankOf }: Slab, pairs: Announcement[], word: Uint32Array): boolean {
  return [(data: EventIndex) => data, (data: EventIndex) => partner[data]].some((endOf) => {
    const inOrder = pairs.toSorted((a, b) => endOf(a[1]) - endOf(b[1]));
    const units = inOrder.slice(1).flatMap(([header, data], at) => {
      const [lastHeader, lastData] = inOrder[at];
      if (rankOf[endOf(data)] !== rankOf[endOf(lastData)] || word[header] === word[lastHeader]) return [];
      return (events.address[endOf(data)] - events.address[endOf(lastData)]) / (word[header] - word[lastHeader]);
    });
    return (
      units[0] > 0 && Number.isInteger(units[0]) && 2 * units.filter((unit) => unit === units[0]).length > units.length
    );
  });
}

function givesSender({ rankOf }: Slab, pairs: Announcement[], word: Uint32Array): boolean {
  return pairs.every(([header]) => word[header] === rankOf[header]) && !allEqual(pairs, ([header]) => rankOf[header]);
}
