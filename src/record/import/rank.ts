import { allocateColumns, type EventColumns, Flag, Kind } from '../../../schema/events.js';
import type { BlockedCall } from '../../../schema/tables.js';
import type { Nanoseconds, WorldRank } from '../../../schema/units.js';
import type { TraceWriter } from '../../store/trace.js';
import { BadRecord, CompletionAt, EventAt, HIGH_WORD } from '../spool/format.js';
import type { Spool } from '../spool/header.js';
import type { Block, RecordSink } from '../spool/records.js';
import type { RankClock } from './clock.js';
import type { SpoolDefinitions } from './definitions.js';

/** A send learns of its completion if that comes within this many events, and often within twice as many. */
export const WINDOW_EVENTS = 1 << 16;
const MAX_HIGH_BYTES = Number.MAX_SAFE_INTEGER / HIGH_WORD - 1;

/** Event k waits in half `(k / WINDOW_EVENTS) % 2`. All ranks take turns with one window. */
export type Window = [EventColumns, EventColumns];

export function allocateWindow(): Window {
  return [allocateColumns(WINDOW_EVENTS), allocateColumns(WINDOW_EVENTS)];
}

/** Turns one spool's records into the trace's columns. */
export class RankImporter implements RecordSink {
  events = 0;
  /** In an array, where it is not boxed anew for each event. */
  private readonly latest = new Float64Array(1);
  private written = 0;
  private current: EventColumns;
  private row = 0;

  constructor(
    private readonly rank: WorldRank,
    private readonly definitions: SpoolDefinitions,
    private readonly clock: RankClock,
    private readonly window: Window,
    private readonly writer: TraceWriter,
  ) {
    this.current = window[0];
  }

  get lastTime(): Nanoseconds {
    return this.latest[0];
  }

  event({ signed, unsigned, floats }: Block, at: number): void {
    if (this.row === WINDOW_EVENTS) this.turnWindow();
    const { current: to, definitions, row, latest } = this;
    const kind = signed[at] & 0xff;
    const comm = definitions.comm(unsigned[at + EventAt.comm]);
    const peer = signed[at + EventAt.peer];
    const type = unsigned[at + EventAt.type];
    const time = this.clock.time(unsigned[at + EventAt.time], unsigned[at + EventAt.time + 1]);
    if (unsigned[at + EventAt.bytes + 1] > MAX_HIGH_BYTES) throw new BadRecord('has an impossible length');
    to.kind[row] = kind;
    to.flags[row] = signed[at] >>> 16;
    to.peer[row] = kind <= Kind.Receive && peer >= 0 && peer < comm.peers.length ? comm.peers[peer] : -1;
    to.tag[row] = signed[at + EventAt.tag];
    to.comm[row] = comm.id;
    to.stack[row] = definitions.stack(unsigned[at + EventAt.stack]);
    to.type[row] = kind === Kind.Collective ? definitions.call(type) : definitions.type(type);
    to.bytes[row] = unsigned[at + EventAt.bytes] + unsigned[at + EventAt.bytes + 1] * HIGH_WORD;
    to.address[row] = unsigned[at + EventAt.address] + unsigned[at + EventAt.address + 1] * HIGH_WORD;
    to.crc[row] = signed[at + EventAt.crc];
    to.signature[row] = signed[at + EventAt.signature];
    to.headLow[row] = signed[at + EventAt.head];
    to.headHigh[row] = signed[at + EventAt.head + 1];
    to.tailLow[row] = signed[at + EventAt.tail];
    to.tailHigh[row] = signed[at + EventAt.tail + 1];
    to.posted[row] = signed[at + EventAt.posted];
    to.completed[row] = signed[at + EventAt.completed];
    to.time[row] = time;
    to.busy[row] = this.duration(floats[at + EventAt.busy]);
    latest[0] = Math.max(latest[0], time);
    this.row++;
    this.events++;
  }

  completion({ unsigned, floats }: Block, at: number): void {
    const event = unsigned[at + CompletionAt.event] + unsigned[at + CompletionAt.event + 1] * HIGH_WORD;
    if (event >= this.events) throw new BadRecord('completes an event that has not happened');
    if (event < this.written) return;
    const columns = this.halfOf(event);
    const row = event % WINDOW_EVENTS;
    columns.completed[row] = unsigned[at + CompletionAt.completed];
    columns.busy[row] += this.duration(floats[at + CompletionAt.busy]);
  }

  definition(kind: number, id: number, text: Buffer): void {
    this.definitions.add(kind, id, text);
  }

  finish(): void {
    while (this.written < this.events) this.writeOldest();
  }

  /** The slot has no checksum, and a kill can tear it, so one that makes no sense counts as empty. */
  blockedCall({ blocked }: Spool): BlockedCall | null {
    if (!blocked) return null;
    try {
      return this.decodeBlocked(blocked.function, blocked.operation);
    } catch (error) {
      if (error instanceof BadRecord) return null;
      throw error;
    }
  }

  private decodeBlocked(name: string, signed: Int32Array): BlockedCall {
    const { definitions } = this;
    const unsigned = new Uint32Array(signed.buffer);
    const kind = signed[0] & 0xff;
    const flags = signed[0] >>> 16;
    const call: BlockedCall = {
      function: name,
      stack: definitions.stack(unsigned[EventAt.stack]),
      since: this.clock.time(unsigned[EventAt.time], unsigned[EventAt.time + 1]),
      operation: null,
      collective: null,
    };
    if (kind === Kind.Collective) {
      const comm = definitions.comm(unsigned[EventAt.comm]).id;
      call.collective = { comm, call: definitions.call(unsigned[EventAt.type]) };
    } else if (kind === Kind.Send || kind === Kind.Receive) {
      const comm = definitions.comm(unsigned[EventAt.comm]);
      const peer = comm.peers[signed[EventAt.peer]] ?? -1;
      call.operation = {
        isSend: kind === Kind.Send,
        comm: comm.id,
        peer: flags & Flag.AnySource || peer < 0 ? null : peer,
        tag: flags & Flag.AnyTag ? null : signed[EventAt.tag],
        bytes: unsigned[EventAt.bytes] + unsigned[EventAt.bytes + 1] * HIGH_WORD,
        type: definitions.type(unsigned[EventAt.type]),
      };
    }
    return call;
  }

  private duration(ticks: number): Nanoseconds {
    return ticks > 0 && ticks < 2 ** 64 ? Math.round(ticks * this.clock.nanosecondsPerTick) : 0;
  }

  private halfOf(event: number): EventColumns {
    return this.window[Math.floor(event / WINDOW_EVENTS) % 2];
  }

  private turnWindow(): void {
    if (this.events - this.written > WINDOW_EVENTS) this.writeOldest();
    this.current = this.halfOf(this.events);
    this.row = 0;
  }

  private writeOldest(): void {
    const rows = Math.min(WINDOW_EVENTS, this.events - this.written);
    this.writer.append(this.rank, this.halfOf(this.written), rows);
    this.written += rows;
  }
}
