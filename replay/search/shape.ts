import { Flag, Kind } from '../../schema/events.js';
import { isPlain } from '../slab/payload.js';
import type { Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { mix, wideHash } from '../util/key-table.js';

/**
 * A hash of an episode's peers, sizes, addresses and links, but not of its data. A loop yields the same one again and
 * again, which spares the judges most of their work. It does not depend on how the ranks' events interleave.
 */
export function shapeOf(slab: Slab, timeline: Timeline): number {
  const { events, rankOf, channelOf, holder, isCopy, parts, rankScratch: firstOf } = slab;
  const { kind, bytes, address, flags, type } = events;
  if (timeline.length > firstOf.length) firstOf.fill(-1);
  else for (let at = 0; at < timeline.length; at++) firstOf[rankOf[timeline[at]]] = -1;
  const hasParts = parts.size > 0;
  let low = 0;
  let high = 0;
  for (let at = 0; at < timeline.length; at++) {
    const event = timeline[at];
    if (firstOf[rankOf[event]] < 0) firstOf[rankOf[event]] = event;
    const first = firstOf[rankOf[event]];
    const form = (flags[event] & (Flag.Contiguous | Flag.NoCrc)) + (type[event] << 8);
    let hash = mix(Math.imul(event - first, 0x85ebca6b) + channelOf[event], Math.imul(bytes[event], 0xc2b2ae35) + form);
    hash = mix(hash, address[event] | 0);
    if (kind[event] === Kind.Send) {
      const source = holder[event];
      // Data that goes on in place is as plain as it was when it was first sent.
      const kindOfLink =
        source >= first && source < event && !isCopy[event] ? 0 : 2 * isCopy[event] + (isPlain(events, event) ? 1 : 0);
      hash = mix(hash, 4 * Math.max(source - first, -1) + kindOfLink);
      const list = hasParts ? parts.get(source) : undefined;
      if (list) for (const { from, offset } of list) hash = mix(mix(hash, Math.max(from - first, -1)), offset | 0);
    }
    low = (low + hash) | 0;
    high = (high + mix(hash, 1)) | 0;
  }
  return wideHash(high, low);
}

/** A hash of which events an episode has. */
export function identityOf(timeline: Timeline): number {
  let [low, high] = [1, 2];
  for (let at = 0; at < timeline.length; at++) {
    low = mix(low, timeline[at]);
    high = mix(high + low, at);
  }
  return wideHash(high, low);
}

/** A hash of who sends how much to whom, and nothing else. */
export function skeletonOf({ events, channelOf }: Slab, timeline: Timeline): number {
  let hash = timeline.length;
  for (const event of timeline) hash = (hash + mix(mix(1, channelOf[event]), events.bytes[event] | 0)) | 0;
  return hash;
}
