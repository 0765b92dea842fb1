import { Flag } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { adjacentMessage, findNear, isSend, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';

/** Enough for the sends and receives of a halo with 26 neighbours. */
const MAX_BATCH = 64;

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

/**
 * Whether half or more of an episode's messages cross one of their size that lies outside it, as in a batch of sends and
 * receives. A tree can be picked from the steps of any halo, but in a real one a parent waits for its child.
 */
export function isCrossed(slab: Slab, episode: Timeline): boolean {
  const { partner } = slab;
  const { peer, bytes } = slab.events;
  let own: Set<EventIndex> | undefined;
  const isCrossing = (send: EventIndex) => {
    let hasReceived = false;
    const found = findNear(slab, send, 1, MAX_BATCH, (other) => {
      if (isSend(slab, other)) return hasReceived;
      hasReceived = true;
      if (peer[other] !== peer[send] || bytes[other] !== bytes[send] || partner[other] > partner[send]) return false;
      own ??= new Set(episode);
      return !own.has(other);
    });
    return found >= 0 && !isSend(slab, found);
  };
  let crossing = 0;
  for (const event of episode) if (isSend(slab, event) && isCrossing(event)) crossing++;
  return 4 * crossing >= episode.length;
}

/** Whether an episode has the send of an MPI_Sendrecv, but not its receive. The two are one step of a shift. */
export function splitsSendrecv(slab: Slab, episode: Timeline): boolean {
  const { flags, completed } = slab.events;
  let own: Set<EventIndex> | undefined;
  return episode.some((event) => {
    if (!(flags[event] & Flag.Sendrecv) || !isSend(slab, event)) return false;
    const receive = adjacentMessage(slab, event, 1);
    own ??= new Set(episode);
    return receive >= 0 && completed[receive] === completed[event] && !own.has(receive);
  });
}
