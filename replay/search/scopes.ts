/** Which strands might make up one collective together. */
import type { EventIndex } from '../../schema/units.js';
import { isPlain } from '../slab/payload.js';
import { findNear, isSend, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { groupBy } from '../util/lists.js';
import { UnionFind } from '../util/union-find.js';

/** The most strands in a row that are tried together, and the most that one routine or one flow of data may have. */
const MAX_WINDOW = 6;
const MAX_CLUSTER = 32;
/** How many of a strand's events are looked at for its ties to others. */
const PROBED_EVENTS = 256;
/** How many messages may lie between two of one collective on a rank. */
const REACH = 4;
/** A routine calls MPI itself, or through one wrapper. */
const DEPTHS = [1, 2];

export function scopesOf(slab: Slab, strands: Strand[]): Strand[][] {
  const scopes = new Map<string, Strand[]>();
  const add = (scope: Strand[]) => {
    const inOrder = scope.toSorted((a, b) => a.id - b.id);
    scopes.set(inOrder.map(({ id }) => id).join(), inOrder);
  };
  for (const strand of strands) add([strand]);
  for (const cluster of linkedClusters(slab, strands)) if (cluster.length <= MAX_CLUSTER) add(cluster);

  const { type, tag } = slab.events;
  const nearby = new Map(strands.map((strand) => [strand, strandsNear(slab, strand)]));
  const isNear = (a: Strand, b: Strand) => nearby.get(a)?.has(b.id) || nearby.get(b)?.has(a.id);
  const routines: Strand[][] = [];
  // Strands come in the order of their first messages, where ranks that run ahead may put others in between.
  const asWritten: Strand[][] = [];
  for (const depth of DEPTHS) {
    for (const routine of groupBy(strands, (strand) => contextOf(slab, strand, depth))) {
      routines.push(routine);
      asWritten.push(routine.toSorted((a, b) => positionOf(slab, a, depth) - positionOf(slab, b, depth)));
    }
  }
  for (const routine of routines) if (routine.length <= MAX_CLUSTER) add(routine);
  const sequences = [
    strands,
    ...routines,
    ...asWritten,
    ...groupBy(strands, ({ timeline }) => slab.program.tables.types[type[timeline[0]]]?.element),
    ...groupBy(strands, ({ timeline }) => tag[timeline[0]]),
  ];
  for (const sequence of sequences) {
    for (let start = 0; start < sequence.length; start++) {
      const window = [sequence[start]];
      for (const next of sequence.slice(start + 1, start + MAX_WINDOW)) {
        if (!window.some((strand) => isNear(strand, next))) break;
        window.push(next);
        add(window);
      }
    }
  }
  return [...scopes.values()];
}

/** The function that is `depth` frames out from a strand's first send, and the calls that led to it. */
export function contextOf({ program: { code } }: Slab, { path }: Strand, depth: number): string {
  const frames = code.framesOf[path] ?? [];
  const from = Math.max(0, Math.min(depth, frames.length) - 1);
  return frames
    .slice(from)
    .map((frame, at) => (at === 0 ? code.functionOf[frame] : code.placeOf[frame]))
    .join();
}

/** Where in that function the strand's first send is called. */
function positionOf({ program: { code, tables } }: Slab, { path }: Strand, depth: number): number {
  const frame = tables.frames[code.framesOf[path]?.[depth - 1]];
  return frame ? frame.line || frame.offset : 0;
}

/** Sets of strands of which one passes on data that another has brought, or that another sends too. */
function linkedClusters(slab: Slab, strands: Strand[]): Strand[][] {
  const { holder, isCopy, parts, partner, strandOf, events } = slab;
  const ids = new Set(strands.map(({ id }) => id));
  const joined = new UnionFind();
  for (const { id, timeline } of strands) {
    const tie = (source: EventIndex) => {
      if (source >= 0 && partner[source] >= 0 && ids.has(strandOf[source])) joined.union(id, strandOf[source]);
    };
    for (const event of timeline.subarray(0, PROBED_EVENTS)) {
      if (!isSend(slab, event) || events.bytes[event] === 0 || (isCopy[event] && isPlain(events, event))) continue;
      tie(holder[event]);
      for (const { from } of parts.get(holder[event]) ?? []) tie(from);
    }
  }
  return groupBy(strands, ({ id }) => joined.find(id));
}

function strandsNear(slab: Slab, { timeline }: Strand): Set<number> {
  const near = new Set<number>();
  const noteAndGoOn = (other: EventIndex) => {
    near.add(slab.strandOf[other]);
    return false;
  };
  for (const event of timeline.subarray(0, PROBED_EVENTS)) {
    for (const direction of [1, -1] as const) findNear(slab, event, direction, REACH, noteAndGoOn);
  }
  return near;
}
