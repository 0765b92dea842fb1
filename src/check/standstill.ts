/**
 * Tells ranks that can never go on from ranks that a kill merely caught inside MPI.
 *
 *   0 -> 1 -> 0    2 -> 0        4 -> 5 (computing)
 *
 * An arrow is "waits for". Rank 5 is free, and so, in time, is rank 4. What is left when no more can be freed is
 * stuck: 0, 1 and 2. Nobody stuck waits for rank 2, so it is a victim, and the cause is the cycle of 0 and 1.
 */
import type { BlockedCall } from '../../schema/tables.js';
import type { Bytes, Nanoseconds, WorldRank } from '../../schema/units.js';
import { groupBy } from './claims.js';
import type { InFlight } from './in-flight.js';
import { seatsOf } from './instance.js';
import type { Leaders } from './meetings.js';
import type { Recording } from './recording.js';

/** A transfer that could proceed is over within this time, plus that of its bytes on a slow network. */
const PATIENCE: Nanoseconds = 1e9;
const NANOSECONDS_PER_BYTE = 10;

/** Ranks in one collective share one wait, which keeps the graph linear in the number of ranks. */
export interface Wait {
  on: WorldRank[];
  /** One of them is enough to end it. */
  any: boolean;
}

export function hasLingered({ tables }: Recording, since: Nanoseconds, bytes: Bytes): boolean {
  return tables.run.seconds * 1e9 - since > PATIENCE + bytes * NANOSECONDS_PER_BYTE;
}

/** Every rank that is not done has been inside MPI for long. */
function hasFrozen(recording: Recording): boolean {
  return recording.tables.ranks.every(
    ({ waiting }, rank) =>
      recording.isDone(rank) || (waiting && hasLingered(recording, waiting.since, waiting.operation?.bytes ?? 0)),
  );
}

export class Standstill {
  readonly stuck = new Map<WorldRank, Wait>();
  private readonly shared = new Map<string, Wait>();

  /** With `isFrozen`, any call that a rank is in is taken never to return by itself. */
  constructor(
    private readonly recording: Recording,
    private readonly inFlight: InFlight,
    private readonly leaders: Leaders,
    private readonly isFrozen = hasFrozen(recording),
  ) {
    const { ranks } = recording.tables;
    for (const [rank, { waiting }] of ranks.entries()) {
      const wait = waiting && !recording.hasHoles && !recording.isDone(rank) && this.waitOf(rank, waiting);
      if (wait) this.stuck.set(rank, wait);
    }
    this.release();
  }

  /** The stuck ranks that are in a cycle, or that wait for nobody but ranks that are done. */
  causes(): WorldRank[] {
    const waiters = groupBy(this.stuck, ([, wait]) => wait);
    const awaitedBy = new Map([...this.stuck.keys()].map((rank) => [rank, 0]));
    const change = (wait: Wait, by: number) =>
      wait.on.filter((rank) => awaitedBy.has(rank) && awaitedBy.set(rank, (awaitedBy.get(rank) ?? 0) + by));
    for (const wait of waiters.keys()) change(wait, 1);

    const left = new Map([...waiters].map(([wait, { length }]) => [wait, length]));
    const victims = new Set([...awaitedBy.keys()].filter((rank) => awaitedBy.get(rank) === 0));
    for (const victim of victims) {
      const wait = this.stuck.get(victim) as Wait;
      if (left.set(wait, (left.get(wait) ?? 0) - 1).get(wait) !== 0) continue;
      for (const rank of change(wait, -1)) if (awaitedBy.get(rank) === 0) victims.add(rank);
    }
    const abandoned = new Set([...waiters.keys()].filter(({ on }) => on.every((rank) => !this.stuck.has(rank))));
    return [...this.stuck].filter(([rank, wait]) => !victims.has(rank) || abandoned.has(wait)).map(([rank]) => rank);
  }

  /** Null where the trace does not show that the call has to wait. */
  private waitOf(rank: WorldRank, waiting: BlockedCall): Wait | null {
    const { recording } = this;
    const { operation, collective } = waiting;
    const anotherThreadWentOn =
      recording.lastTime(rank) > waiting.since && !/^MPI_(Wait|Sendrecv)/.test(waiting.function);
    if (anotherThreadWentOn) return null;
    const awaitsOneOfMany = /^MPI_Wait(any|some)/.test(waiting.function);
    if (collective && !awaitsOneOfMany) return this.waitInCollective(rank, collective);

    const anybody = () => this.share('anybody', () => ({ on: [...recording.tables.ranks.keys()], any: true }));
    const isCertain =
      operation?.isSend === false && !awaitsOneOfMany && this.inFlight.firstMatches(rank, operation).length === 0;
    // The partner of a send may have posted a receive, which is in the trace only once it completes.
    if (!isCertain && !this.isFrozen) return null;
    if (!operation || (!isCertain && /^MPI_Wait./.test(waiting.function))) return anybody();
    if (!recording.isKnown(operation.comm)) return null;
    if (operation.peer !== null) return { on: [operation.peer], any: false };
    return this.share(`any on ${operation.comm}`, () => ({
      on: seatsOf(recording.tables.communicators[operation.comm]).map((seat) => seat.rank),
      any: true,
    }));
  }

  private waitInCollective(rank: WorldRank, { comm, call }: NonNullable<BlockedCall['collective']>): Wait | null {
    const { events, tables, collectives } = this.recording;
    const timelines = collectives.get(comm);
    const event = timelines?.get(rank)?.findLast((each) => events.type[each] === call);
    if (event === undefined || !this.recording.isKnown(comm)) return null;
    const isBehind = (member: WorldRank) => !(events.tag[timelines?.get(member)?.at(-1) ?? -1] >= events.tag[event]);
    const wait = this.share(`call ${events.tag[event]} on ${comm}`, () => ({
      on: seatsOf(tables.communicators[comm])
        .map((seat) => seat.rank)
        .filter(isBehind),
      any: false,
    }));
    if (wait.on.length > 0) return wait;
    const remoteLeader = this.leaders.awaitedBy(event);
    return remoteLeader === null ? null : { on: [remoteLeader], any: false };
  }

  private share(key: string, make: () => Wait): Wait {
    const wait = this.shared.get(key) ?? make();
    this.shared.set(key, wait);
    return wait;
  }

  private release(): void {
    const waiters = groupBy(this.stuck, ([, wait]) => wait);
    const needs = new Map([...waiters.keys()].map((wait) => [wait, wait.any ? 1 : wait.on.length]));
    const awaiting = groupBy(
      [...waiters.keys()].flatMap((wait) => wait.on.map((rank) => ({ rank, wait }))),
      ({ rank }) => rank,
    );
    const free = [...awaiting.keys()].filter((rank) => !this.stuck.has(rank) && !this.recording.isDone(rank));
    for (const rank of free) {
      for (const { wait } of awaiting.get(rank) ?? []) {
        if (needs.set(wait, (needs.get(wait) ?? 0) - 1).get(wait) !== 0) continue;
        for (const [waiter] of waiters.get(wait) ?? []) {
          this.stuck.delete(waiter);
          free.push(waiter);
        }
      }
    }
  }
}
