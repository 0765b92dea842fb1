/** The layout of hook/spool_format.h. A test holds the two equal. */
import { CollfindError } from '../../errors.js';

export const MAGIC = 'CFSPOOL\0';
export const VERSION = 1;
export const HEADER_BYTES = 4096;
export const NO_ID = 0xffffffff;

export const RecordKind = {
  ShortRepeat: 14,
  Repeat: 15,
  Completion: 16,
  Module: 17,
  Stack: 18,
  Comm: 19,
  Type: 20,
  Call: 21,
  Warning: 22,
} as const;
export const State = { Running: 1, Finalized: 2, Aborted: 3 } as const;

/** Offsets in bytes. */
export const HeaderAt = {
  version: 8,
  check: 12,
  rank: 16,
  worldSize: 20,
  pid: 24,
  hasSamples: 28,
  job: 32,
  host: 96,
  mpiLibrary: 224,
  started: 480,
  used: 496,
  usedCheck: 504,
  state: 512,
  stopErrno: 516,
  latest: 520,
  blocked: 536,
  blockedFunction: 544,
  blockedOperation: 584,
  seal: 672,
} as const;

/** Offsets in 32-bit words, each list ending with the length of the whole. */
export const EventAt = {
  peer: 2,
  tag: 3,
  comm: 4,
  stack: 5,
  type: 6,
  crc: 7,
  signature: 8,
  posted: 9,
  completed: 10,
  busy: 11,
  bytes: 12,
  address: 14,
  head: 16,
  tail: 18,
  time: 20,
  end: 22,
} as const;
export const RepeatAt = { crc: 2, busy: 3, timeStep: 4, postedStep: 5, head: 6, tail: 8, end: 10 } as const;
export const CompletionAt = { event: 2, completed: 4, busy: 5, end: 6 } as const;
export const DefinitionAt = { id: 2, length: 3, end: 4 } as const;
export const RECORD_CHECK = 1;

/** Limits on what a spool may claim, checked before anything is allocated for it. */
export const MAX_RANKS = 2 ** 21;
export const MAX_DEFINITION_BYTES = 2 ** 26;
export const MAX_MEMBERS_IN_ALL = 2 ** 27;

export const HIGH_WORD = 2 ** 32;

/** cf_checksum of `length` words. */
export function checksum(words: Int32Array, start: number, length: number): number {
  let sum = 0x636f6c6c;
  for (let i = 0; i < length; i++) sum = (sum + Math.imul(words[start + i], 2 * i + 1)) | 0;
  return sum;
}

/** Whether the words hold, at `check`, their own checksum as it was while that word was zero. */
export function passesChecksum(words: Int32Array, start: number, length: number, check: number): boolean {
  const stored = words[start + check];
  return ((checksum(words, start, length) - Math.imul(stored, 2 * check + 1)) | 0) === stored;
}

export function damagedSpool(path: string, cause: string): CollfindError {
  return new CollfindError('DAMAGED_SPOOL', `The spool ${path} is damaged: ${cause}.`, [
    'Copy it again from where it was recorded, or move it away to import the other ranks.',
  ]);
}

/** A record that passed its checksum and still makes no sense. The reader adds the file and the place. */
export class BadRecord extends Error {}
