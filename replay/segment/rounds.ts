import { Kind } from '../../schema/events.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import { sameData } from '../slab/payload.js';
import { adjacentMessage, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { type Segmenter, splitByLabel, splitUnconnected } from './episodes.js';

/*
 * A repeated pattern is cut where it starts over. A rank moves on to the next round when it uses a channel again, or
 * when it receives from a rank that has moved on:
 *
 *   rank 0   →1 →2 ←1 ←2 | →1 →2 ←1 ←2
 *   rank 1   ←0 →0       | ←0 →0
 *
 * The variants differ only in when a channel may be used again within a round.
 */

/** Whether a send belongs to the same round as the `uses` sends on its channel so far, from `first` to `last`. */
type Continues = (send: EventIndex, first: EventIndex, last: EventIndex, uses: number) => boolean;

function splitInRounds(slab: Slab, timeline: Timeline, continues: Continues): Timeline[] {
  const { eventScratch: roundOf, rankScratch: rankRound, rankOf, partner, channelOf } = slab;
  const { kind } = slab.events;
  let rounds = 0;
  slab.arena.lend(() => {
    // For each channel: its round, its first and last send in that round, and their number.
    const state = slab.arena.take(Int32Array, 4 * slab.channels.size);
    if (timeline.length > state.length + rankRound.length) {
      rankRound.fill(0);
      state.fill(-1);
    } else {
      for (const event of timeline) {
        rankRound[rankOf[event]] = 0;
        state[4 * channelOf[event]] = -1;
      }
    }
    for (let at = 0; at < timeline.length; at++) {
      const event = timeline[at];
      const rank = rankOf[event];
      if (kind[event] === Kind.Receive) {
        rankRound[rank] = Math.max(rankRound[rank], roundOf[partner[event]]);
        continue;
      }
      const slot = 4 * channelOf[event];
      if (state[slot] === rankRound[rank] && !continues(event, state[slot + 1], state[slot + 2], state[slot + 3])) {
        rankRound[rank]++;
      }
      if (state[slot] !== rankRound[rank]) {
        state[slot] = rankRound[rank];
        state[slot + 1] = event;
        state[slot + 3] = 0;
      }
      state[slot + 2] = event;
      state[slot + 3]++;
      roundOf[event] = rankRound[rank];
      rounds = Math.max(rounds, rankRound[rank] + 1);
    }
  });
  return splitUnconnected(slab, splitByLabel(slab, timeline, rounds));
}

/** Each channel carries one message a round. */
export const singleRounds: Segmenter = (slab, timeline) => splitInRounds(slab, timeline, () => false);

/** A channel may go on with data that has arrived since its first use, or with other parts of an array. */
export const relayRounds: Segmenter = (slab, timeline) => {
  const { events, holder, isCopy } = slab;
  const { kind, address } = events;
  return splitInRounds(slab, timeline, (send, first, last) => {
    const isAtStart = address[send] === address[first];
    if (kind[holder[send]] === Kind.Receive && holder[send] > first) {
      // The first piece coming round again starts the next round.
      if (sameData(events, send, first)) return !isAtStart && address[send] !== address[last];
      if (!isCopy[send] || !isAtStart || holder[send] > last) return true;
    }
    return !isAtStart && address[send] !== address[last];
  });
};

/** A channel may go on only with data that these messages have brought, wherever that lies. A rank's own data starts the next round. */
export const forwardingRounds: Segmenter = (slab, timeline) => {
  const { events, holder, parts, partner, strandOf } = slab;
  const isOwnStrand = new Uint8Array(slab.strands.length);
  for (let at = 0; at < timeline.length; at++) isOwnStrand[strandOf[timeline[at]]] = 1;
  const hasArrived = (event: EventIndex) =>
    events.kind[event] === Kind.Receive && partner[event] >= 0 && isOwnStrand[strandOf[event]] === 1;
  return splitInRounds(
    slab,
    timeline,
    (send) => hasArrived(holder[send]) || (parts.get(holder[send])?.some(({ from }) => hasArrived(from)) ?? false),
  );
};

/** A channel may go on as long as neither of its ranks does anything else. */
export const streamRounds: Segmenter = (slab, timeline) =>
  splitInRounds(
    slab,
    timeline,
    (send, _first, last) =>
      adjacentMessage(slab, send, -1) === last && adjacentMessage(slab, slab.partner[send], -1) === slab.partner[last],
  );

/** Where each rank has one successor, a channel carries `uses(ranks of its ring)` messages a round. */
export function ringRounds(uses: (ranks: number) => number): Segmenter {
  return (slab, timeline) => {
    const ringSize = ringSizes(slab, timeline);
    if (!ringSize) return [];
    const { rankOf } = slab;
    const limit = ringSize.map(uses);
    return splitInRounds(slab, timeline, (send, _first, _last, used) => used < limit[rankOf[send]]);
  };
}

/** A ring whose first or last step has a line of its own. Each rank sends once for every other, on whatever line. */
export const peeledRingRounds: Segmenter = (slab, timeline) => {
  const ringSize = ringSizes(slab, timeline);
  if (!ringSize) return [];
  const { eventScratch: roundOf, rankOf } = slab;
  const sends = slab.arena.ints(ringSize.length, 0);
  for (const event of timeline) {
    if (slab.events.kind[event] !== Kind.Send) continue;
    roundOf[event] = Math.floor(sends[rankOf[event]]++ / Math.max(1, ringSize[rankOf[event]] - 1));
  }
  return splitUnconnected(slab, splitByLabel(slab, timeline, timeline.length));
};

/** For each rank, the size of its ring. Null unless the messages form rings. */
function ringSizes({ events: { kind, peer, rankStart }, rankOf, arena }: Slab, timeline: Timeline): Int32Array | null {
  const successor = arena.ints(rankStart.length, -1);
  for (let at = 0; at < timeline.length; at++) {
    const event = timeline[at];
    if (kind[event] !== Kind.Send || successor[rankOf[event]] === peer[event]) continue;
    if (successor[rankOf[event]] >= 0) return null;
    successor[rankOf[event]] = peer[event];
  }
  const sizes = arena.ints(rankStart.length, 0);
  for (let start = 0; start < sizes.length; start++) {
    if (successor[start] < 0 || sizes[start] > 0) continue;
    const ring: WorldRank[] = [];
    let rank = start;
    for (; rank >= 0 && sizes[rank] === 0; rank = successor[rank]) sizes[rank] = ring.push(rank);
    if (rank !== start) return null;
    for (const member of ring) sizes[member] = ring.length;
  }
  return sizes;
}
