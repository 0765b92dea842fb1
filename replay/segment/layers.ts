import { Kind } from '../../schema/events.js';
import { type Segmenter, splitByLabel, splitUnconnected } from './episodes.js';

/**
 * For several collectives that are woven together, as when each pair exchanges one row after another. The k-th
 * message of every channel belongs to the k-th:
 *
 *   rank 0   →1 →1 →2 →2        a b a b
 */
export const layers: Segmenter = (slab, timeline) => {
  const { eventScratch: layerOf, channelOf } = slab;
  const uses = new Map<number, number>();
  let count = 0;
  for (const event of timeline) {
    if (slab.events.kind[event] !== Kind.Send) continue;
    layerOf[event] = uses.get(channelOf[event]) ?? 0;
    uses.set(channelOf[event], layerOf[event] + 1);
    count = Math.max(count, layerOf[event] + 1);
  }
  return splitUnconnected(slab, splitByLabel(slab, timeline, count));
};
