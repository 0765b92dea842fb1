import type { WorldRank } from './units.js';

/** The values of the `kind` column. hook/spool_format.h has the same numbers. */
export const Kind = {
  /** Stands where the send was posted. */
  Send: 1,
  /** Stands where the receive completed. */
  Receive: 2,
  /** Memory that the hook hashed to relate the send just before it to earlier receives. */
  Gap: 3,
  /** Memory that the program passed to Send_To_Self. */
  Declared: 4,
  /** The entry of a real collective call. Its `type` column holds a CallId. */
  Collective: 5,
} as const;

/** The bits of the `flags` column. hook/spool_format.h has the same numbers. */
export const Flag = {
  /** The payload is the one ascending run of memory [address, address + bytes). */
  Contiguous: 1,
  Nonblocking: 2,
  AnySource: 4,
  AnyTag: 8,
  Synchronous: 16,
  Buffered: 32,
  /** The payload could not be read, as on a device: `crc` and the samples mean nothing. */
  NoCrc: 64,
  NoSamples: 128,
  /** The message was longer than the receive; `bytes` is what fitted. */
  Truncated: 256,
  /** MPI leaves this operation's place in the matching order open, so CRCs may break ties. */
  Unordered: 512,
  /** The send starts where the rank's previous send ended, but its data was written only after that send. */
  Refilled: 1024,
  /** One half of MPI_Sendrecv or its kin. */
  Sendrecv: 2048,
} as const;

/** Every column of an event, and the array that holds it in memory. */
export const COLUMN_ARRAYS = {
  kind: Uint8Array,
  flags: Uint16Array,
  /** The world rank at the other end; -1 for events that are no message. */
  peer: Int32Array,
  /** The actual tag, also for a wildcard receive. */
  tag: Int32Array,
  comm: Uint32Array,
  stack: Uint32Array,
  type: Uint32Array,
  bytes: Float64Array,
  /** Of the first byte in typemap order. */
  address: Float64Array,
  /** CRC-32 of the payload in typemap order. */
  crc: Uint32Array,
  /** Hash of the type signature of exactly `bytes` bytes. */
  signature: Uint32Array,
  /** The payload's first and last 8 bytes, little-endian. A shorter payload is both, padded with zeros. */
  headLow: Uint32Array,
  headHigh: Uint32Array,
  tailLow: Uint32Array,
  tailHigh: Uint32Array,
  /** A counter of the rank, from 1: unique to the operation at posting, and its value at completion (0 if unknown). */
  posted: Uint32Array,
  completed: Uint32Array,
  /** Nanoseconds since the run began, by the rank's own clock: a receive's completion, otherwise the call's entry. */
  time: Float64Array,
  /** Nanoseconds spent inside MPI for the event. A wait's time is shared among the requests that it completes. */
  busy: Float32Array,
} as const;

export type ColumnName = keyof typeof COLUMN_ARRAYS;
export const COLUMN_NAMES = Object.keys(COLUMN_ARRAYS) as ColumnName[];
export type EventColumns = { [Name in ColumnName]: (typeof COLUMN_ARRAYS)[Name]['prototype'] };

/** The events of consecutive ranks, rank after rank. */
export interface EventTable extends EventColumns {
  firstRank: WorldRank;
  /** Rank `firstRank + i` has the rows from `rankStart[i]` up to `rankStart[i + 1]`. */
  rankStart: Uint32Array;
}

/** Columns of 2^n rows would put all of a row's values in one set of the processor's cache. */
const STAGGER_BYTES = 192;

/** In one piece of memory, since each large allocation sets off a garbage collection. */
export function allocateColumns(rows: number): EventColumns {
  const starts = [0];
  for (const { BYTES_PER_ELEMENT } of Object.values(COLUMN_ARRAYS))
    starts.push(starts[starts.length - 1] + Math.ceil((rows * BYTES_PER_ELEMENT) / 8) * 8 + STAGGER_BYTES);
  const memory = new ArrayBuffer(starts[starts.length - 1]);
  const columns = COLUMN_NAMES.map((name, index) => [name, new COLUMN_ARRAYS[name](memory, starts[index], rows)]);
  return Object.fromEntries(columns) as EventColumns;
}
