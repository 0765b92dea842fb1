import type { EventIndex } from '../../schema/units.js';
import { isToken } from '../scene/samples.js';
import { SCALAR_BYTES, sameData } from '../slab/payload.js';
import { adjacentMessage, isSend, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { countDistinct } from '../util/lists.js';
import type { Servants } from './servants.js';

/** Finds the strands of constant tokens that are each answered at once with data: "I am ready for it". */
export function findPings(slab: Slab, strands: Strand[], servants: Servants): void {
  const { events, partner, strandOf } = slab;
  const answerTo = (ping: EventIndex) => {
    const answer = adjacentMessage(slab, partner[ping], 1);
    if (answer < 0 || !isSend(slab, answer) || events.peer[answer] !== slab.rankOf[ping]) return -1;
    return events.bytes[answer] > events.bytes[ping] && strandOf[answer] !== strandOf[ping] ? answer : -1;
  };
  for (const strand of strands) {
    const { timeline } = strand;
    if (servants.isServant(strand) || events.bytes[timeline[0]] > SCALAR_BYTES) continue;
    if (
      !timeline.every((event) => sameData(events, event, timeline[0]) && (!isSend(slab, event) || answerTo(event) >= 0))
    )
      continue;
    if (fansOut(slab, strand) && !isToken(slab, timeline[0])) continue;
    const pings = timeline.filter((event) => isSend(slab, event));
    // A barrier's arrivals are answered by tokens, and its releases answer tokens, whatever comes next.
    const isConstant = (send: EventIndex, first: EventIndex) =>
      events.bytes[send] <= SCALAR_BYTES && sameData(events, send, first);
    const before = (ping: EventIndex) => adjacentMessage(slab, partner[ping], -1);
    const isRelease = (ping: EventIndex) =>
      isSend(slab, before(ping)) &&
      events.peer[before(ping)] === slab.rankOf[ping] &&
      events.bytes[before(ping)] <= SCALAR_BYTES;
    if (pings.every((ping) => isConstant(answerTo(ping), answerTo(pings[0]))) || pings.every(isRelease)) continue;
    for (const ping of pings) servants.add(ping, answerTo(ping), 'ping');
  }
}

/** A number that one rank tells several is their input, such as the size of the problem, and the answers their results. */
function fansOut({ channels }: Slab, strand: Strand): boolean {
  const [senders, receivers] = [1, 2].map((end) => countDistinct(strand.channels, (id) => channels.word(id, end)));
  return senders < receivers && receivers === strand.channels.length;
}
