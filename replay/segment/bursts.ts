import { Flag, Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { adjacentMessage, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { UnionFind } from '../util/union-find.js';
import { type Segmenter, splitByLabel } from './episodes.js';

interface Burst {
  id: number;
  last: EventIndex;
  channels: Set<number>;
}

/**
 * For patterns whose pairs change from one instance to the next. A rank's burst ends when it does something else, uses
 * a channel again, or sends after waiting for a batch of requests. Bursts that messages connect are an episode.
 */
export const bursts: Segmenter = (slab, timeline) => splitInBursts(slab, timeline, true);

/** The same, but only doing something else ends a burst. */
export const runs: Segmenter = (slab, timeline) => splitInBursts(slab, timeline, false);

function splitInBursts(slab: Slab, timeline: Timeline, endsOnRepeat: boolean): Timeline[] {
  const { eventScratch: burstOf, rankOf, partner, channelOf } = slab;
  const { kind, flags, posted } = slab.events;
  const open = new Map<number, Burst>();
  const joined = new UnionFind();
  let count = 0;
  for (const event of timeline) {
    let burst = open.get(rankOf[event]);
    const channel = 2 * channelOf[event] + (kind[event] === Kind.Send ? 0 : 1);
    const followsWait = (last: EventIndex) =>
      (flags[last] & Flag.Nonblocking) !== 0 &&
      slab.events.completed[last] > 0 &&
      posted[event] > slab.events.completed[last];
    const hasBatch = burst !== undefined && burst.channels.size > 2 && followsWait(burst.last);
    const repeats = endsOnRepeat && (hasBatch || burst?.channels.has(channel));
    if (!burst || repeats || adjacentMessage(slab, event, -1) !== burst.last) {
      burst = { id: count++, last: event, channels: new Set() };
      open.set(rankOf[event], burst);
    }
    burst.last = event;
    burst.channels.add(channel);
    burstOf[event] = burst.id;
    if (kind[event] === Kind.Receive) joined.union(burst.id, burstOf[partner[event]]);
  }
  for (const event of timeline) burstOf[event] = joined.find(burstOf[event]);
  return splitByLabel(slab, timeline, count);
}
