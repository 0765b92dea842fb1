/** Reads the hook's description of a collective call. docs/check.md has the format. */
import type { CollectiveCall } from '../../schema/tables.js';
import type { Bytes } from '../../schema/units.js';

/** A list of numbers, as runs of [first, count, stride]. */
export type Runs = [number, number, number][];

export interface TypeSummary {
  signature: string;
  size: Bytes;
  /** Equal for types of which endless arrays have the same signature. */
  pattern: number;
  /** Names the type's row in the trace. Never compared, as ranks may lay out one signature differently. */
  checksum?: number;
}

/** One count and type for all peers, a count for each, or a count and a type for each. */
export interface BufferArguments {
  count?: number;
  counts?: Runs;
  type?: TypeSummary | null;
  types?: [TypeSummary | null, number][];
}

export interface Call {
  name: string;
  /** Calls match when these are equal: the name without `_c`. */
  function: string;
  /** What the blocking, nonblocking and persistent forms share, in lower case: `bcast`, `neighbor_alltoallv`. */
  family: string;
  numbers: Partial<Record<(typeof NUMBERS)[number], number>>;
  /** Constants and flags, as they are written. */
  words: Partial<Record<(typeof WORDS)[number], string>>;
  lists: Partial<Record<(typeof LISTS)[number], Runs>>;
  buffers: Partial<Record<(typeof BUFFERS)[number], BufferArguments>>;
}

// biome-ignore format: a list of names reads better filled
const NUMBERS = [
  'root', 'localLeader', 'remoteLeader', 'tag', 'splitType', 'size', 'offset', 'displacement', 'granule',
] as const;
// biome-ignore format: a list of names reads better filled
const WORDS = [
  'root', 'op', 'inPlace', 'high', 'reorder', 'noPrecede', 'noSucceed', 'amode', 'flag', 'whence', 'datarep',
] as const;
// biome-ignore format: a list of names reads better filled
const LISTS = [
  'group', 'dims', 'periods', 'remainDims', 'index', 'edges', 'sources', 'destinations', 'etypeBounds', 'filetypeBounds',
] as const;
const BUFFERS = ['data', 'send', 'receive', 'etype', 'filetype'] as const;

const MAX_LIST_LENGTH = 1 << 24;

export class MalformedCall extends Error {}

export function parseCall({ name, definition }: CollectiveCall): Call {
  const fields = parseObject(definition);
  const pick = <Value>(names: readonly string[], read: (value: unknown) => Value | undefined) =>
    Object.fromEntries(names.filter((field) => field in fields).map((field) => [field, read(fields[field])]));
  const plain = name.replace(/_c$/, '');
  return {
    name,
    function: plain,
    family: plain.replace(/^MPI_(I(?!nter))?|_init$/g, '').toLowerCase(),
    numbers: pick(NUMBERS, (value) => (typeof value === 'number' ? value : undefined)),
    words: pick(WORDS, (value) => (typeof value === 'string' || typeof value === 'boolean' ? `${value}` : undefined)),
    lists: pick(LISTS, readRuns),
    buffers: pick(BUFFERS, readBuffer),
  };
}

export function expand(runs: Runs = []): number[] {
  const values: number[] = [];
  for (const [first, count, stride] of runs) {
    for (let i = 0; i < count; i++) values.push(first + i * stride);
  }
  return values;
}

function parseObject(json: string): Record<string, unknown> {
  try {
    return readObject(JSON.parse(json));
  } catch {
    throw new MalformedCall();
  }
}

function readObject(value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null) throw new MalformedCall();
  return value as Record<string, unknown>;
}

function readInteger(value: unknown): number {
  if (!Number.isInteger(value)) throw new MalformedCall();
  return value as number;
}

/** Runs of any kind have their length second, which is checked before anything is expanded. */
function readRepeats(value: unknown): unknown[][] {
  if (!Array.isArray(value) || !value.every(Array.isArray)) throw new MalformedCall();
  const length = value.reduce((sum, run) => sum + (readInteger(run[1]) < 0 ? Infinity : run[1]), 0);
  if (length > MAX_LIST_LENGTH) throw new MalformedCall();
  return value;
}

function readRuns(value: unknown): Runs {
  return readRepeats(value).map(([first, count, stride]) => [readInteger(first), count as number, readInteger(stride)]);
}

function readType(value: unknown): TypeSummary | null {
  if (value === null) return null;
  const { signature, size, pattern, checksum } = readObject(value);
  if (typeof signature !== 'string') throw new MalformedCall();
  const summary = { signature, size: readInteger(size), pattern: readInteger(pattern) };
  return checksum === undefined ? summary : { ...summary, checksum: readInteger(checksum) };
}

function readBuffer(value: unknown): BufferArguments {
  const { count, counts, type, types } = readObject(value);
  if (counts === undefined) return { count: readInteger(count), type: readType(type) };
  if (types === undefined) return { counts: readRuns(counts), type: readType(type) };
  return {
    counts: readRuns(counts),
    types: readRepeats(types).map(([each, repeats]) => [readType(each), repeats as number]),
  };
}
