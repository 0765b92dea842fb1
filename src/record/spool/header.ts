import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { CollfindError } from '../../errors.js';
import { systemCause } from '../../system-cause.js';
import { formatCount } from '../../text.js';
import {
  checksum,
  damagedSpool,
  EventAt,
  HEADER_BYTES,
  HeaderAt,
  MAGIC,
  MAX_RANKS,
  passesChecksum,
  State,
  VERSION,
} from './format.js';

export interface ClockReading {
  ticks: bigint;
  realtimeNanoseconds: bigint;
}

export interface Spool {
  path: string;
  rank: number;
  worldSize: number;
  hasSamples: boolean;
  job: string;
  host: string;
  mpiLibrary: string;
  started: ClockReading;
  latest: ClockReading;
  /** Bytes of records. */
  used: number;
  /** The same, or the start of the last record if a kill fell between the two stores that commit it. */
  usedBefore: number;
  state: number;
  stopErrno: number;
  /** The MPI call in progress, and the words of the cf_event that it awaits. */
  blocked: { function: string; operation: Int32Array } | null;
}

export function readSpoolHeader(path: string): Spool {
  const { bytes, size } = readStart(path);
  if (!MAGIC.startsWith(bytes.toString('latin1', 0, Math.min(size, MAGIC.length)))) {
    throw notASpool(path, 'it does not start as one');
  }
  if (size < HEADER_BYTES) throw damagedSpool(path, size === 0 ? 'it is empty' : 'it is truncated within its header');
  const version = bytes.readUInt32LE(HeaderAt.version);
  if (version > VERSION) {
    const message = `${path} is in spool format ${version}, which is newer than this collfind: it reads format ${VERSION}.`;
    throw new CollfindError('NEWER_SPOOL', message, ['Import it with the collfind that built the hook.']);
  }
  const words = new Int32Array(bytes.buffer);
  const seal = words[HeaderAt.seal / 4];
  const sealHolds = seal === 0 || seal === checksum(words, HeaderAt.used / 4, (HeaderAt.blocked - HeaderAt.used) / 4);
  if (!sealHolds || !passesChecksum(words, 0, HeaderAt.used / 4, HeaderAt.check / 4)) {
    throw damagedSpool(path, 'its header fails its checksum');
  }
  const spool = decode(path, bytes, words);
  const fault = faultOf(spool, size);
  if (fault) throw damagedSpool(path, fault);
  return spool;
}

/** True of a spool whose process was killed in the instant between making the file and filling in its header. */
export function isBlank(path: string): boolean {
  const { bytes, size } = readStart(path);
  return size <= HEADER_BYTES && bytes.every((byte) => byte === 0);
}

function decode(path: string, bytes: Buffer, words: Int32Array): Spool {
  const text = (start: number, end: number) => bytes.toString('utf8', start, end).split('\0')[0];
  const clock = (at: number) => ({
    ticks: bytes.readBigUInt64LE(at),
    realtimeNanoseconds: bytes.readBigUInt64LE(at + 8),
  });
  const operation = HeaderAt.blockedOperation / 4;
  return {
    path,
    rank: bytes.readInt32LE(HeaderAt.rank),
    worldSize: bytes.readInt32LE(HeaderAt.worldSize),
    hasSamples: bytes.readUInt32LE(HeaderAt.hasSamples) !== 0,
    job: text(HeaderAt.job, HeaderAt.host),
    host: text(HeaderAt.host, HeaderAt.mpiLibrary),
    mpiLibrary: text(HeaderAt.mpiLibrary, HeaderAt.started),
    started: clock(HeaderAt.started),
    latest: clock(HeaderAt.latest),
    used: Number(BigInt.asUintN(64, ~bytes.readBigUInt64LE(HeaderAt.usedCheck))),
    usedBefore: Number(bytes.readBigUInt64LE(HeaderAt.used)),
    state: bytes.readUInt32LE(HeaderAt.state),
    stopErrno: bytes.readUInt32LE(HeaderAt.stopErrno),
    blocked: bytes.readUInt32LE(HeaderAt.blocked)
      ? {
          function: text(HeaderAt.blockedFunction, HeaderAt.blockedOperation),
          operation: words.slice(operation, operation + EventAt.end),
        }
      : null,
  };
}

function faultOf({ rank, worldSize, state, used, usedBefore }: Spool, size: number): string | null {
  if (worldSize > MAX_RANKS) return `it claims ${formatCount(worldSize)} ranks, over the limit of ${MAX_RANKS}`;
  if (rank < 0 || rank >= worldSize) return `it claims to be rank ${rank} of ${worldSize}`;
  if (state < State.Running || state > State.Aborted) return `its header has the unknown state ${state}`;
  const mayDiffer = state !== State.Finalized && usedBefore < used && HEADER_BYTES + used <= size;
  if (used % 8 !== 0 || (used !== usedBefore && !mayDiffer)) return 'the length in its header fails its check';
  if (HEADER_BYTES + used > size) {
    return `it is truncated, to ${formatCount(size)} of ${formatCount(HEADER_BYTES + used)} bytes`;
  }
  return null;
}

function readStart(path: string): { bytes: Buffer; size: number } {
  const stats = readingSpool(path, () => statSync(path));
  // Opening a pipe would wait for ever.
  if (!stats.isFile()) throw notASpool(path, 'it is not a regular file');
  const bytes = Buffer.alloc(HEADER_BYTES);
  const file = readingSpool(path, () => openSync(path, 'r'));
  try {
    readingSpool(path, () => readSync(file, bytes));
  } finally {
    closeSync(file);
  }
  return { bytes, size: stats.size };
}

export function readingSpool<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw new CollfindError('UNREADABLE_SPOOL', `Cannot read ${path}: ${systemCause(error)}.`, [
      'Check the path and its permissions.',
    ]);
  }
}

function notASpool(path: string, cause: string): CollfindError {
  return new CollfindError('NOT_A_SPOOL', `${path} is not a collfind spool: ${cause}.`, [
    'Move it out of the spool directory.',
  ]);
}
