import { Flag, Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { adjacentMessage, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { UnionFind } from '../util/union-find.js';
import { type Segmenter, splitByLabel } from './episodes.js';

/**
 * For patterns whose pairs change from one instance to the next. A rank's burst ends when it does something else, uses
 * a channel again, or sends after waiting for a batch of requests. Bursts that messages connect are an episode.
 */
export const bursts: Segmenter = (slab, timeline) => splitInBursts(slab, timeline, true);

/** The same, but only doing something else ends a burst. */
export const runs: Segmenter = (slab, timeline) => splitInBursts(slab, timeline, false);

function splitInBursts(slab: Slab, timeline: Timeline, endsOnRepeat: boolean): Timeline[] {
  const { eventScratch: burstOf, rankScratch: lastOf, rankOf, partner, channelOf, arena } = slab;
  const { kind, flags, posted, completed } = slab.events;
  const endOf = (event: EventIndex) => 2 * channelOf[event] + (kind[event] === Kind.Send ? 0 : 1);
  const followsWait = (event: EventIndex, last: EventIndex) =>
    (flags[last] & Flag.Nonblocking) !== 0 && completed[last] > 0 && posted[event] > completed[last];
  const joined = new UnionFind();
  const channelsIn: number[] = [];
  arena.lend(() => {
    // For each end of a channel, the latest burst that used it.
    const usedIn = arena.take(Int32Array, 2 * slab.channels.size);
    for (const event of timeline) lastOf[rankOf[event]] = usedIn[endOf(event)] = -1;
    for (const event of timeline) {
      const last = lastOf[rankOf[event]];
      let burst = last >= 0 && adjacentMessage(slab, event, -1) === last ? burstOf[last] : -1;
      if (burst >= 0 && endsOnRepeat) {
        if (usedIn[endOf(event)] === burst || (channelsIn[burst] > 2 && followsWait(event, last))) burst = -1;
      }
      if (burst < 0) burst = channelsIn.push(0) - 1;
      if (usedIn[endOf(event)] !== burst) channelsIn[burst]++;
      usedIn[endOf(event)] = burstOf[event] = burst;
      lastOf[rankOf[event]] = event;
      if (kind[event] === Kind.Receive) joined.union(burst, burstOf[partner[event]]);
    }
  });
  for (const event of timeline) burstOf[event] = joined.find(burstOf[event]);
  return splitByLabel(slab, timeline, channelsIn.length);
}
