import { type EventTable, Kind } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { CommId, CommRank, EventIndex, WorldRank } from '../../schema/units.js';
import type { Code } from '../code.js';
import { type Matching, matchMessages } from '../match.js';
import type { Party } from '../scene/scene.js';
import type { Arena } from '../util/arena.js';
import { entry } from '../util/lists.js';
import { type CausalOrder, orderCausally } from './causal-order.js';
import { type Links, linkSends } from './links.js';
import { findStrands, type Strands, type Timeline } from './strands.js';

/** What stays the same from slab to slab. */
export class Program {
  private readonly commRanks = new Map<CommId, Map<WorldRank, CommRank>>();
  /** What scenes with one graph share: by the graph's key, and then by the view. */
  readonly graphViews = new Map<number, Map<unknown, unknown>>();
  /** The same for the scenes of one group of ranks, by a hash of these. */
  readonly parties = new Map<number, Party>();

  constructor(
    readonly tables: TraceTables,
    readonly code: Code,
  ) {}

  commRanksOf(comm: CommId): Map<WorldRank, CommRank> {
    const { members } = this.tables.communicators[comm];
    return entry(this.commRanks, comm, () => new Map(members.map((rank, position) => [rank, position])));
  }
}

/** A stretch of time on all ranks that no message enters or leaves, with its messages matched, ordered and linked. */
export interface Slab extends Matching, CausalOrder, Links, Strands {
  program: Program;
  events: EventTable;
  arena: Arena;
  /** Whether the program called Send_To_Self. */
  hasDeclared: boolean;
  /** Scratch with a place for each event, and for each rank. It holds nothing between calls. */
  eventScratch: Int32Array;
  rankScratch: Int32Array;
  /** Hashes of the episodes that no judge accepts. */
  refuted: Set<number>;
}

export function prepareSlab(program: Program, events: EventTable, arena: Arena): Slab {
  const matching = matchMessages(events, arena);
  const order = orderCausally(events, matching, arena);
  const hasDeclared = bytesOf(events.kind).includes(Kind.Declared);
  const eventScratch = arena.take(Int32Array, events.kind.length);
  const rankScratch = arena.ints(events.rankStart.length, -1);
  const { partner, rankOf, messages, unmatched, crcMismatches } = matching;
  const { clock, ordered, step } = order;
  const { holder, isCopy, parts } = linkSends(events, arena);
  const { strands, strandOf, channelOf, channels, channelMessages } = findStrands(
    events,
    matching,
    order,
    program.code,
    arena,
  );
  // Field by field, as a spread would give each slab another hidden class.
  return {
    program,
    events,
    arena,
    hasDeclared,
    eventScratch,
    rankScratch,
    refuted: new Set(),
    partner,
    rankOf,
    messages,
    unmatched,
    crcMismatches,
    clock,
    ordered,
    step,
    holder,
    isCopy,
    parts,
    strands,
    strandOf,
    channelOf,
    channels,
    channelMessages,
  };
}

/** A Buffer searches with memchr, many times faster than a typed array. */
export function bytesOf(column: Uint8Array): Buffer {
  return Buffer.from(column.buffer, column.byteOffset, column.length);
}

export function isSend(slab: Slab, event: EventIndex): boolean {
  return slab.events.kind[event] === Kind.Send;
}

/** The first of the rank's next or previous `reach` ends of messages that passes the test, or -1. */
export function findNear(
  slab: Slab,
  event: EventIndex,
  direction: 1 | -1,
  reach: number,
  test: (other: EventIndex) => boolean,
): EventIndex {
  let other = event;
  for (let hop = 0; hop < reach; hop++) {
    other = adjacentMessage(slab, other, direction);
    if (other < 0 || test(other)) return other;
  }
  return -1;
}

/** The same rank's next (1) or previous (-1) end of a matched message, or -1 if there is none nearby. */
export function adjacentMessage(slab: Slab, event: EventIndex, direction: 1 | -1): EventIndex {
  const rank = slab.rankOf[event];
  for (let other = event + direction; other >= 0 && other < slab.rankOf.length; other += direction) {
    if (slab.rankOf[other] !== rank || slab.events.kind[other] === Kind.Collective) break;
    if (slab.partner[other] >= 0) return other;
  }
  return -1;
}

/** The events of several timelines as one. */
export function mergeTimelines(slab: Slab, timelines: Timeline[]): Timeline {
  if (timelines.length === 1) return timelines[0];
  const merged = slab.arena.take(
    Uint32Array,
    timelines.reduce((length, timeline) => length + timeline.length, 0),
  );
  let length = 0;
  for (const timeline of timelines)
    for (let at = 0; at < timeline.length; at++) merged[length++] = slab.step[timeline[at]];
  merged.sort();
  for (let at = 0; at < length; at++) merged[at] = slab.ordered[merged[at]];
  return merged;
}

/** The messages of a timeline whose send passes a test. */
export function selectMessages(slab: Slab, timeline: Timeline, test: (send: EventIndex) => boolean): Timeline {
  const selected = slab.arena.take(Uint32Array, timeline.length);
  let length = 0;
  for (let at = 0; at < timeline.length; at++) {
    const event = timeline[at];
    if (test(isSend(slab, event) ? event : slab.partner[event])) selected[length++] = event;
  }
  return selected.subarray(0, length);
}
