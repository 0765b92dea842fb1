import { type EventColumns, Flag, Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { KeyTable } from '../util/key-table.js';
import { repeats } from '../util/repeats.js';

export interface LapRules {
  /** How many messages the anchor may stay away. */
  patience: number;
  commSizes: number[];
}

const NONE = 2 ** 30;
const STEADY_COLUMNS = ['kind', 'peer', 'stack', 'flags', 'comm', 'address'] as const;
/** In a block of at least this many rows, the first laps are tried as the pattern of all the others. */
const MIN_SKIPPED_ROWS = 1024;
const TRIED_LAPS = 3;
/** A number of uses that whole instances fill, if each uses the anchor up to 8 times, or 10 or 12. */
const WANDERING_PERIOD = 840;

/** The start of a lap, and the marker's counts at that point. */
interface Start {
  event: EventIndex;
  now: number;
  uses: number[];
}

/**
 * Marks where one rank starts a new lap of its main loop, which is where a cut is least likely to split a collective.
 *
 * Operations are numbered as first seen, so a loop's first operation has the loop's lowest number:
 *
 *   0 1 | 2 3 4 | 2 3 4 | 2 3 4
 *
 * A lap starts where that operation, the anchor, comes again on the same buffer. When it stays away for long, the
 * program has moved on, and the lowest recent number takes over. A call of Send_To_Self is an operation too, so that
 * a declared operand stays with its instance. A loop that keeps moving to new buffers shows nothing of where it starts
 * over, so there the anchor's uses are counted, and all ranks mark the same round numbers.
 */
export class LapMarker {
  private readonly operations = new KeyTable();
  /** For each operation: when it was last seen, and how often. Time is counted in messages. */
  private readonly lastSeen: number[] = [];
  private readonly uses: number[] = [];
  private now = 0;
  private lapStart = 0;
  private waitingSince = 0;
  private wait: number;
  /** The anchor has not come back to its buffer. */
  private isWandering = false;
  private readonly anchor = { operation: 0, stack: -1, address: Number.NaN };
  private readonly lowest = { operation: NONE, stack: -1, address: Number.NaN };
  private lastKind = 0;
  private lastPeer = -1;
  private receivedCrc = 0;
  private receivedFrom = -1;

  constructor(private readonly rules: LapRules) {
    this.wait = rules.patience;
  }

  /** Takes the rank's next events, and writes 1 or 0 for each. */
  mark(events: EventColumns, from: EventIndex, to: EventIndex, marks: Uint8Array): void {
    const { kind, stack, peer, crc, flags } = events;
    const { operations, lastSeen, uses, anchor } = this;
    marks.fill(0, from, to);
    let tries = to - from < MIN_SKIPPED_ROWS ? 0 : TRIED_LAPS;
    let previous: Start | undefined;
    for (let event = from; event < to; event++) {
      if (kind[event] === Kind.Gap || kind[event] === Kind.Collective) continue;
      const operation = operations.idInSequence(stack[event], peer[event], kind[event], 0);
      if (operation === uses.length) {
        uses.push(0);
        lastSeen.push(-NONE);
      }
      const mayStart = operation <= anchor.operation || (flags[event] & Flag.AnySource) !== 0;
      if (mayStart && this.hasWandered(flags[event], operation)) {
        this.isWandering = true;
        previous = undefined;
        this.startLap(events, event, operation);
      } else if (mayStart && this.startsLap(events, event, operation)) {
        this.isWandering = false;
        if (tries > 0) {
          tries--;
          if (previous) event = this.skipEqualLaps(events, previous, event, to, operation, marks);
          previous = { event, now: this.now, uses: uses.slice() };
        }
        marks[event] = uses[operation] % this.markPeriod(events, event, operation) === 0 ? 1 : 0;
        this.startLap(events, event, operation);
      } else if (2 * (this.now - this.waitingSince) > this.wait) this.lookForAnchor(events, event, operation);
      if (this.isWandering && operation === anchor.operation) {
        const period = this.markPeriod(events, event, operation);
        marks[event] = uses[operation] % (period > 1 ? period : WANDERING_PERIOD) === 0 ? 1 : 0;
      }
      uses[operation]++;
      lastSeen[operation] = this.now++;
      this.lastKind = kind[event];
      this.lastPeer = peer[event];
      if (kind[event] === Kind.Receive) {
        this.receivedCrc = crc[event] | 0;
        this.receivedFrom = peer[event];
      }
    }
  }

  /** The lap is overdue, although this operation has come in the meantime. Otherwise it is just a long lap. */
  private hasWandered(flags: number, operation: number): boolean {
    const since = this.now - this.rules.patience;
    return (flags & Flag.AnySource) === 0 && this.lapStart < since && this.lastSeen[operation] >= since;
  }

  private startsLap(events: EventColumns, event: EventIndex, operation: number): boolean {
    const { anchor } = this;
    // Senders come in any order, so the lap is over when one of them comes twice.
    if (events.flags[event] & Flag.AnySource)
      return this.now === 0 || (events.stack[event] === anchor.stack && this.lastSeen[operation] >= this.lapStart);
    if (this.now === 0 || this.now - this.lapStart > this.rules.patience) return true;
    if (events.address[event] !== anchor.address) return false;
    const isReceived = this.receivedFrom >= 0 && (events.crc[event] | 0) === this.receivedCrc;
    return events.kind[event] !== Kind.Send || !isReceived || events.peer[event] === this.receivedFrom;
  }

  private startLap({ stack, address, flags }: EventColumns, event: EventIndex, operation: number): void {
    // A wildcard receive has a number for each sender. Under a higher one, the reply to another would start a lap.
    const isSameWildcard = (flags[event] & Flag.AnySource) !== 0 && stack[event] === this.anchor.stack;
    this.anchor.operation = isSameWildcard ? Math.min(this.anchor.operation, operation) : operation;
    this.anchor.stack = stack[event];
    this.anchor.address = address[event];
    this.lapStart = this.waitingSince = this.now;
    this.lowest.operation = NONE;
    this.wait = this.rules.patience;
  }

  /** A rank that only passes data on shows nothing of where its ring starts over, so its steps are counted. */
  private markPeriod({ kind, peer, comm }: EventColumns, event: EventIndex, operation: number): number {
    const isRingStep =
      this.lastSeen[operation] === this.now - 2 && this.lastKind !== kind[event] && this.lastPeer !== peer[event];
    return isRingStep ? ringPeriod(this.rules.commSizes[comm[event]]) : 1;
  }

  /** If the lap that ends at `event` repeats up to `to`, marks and counts those laps at once. Returns the start of the last. */
  private skipEqualLaps(
    events: EventColumns,
    previous: Start,
    event: EventIndex,
    to: EventIndex,
    operation: number,
    marks: Uint8Array,
  ): EventIndex {
    const { uses, lastSeen } = this;
    const length = event - previous.event;
    if (!STEADY_COLUMNS.every((name) => repeats(events[name], previous.event, to, length))) return event;
    const laps = Math.floor((to - 1 - event) / length);
    const usesInLap = uses.map((used, id) => used - (previous.uses[id] ?? 0));
    const period = this.markPeriod(events, event, operation);
    markLaps(marks.subarray(event, event + laps * length), length, uses[operation], usesInLap[operation], period);
    const skipped = laps * (this.now - previous.now);
    usesInLap.forEach((used, id) => {
      uses[id] += laps * used;
      if (used > 0) lastSeen[id] += skipped;
    });
    this.now += skipped;
    return event + laps * length;
  }

  private lookForAnchor({ stack, address }: EventColumns, event: EventIndex, operation: number): void {
    const { lowest } = this;
    if (operation < lowest.operation)
      Object.assign(lowest, { operation, stack: stack[event], address: address[event] });
    if (this.now - this.waitingSince <= this.wait) return;
    Object.assign(this.anchor, lowest);
    this.waitingSince = this.now;
    lowest.operation = NONE;
    this.wait *= 2;
  }
}

function markLaps(marks: Uint8Array, length: number, usedBefore: number, usesInLap: number, period: number): void {
  for (let at = 0, used = usedBefore; at < marks.length; at += length, used += usesInLap)
    marks[at] = used % period === 0 ? 1 : 0;
}

/** A number of steps that whole instances fill, whether they take n - 1 steps, twice that, or on a small ring n. */
function ringPeriod(ranks: number): number {
  return 2 * Math.max(1, ranks - 1) * (ranks <= 32 ? ranks : 1);
}
