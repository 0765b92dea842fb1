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
  /** The send adjoins the rank's previous send in memory, but its data was written only after that send. */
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

/** Whatever starts at a multiple of 8 bytes can be read in place, as any type of array. */
export const padded = (bytes: number) => Math.ceil(bytes / 8) * 8;

/** Columns of 2^n rows would put all of a row's values in one set of the processor's cache. */
const STAGGER_BYTES = 192;

type ColumnArray = (typeof COLUMN_ARRAYS)[ColumnName];

const roomFor = (Type: ColumnArray, rows: number) => padded(rows * Type.BYTES_PER_ELEMENT) + STAGGER_BYTES;

export function makeColumns(make: (Type: ColumnArray) => unknown): EventColumns {
  return Object.fromEntries(COLUMN_NAMES.map((name) => [name, make(COLUMN_ARRAYS[name])])) as EventColumns;
}

export function bytesOfColumns(rows: number): number {
  return Object.values(COLUMN_ARRAYS).reduce((bytes, Type) => bytes + roomFor(Type, rows), 0);
}

/** One column after another, from `start` on. */
export function columnsIn(memory: ArrayBufferLike, start: number, rows: number): EventColumns {
  let offset = start;
  return makeColumns((Type) => {
    const column = new Type(memory as ArrayBuffer, offset, rows);
    offset += roomFor(Type, rows);
    return column;
  });
}

/** In one piece of memory, since each large allocation sets off a garbage collection. */
export function allocateColumns(rows: number): EventColumns {
  return columnsIn(new ArrayBuffer(bytesOfColumns(rows)), 0, rows);
}
