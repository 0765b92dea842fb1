import { Flag, Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { mergeTimelines, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { mix } from '../util/key-table.js';

/** A flow, and where its data lands on one rank that all flows of the same group have in common. */
interface Segment {
  timeline: Timeline;
  /** Of the root and the set of ranks. */
  groupKey: number;
  strands: Set<number>;
  start: number;
  end: number;
}

/**
 * Joins flows that are pieces of one buffer: one root sends them in a row, from different places, to the same ranks,
 * where they fill one stretch of memory. `flows` lists each root's flows in its own order.
 */
export function joinSegments(slab: Slab, flows: Timeline[]): Timeline[] {
  const joined: Timeline[] = [];
  const runs = new Map<number, Run>();
  const { eventScratch: rootOf, rankOf } = slab;
  for (const timeline of flows) for (let at = 0; at < timeline.length; at++) rootOf[timeline[at]] = rankOf[timeline[0]];
  for (const timeline of flows) {
    const segment = describe(slab, timeline);
    if (!segment) {
      joined.push(timeline);
      continue;
    }
    const run = runs.get(segment.groupKey);
    if (run?.accept(segment)) continue;
    run?.closeInto(joined);
    runs.set(segment.groupKey, new Run(slab, segment));
  }
  for (const run of runs.values()) run.closeInto(joined);
  return joined.sort((a, b) => slab.step[a[0]] - slab.step[b[0]]);
}

function describe(slab: Slab, timeline: Timeline): Segment | null {
  if (timeline.length < 4) return null;
  const { kind, address, bytes, flags } = slab.events;
  const root = slab.rankOf[timeline[0]];
  const ranks = new Set<number>();
  const strands = new Set<number>();
  let [groupKey, witness] = [mix(7, root), -1];
  for (const event of timeline) {
    const rank = slab.rankOf[event];
    if (kind[event] !== Kind.Receive) continue;
    strands.add(slab.strandOf[event]);
    if (rank === root || ranks.has(rank)) continue;
    ranks.add(rank);
    groupKey = (groupKey + mix(1, rank)) | 0;
    if (flags[event] & Flag.Contiguous) witness = Math.max(witness, rank);
  }
  let [start, end] = [Number.POSITIVE_INFINITY, 0];
  for (const event of timeline) {
    if (kind[event] !== Kind.Receive || slab.rankOf[event] !== witness) continue;
    start = Math.min(start, address[event]);
    end = Math.max(end, address[event] + bytes[event]);
  }
  return start < end ? { timeline, groupKey, strands, start, end } : null;
}

class Run {
  private readonly segments: Segment[];
  private start: number;
  private end: number;
  private filled: number;
  /** How many of the first segments leave no hole between them. */
  private whole = 1;

  constructor(
    private readonly slab: Slab,
    first: Segment,
  ) {
    this.segments = [first];
    this.start = first.start;
    this.end = first.end;
    this.filled = first.end - first.start;
  }

  accept(segment: Segment): boolean {
    const { segments, slab } = this;
    const previous = segments[segments.length - 1];
    const [lastSend, send] = [previous.timeline[0], segment.timeline[0]];
    if (slab.events.flags[send] & Flag.Refilled || slab.events.address[send] === slab.events.address[lastSend])
      return false;
    if (hasCollectiveBetween(slab, lastSend, send)) return false;
    if (![...segment.strands].some((strand) => previous.strands.has(strand))) return false;
    if (hasOtherTurnBetween(slab, lastSend, send, segment.strands)) return false;
    const overlaps = (other: { start: number; end: number }) => segment.start < other.end && other.start < segment.end;
    if (overlaps({ start: this.start, end: this.end }) && segments.some(overlaps)) return false;
    segments.push(segment);
    this.start = Math.min(this.start, segment.start);
    this.end = Math.max(this.end, segment.end);
    this.filled += segment.end - segment.start;
    if (this.filled === this.end - this.start) this.whole = segments.length;
    return true;
  }

  closeInto(joined: Timeline[]): void {
    const timelines = this.segments.map((segment) => segment.timeline);
    joined.push(mergeTimelines(this.slab, timelines.slice(0, this.whole)));
    for (const timeline of timelines.slice(this.whole)) joined.push(timeline);
  }
}

/** Roots that take turns, as in a triangular solve, need each other's data to make their next piece. */
function hasOtherTurnBetween(slab: Slab, from: EventIndex, to: EventIndex, strands: Set<number>): boolean {
  const { eventScratch: rootOf, rankOf, strandOf, partner } = slab;
  for (let event = from; event < to; event++) {
    if (partner[event] >= 0 && strands.has(strandOf[event]) && rootOf[event] !== rankOf[from]) return true;
  }
  return false;
}

/** Segments follow each other closely, so a long way between two is taken for a break too. */
function hasCollectiveBetween(slab: Slab, from: EventIndex, to: EventIndex): boolean {
  if (to - from > 64 + 4 * slab.events.rankStart.length) return true;
  return slab.events.kind.subarray(from, to).includes(Kind.Collective);
}
