import type { EventIndex } from '../../schema/units.js';
import { adjacentMessage, isSend, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';

/**
 * Whether half or more of an episode's messages are one half of a swap, whose other half lies outside it. Where partners swap
 * values and both keep the better one, the best spreads like a broadcast, and any exchange holds a tree in each direction.
 */
export function isHalfOfSwaps(slab: Slab, episode: Timeline): boolean {
  const { events, strandOf, partner } = slab;
  const own = new Set(episode);
  const isSwapped = (send: EventIndex) =>
    ([1, -1] as const).some((way) => {
      const other = adjacentMessage(slab, send, way);
      if (other < 0 || isSend(slab, other) || own.has(other) || events.peer[other] !== events.peer[send]) return false;
      const crosses = way === 1 && adjacentMessage(slab, partner[other], 1) === partner[send];
      const takesTurns =
        strandOf[other] === strandOf[send] &&
        events.bytes[other] === events.bytes[send] &&
        adjacentMessage(slab, partner[send], way) === partner[other];
      return crosses || takesTurns;
    });
  const sends = episode.filter((event) => isSend(slab, event));
  return 2 * sends.filter(isSwapped).length >= sends.length;
}
