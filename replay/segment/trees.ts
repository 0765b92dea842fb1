import { Kind } from '../../schema/events.js';
import type { Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { type Segmenter, splitByLabel } from './episodes.js';
import { Forest } from './forest.js';

/** Trees that fan out from a root, whatever their data, and wherever the root is from one instance to the next. */
export const spreadingTrees: Segmenter = (slab, timeline) => growTrees(slab, timeline, timeline, Kind.Send);

/** The same with time reversed: trees that close in on a root. */
export const collectingTrees: Segmenter = (slab, timeline) =>
  growTrees(slab, timeline, timeline.toReversed(), Kind.Receive);

/** `rootward` is the kind of a message's end that is nearer the root, which `walk` meets first. */
function growTrees(slab: Slab, timeline: Timeline, walk: Timeline, rootward: number): Timeline[] {
  const { eventScratch: noteOf, rankScratch: lastArrival, rankOf, partner } = slab;
  const forest = new Forest(timeline.length / 2);
  for (const event of timeline) lastArrival[rankOf[event]] = -1;
  for (const event of walk) {
    if (slab.events.kind[event] === rootward) {
      noteOf[event] = lastArrival[rankOf[event]];
      continue;
    }
    // The order of arrival decides, since the order of departure on different ranks is not known.
    const departure = partner[event];
    const [from, to] = [rankOf[departure], rankOf[event]];
    const arrival = noteOf[departure];
    const tree = forest.add(arrival < 0 ? -1 - from : arrival, arrival < 0 ? -1 : noteOf[arrival], from, to);
    noteOf[event] = noteOf[departure] = tree;
    if (from !== to) lastArrival[to] = event;
  }
  return splitByLabel(slab, timeline, forest.root.length);
}
