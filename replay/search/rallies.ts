import type { EventIndex } from '../../schema/units.js';
import { SCALAR_BYTES } from '../slab/payload.js';
import { adjacentMessage, isSend, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';

const PROBED_EVENTS = 512;
/** A line comes again within this many messages, counting warm-ups and acknowledgements. */
const MAX_PERIOD = 8;
/** Two ranks in a periodic line are each other's neighbours on both sides. */
const HALO_STROKES = 4;

/**
 * The strands of a ping-pong: two ranks that answer each other again and again, and talk to nobody else meanwhile. A
 * benchmark does that for every pair in turn, which adds up to the graph of any collective.
 */
export function findRallies(slab: Slab, strands: Strand[]): { rallies: Set<Strand>; short: Strand[] } {
  const { events, partner, strandOf, holder, isCopy } = slab;
  /** The send of the message that directly follows (1) or precedes (-1) this one on both ranks, the other way. */
  const stroke = (send: EventIndex, direction: 1 | -1) => {
    const other = adjacentMessage(slab, partner[send], direction);
    return other >= 0 && isSend(slab, other) && adjacentMessage(slab, send, direction) === partner[other] ? other : -1;
  };
  const mostly = ({ timeline }: Strand, test: (send: EventIndex) => boolean) => {
    const sends = timeline.subarray(0, PROBED_EVENTS).filter((event) => isSend(slab, event));
    return 4 * sends.filter(test).length >= 3 * sends.length;
  };
  const ways = [1, -1] as const;
  const strokesFrom = (send: EventIndex, way: 1 | -1) => {
    const strokes: EventIndex[] = [];
    for (let next = stroke(send, way); next >= 0 && strokes.length < MAX_PERIOD; next = stroke(next, way))
      strokes.push(next);
    return strokes;
  };
  const isRepeat = (send: EventIndex) => (other: EventIndex, at: number) =>
    at % 2 === 1 && strandOf[other] === strandOf[send];
  const comesAgain = (send: EventIndex) => ways.some((way) => strokesFrom(send, way).some(isRepeat(send)));
  const isEchoed = (send: EventIndex) => {
    const answer = stroke(send, 1);
    return answer >= 0 && events.bytes[send] > SCALAR_BYTES && holder[answer] === partner[send] && !isCopy[answer];
  };
  const rallies = new Set(strands.filter((strand) => mostly(strand, comesAgain) || mostly(strand, isEchoed)));
  // A warm-up has lines of its own. A set visits what is added to it on the way.
  for (const rally of rallies) {
    const isBeside = (send: EventIndex) =>
      ways.some((way) => {
        const other = adjacentMessage(slab, send, way);
        return (
          other >= 0 && strandOf[other] === rally.id && adjacentMessage(slab, partner[send], way) === partner[other]
        );
      });
    for (const strand of strands) if (!rallies.has(strand) && mostly(strand, isBeside)) rallies.add(strand);
  }
  const isShort = (send: EventIndex) => strokesFrom(send, 1).length + strokesFrom(send, -1).length < HALO_STROKES;
  return { rallies, short: [...rallies].filter((strand) => mostly(strand, isShort)) };
}
