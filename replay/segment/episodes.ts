import { Kind } from '../../schema/events.js';
import type { Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';

/** Cuts a timeline into episodes: sets of messages that might each be one instance of a collective. */
export type Segmenter = (slab: Slab, timeline: Timeline) => Timeline[];

/** Sorts a timeline by the label, below `labels`, that `slab.eventScratch` holds for each send. */
export function splitByLabel(slab: Slab, timeline: Timeline, labels: number): Timeline[] {
  const { eventScratch: labelOf, partner, arena } = slab;
  const { kind } = slab.events;
  const sorted = arena.take(Uint32Array, timeline.length);
  return arena.lend(() => {
    const next = arena.ints(labels + 1, 0);
    for (let at = 0; at < timeline.length; at++) {
      const event = timeline[at];
      if (kind[event] === Kind.Receive) labelOf[event] = labelOf[partner[event]];
      next[labelOf[event] + 1]++;
    }
    const episodes: Timeline[] = [];
    for (let label = 0; label < labels; label++) {
      const length = next[label + 1];
      next[label + 1] += next[label];
      if (length > 0) episodes.push(sorted.subarray(next[label], next[label + 1]));
    }
    for (let at = 0; at < timeline.length; at++) sorted[next[labelOf[timeline[at]]]++] = timeline[at];
    return episodes;
  });
}

/** Splits each episode into the sets of ranks that its messages connect. */
export function splitUnconnected(slab: Slab, episodes: Timeline[]): Timeline[] {
  const { rankScratch: parent, eventScratch: labelOf, rankOf } = slab;
  const { kind, peer } = slab.events;
  const find = (rank: number) => {
    let current = rank;
    while (parent[current] !== current) {
      parent[current] = parent[parent[current]];
      current = parent[current];
    }
    return current;
  };
  const seenIn = slab.arena.ints(parent.length, -1);
  const connected: Timeline[] = [];
  for (const episode of episodes) {
    let components = 0;
    const stamp = connected.length;
    for (let at = 0; at < episode.length; at++) {
      const event = episode[at];
      if (seenIn[rankOf[event]] !== stamp) {
        seenIn[rankOf[event]] = stamp;
        parent[rankOf[event]] = rankOf[event];
        components++;
      }
      if (components === 1 || kind[event] !== Kind.Receive) continue;
      const own = find(rankOf[event]);
      const other = find(peer[event]);
      if (own === other) continue;
      parent[own] = other;
      components--;
    }
    if (components === 1) {
      connected.push(episode);
      continue;
    }
    const labels = new Map<number, number>();
    for (const event of episode) {
      const component = find(rankOf[event]);
      if (!labels.has(component)) labels.set(component, labels.size);
      labelOf[event] = labels.get(component) as number;
    }
    for (const part of splitByLabel(slab, episode, labels.size)) connected.push(part);
  }
  return connected;
}
