import { Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import type { Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { KeyTable } from '../util/key-table.js';
import { increase } from '../util/lists.js';
import { UnionFind } from '../util/union-find.js';
import { type Segmenter, splitByLabel } from './episodes.js';
import { Forest } from './forest.js';
import { joinSegments } from './segments.js';

/**
 * Follows each payload from where it starts to every rank that it reaches, whole or cut up, whatever other messages
 * are about. Reaching a rank twice is either a redundant message or the same value going out again:
 *
 *   0→1 1→2 2→3 1→0               one flow: the repeat covers fewer ranks than the first
 *   0→1 1→2 2→3 | 0→1 1→2 2→3     two flows
 */
export const flows: Segmenter = (slab, timeline) => {
  const { eventScratch: treeOf, holder, partner, rankOf, strandOf } = slab;
  const { kind } = slab.events;
  const arrivals = new Map<EventIndex, number>();
  const uses = new Map<EventIndex, number>();
  for (const event of timeline) if (kind[event] === Kind.Send) increase(uses, holder[event]);

  const forest = new Forest(timeline.length / 2);
  const firstSend: EventIndex[] = [];
  const treeStrands = new KeyTable(timeline.length / 2);
  for (const receive of timeline) {
    if (kind[receive] !== Kind.Receive) continue;
    const send = partner[receive];
    const source = holder[send];
    const reachedIn = arrivals.get(source) ?? -1;
    const closesRing = reachedIn >= 0 && forest.root[reachedIn] === rankOf[receive] && uses.get(source) === 1;
    const tree = closesRing ? reachedIn : forest.add(source, reachedIn, rankOf[send], rankOf[receive], send);
    firstSend[tree] ??= send;
    treeStrands.idOf(tree, strandOf[send]);
    treeOf[send] = tree;
    if (uses.has(receive) || slab.parts.size > 0) arrivals.set(receive, tree);
  }

  const joined = new UnionFind();
  const overlaps = forest.overlaps();
  firstSend.forEach((send, tree) => {
    const parent = forest.parent[tree];
    if (parent >= 0) {
      const isPartialRepeat = overlaps[tree] < forest.ranks[parent] && treeStrands.find(parent, strandOf[send]) >= 0;
      if (overlaps[tree] < 3 || isPartialRepeat) joined.union(tree, parent);
    }
    const whole = arrivals.get(cutFrom(slab, send));
    if (whole !== undefined) joined.union(tree, whole);
  });
  for (const event of timeline) if (kind[event] === Kind.Send) treeOf[event] = joined.find(treeOf[event]);
  return joinSegments(slab, inRootOrder(splitByLabel(slab, timeline, firstSend.length)));
};

/** The receive that a send is a slice of, or -1. */
function cutFrom(slab: Slab, send: EventIndex): EventIndex {
  const parts = slab.parts.get(slab.holder[send]);
  return parts?.length === 1 ? parts[0].from : -1;
}

/** Events are numbered rank after rank, so this lists each root's flows together, as it started them. */
function inRootOrder(episodes: Timeline[]): Timeline[] {
  return episodes.sort((a, b) => a[0] - b[0]);
}
