import { Flag, Kind } from '../../schema/events.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import type { Obstacle } from '../findings.js';
import type { Series } from '../search/series.js';
import { bytesOf, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { entry, sum } from '../util/lists.js';

/*
 * A collective may synchronise its group, so an instance must be able to shrink to one step of the happens-before
 * graph. It cannot if other traffic leaves it and comes back into it:
 *
 *   rank 1   [instance] ── note ─┐
 *   rank 2                       └→ receive [instance]        rank 2 waits for a note that waits for rank 2
 *
 * The search runs forward from each member's first event. Nothing with a later Lamport clock than the instance's last
 * can lead back into it.
 */

/** Blocking sends and real collectives bind ranks without moving the clock, so the search goes this much further. */
const LOOK_AHEAD = 16;
/** Libraries buffer a standard send up to about this size, and make a larger one wait for its receive. */
const EAGER_BYTES = 4096;
/** Where senders run far ahead, every instance spans most of the trace. Once a series has used up this many steps for
 * each of its events, only the look-ahead remains. */
const STEPS_PER_EVENT = 16;
const FREE_STEPS = 200_000;

export class SafetyCheck {
  /** For each event, the series that has it, from 1. Instances of one series are all replaced, so they are no obstacle. */
  private readonly seriesOf: Int32Array;
  private label = 0;
  private budget = 0;
  private readonly entriesOf = new Map<number, EventIndex[]>();
  /** For each rank: its first and last event in the instance, or -1, its last posting, and where the search met it. */
  private readonly first: Int32Array;
  private readonly last: Int32Array;
  private readonly lastPosted: Float64Array;
  private readonly reached: Int32Array;

  constructor(private readonly slab: Slab) {
    const { kind, rankStart } = slab.events;
    this.seriesOf = slab.arena.ints(kind.length, 0);
    [this.first, this.last, this.reached] = [0, 1, 2].map(() => slab.arena.ints(rankStart.length, -1));
    this.lastPosted = slab.arena.take(Float64Array, rankStart.length);
    const kinds = bytesOf(kind);
    for (let event = kinds.indexOf(Kind.Collective); event >= 0; event = kinds.indexOf(Kind.Collective, event + 1)) {
      if (slab.events.tag[event] >= 0) entry(this.entriesOf, this.callOf(event), (): EventIndex[] => []).push(event);
    }
  }

  /** The first obstacle to any instance, with the number of instances that have one. */
  obstacleTo({ instances }: Series): Obstacle | null {
    const events = sum(instances, ({ timeline }) => timeline.length);
    if (events === 2 * this.slab.messages && this.entriesOf.size === 0) return null;
    this.label++;
    this.budget = FREE_STEPS + STEPS_PER_EVENT * events;
    for (const { timeline } of instances)
      for (let at = 0; at < timeline.length; at++) this.seriesOf[timeline[at]] = this.label;
    let obstacle: Obstacle | null = null;
    for (const { timeline, reading } of instances) {
      const found = this.search(timeline, reading.party.worldRanks);
      if (found) obstacle ??= this.describe(...found);
      if (found && obstacle) obstacle.instances++;
    }
    return obstacle;
  }

  private search(timeline: Timeline, members: WorldRank[]): [EventIndex, EventIndex] | null {
    const { first, last, lastPosted, reached, slab } = this;
    const { posted } = slab.events;
    for (let at = 0; at < timeline.length; at++) {
      const event = timeline[at];
      const rank = slab.rankOf[event];
      lastPosted[rank] = first[rank] < 0 ? posted[event] : Math.max(lastPosted[rank], posted[event]);
      if (first[rank] < 0) first[rank] = event;
      last[rank] = event;
    }
    const horizon = this.budget > 0 ? slab.clock[timeline[timeline.length - 1]] : 0;
    const pending = members.map((rank) => first[rank]);
    const calls = new Set<number>();
    let found: [EventIndex, EventIndex] | null = null;
    for (let at = 0; at < pending.length && !found; at++) found = this.walk(pending[at], horizon, pending, calls);
    for (const event of pending) reached[slab.rankOf[event]] = -1;
    for (const rank of members) first[rank] = last[rank] = -1;
    return found;
  }

  /** Walks one rank from `start` on. Returns the two ends of something that leads back into the instance. */
  private walk(
    start: EventIndex,
    horizon: number,
    pending: EventIndex[],
    calls: Set<number>,
  ): [EventIndex, EventIndex] | null {
    const { first, lastPosted, reached, seriesOf, label } = this;
    const { rankOf, partner, clock } = this.slab;
    const { kind, posted, completed, rankStart, flags, bytes } = this.slab.events;
    const rank = rankOf[start];
    const end = reached[rank] < 0 ? rankStart[rank + 1] : reached[rank];
    if (start >= end) return null;
    reached[rank] = start;
    const near = this.last[rank] + LOOK_AHEAD;
    for (let event = start + 1; event < end && (event <= near || clock[event] <= horizon); event++) {
      this.budget--;
      if (kind[event] === Kind.Collective && !calls.has(this.callOf(event))) {
        calls.add(this.callOf(event));
        const isBefore = (other: EventIndex) =>
          other !== event && first[rankOf[other]] >= 0 && posted[other] < lastPosted[rankOf[other]];
        const awaited = this.entriesOf.get(this.callOf(event))?.find(isBefore);
        if (awaited !== undefined) return [event, awaited];
      }
      const other = partner[event];
      if (other < 0 || seriesOf[event] === label || rankOf[other] === rank) continue;
      const isMember = first[rankOf[other]] >= 0;
      if (kind[event] === Kind.Send) {
        if (isMember && completed[other] < lastPosted[rankOf[other]]) return [event, other];
        if (clock[other] < horizon) pending.push(other);
      } else if (isMember && other < first[rankOf[other]] && posted[event] > completed[start] && completed[start] > 0) {
        const waits = flags[other] & Flag.Synchronous || bytes[other] > EAGER_BYTES;
        if (waits && (flags[other] & (Flag.Nonblocking | Flag.Buffered)) === 0) return [other, event];
      }
    }
    return null;
  }

  /** The same on every rank that enters one call of a real collective. */
  private callOf(event: EventIndex): number {
    return this.slab.events.comm[event] * 2 ** 32 + this.slab.events.tag[event];
  }

  private describe(from: EventIndex, to: EventIndex): Obstacle {
    const { kind, tag, bytes, stack } = this.slab.events;
    return {
      kind: kind[from] === Kind.Collective ? 'collective' : 'message',
      from: this.slab.rankOf[from],
      to: this.slab.rankOf[to],
      tag: tag[from],
      bytes: bytes[from],
      sendStack: stack[from],
      receiveStack: stack[to],
      instances: 0,
    };
  }
}
