/** A replacement, before it is spelled in any language. */
import type { Datatype } from '../../../schema/tables.js';
import type { Bytes } from '../../../schema/units.js';

export interface Plan {
  /** Sentences that go above the code, as a comment. */
  notes: string[];
  /** More of them, on counts, types and buffers, which a call on Python objects does without. */
  bufferNotes: string[];
  /** The communicator that the messages used. */
  comm: 'MPI_COMM_WORLD' | 'comm';
  /** How to split it into `group`, where only some of its ranks take part. */
  split: Split | null;
  /** The call runs on `neighbors`, a graph topology. */
  graph: boolean;
  types: DerivedType[];
  /** Constant arrays of counts and displacements, by name. */
  arrays: Map<string, number[]>;
  call: Call;
  /** The root's call, where its buffer is laid out unlike the others'. */
  rootCall: Call | null;
}

export interface Call {
  /** As C spells it, such as `MPI_Bcast`. */
  name: string;
  /** What is sent, then what is received. */
  buffers: BufferArgument[];
  /** An operator's name, or a variable's. */
  op: string | null;
  root: number | 'root' | null;
}

export interface BufferArgument {
  name: string;
  /** A number, an array's name, or the calling rank's entry of an array. */
  count: number | string | { ownEntryOf: string };
  displacements?: string;
  /** A predefined type's name, or a variable's. */
  type: string;
}

/** The simplest equal of a recorded type, with its first byte at displacement 0. */
export interface DerivedType {
  name: string;
  recorded: Datatype;
  /** The extent to resize it to, so that consecutive pieces interleave. */
  extent?: Bytes;
}

/** The color of each rank in MPI_Comm_split. */
export type Split =
  | { kind: 'blocks'; size: number }
  | { kind: 'cycle'; length: number }
  | RankRange
  /** From the array `colors`, where a negative entry takes no part. */
  | { kind: 'table' }
  /** From the variable `color`, which the user sets. */
  | { kind: 'variable' };

/** One that reaches the communicator's end has no `last`, so that the code holds at any size. */
export interface RankRange {
  kind: 'range';
  first: number;
  last: number | null;
  step: number;
}

/** A longer array is described, and left for the program to fill. */
export const MAX_LISTED = 128;

export function listed(values: (number | string)[], limit = 16): string {
  return `{${values.slice(0, limit).join(', ')}${values.length > limit ? ', ...' : ''}}`;
}

/** Declares the array, or where it is too long says what it held. */
export function addArray(plan: Plan, name: string, values: number[]): string {
  if (values.length <= MAX_LISTED) plan.arrays.set(name, values);
  else plan.bufferNotes.push(`Fill ${name}, one entry for each rank. It was ${listed(values)}.`);
  return name;
}

export function communicatorOf(plan: Plan): string {
  if (plan.graph) return 'neighbors';
  return plan.split ? 'group' : plan.comm;
}

/** Whether the call needs the caller's rank in its own communicator. */
export function needsMemberRank(plan: Plan): boolean {
  return plan.rootCall !== null || plan.call.buffers.some(({ count }) => typeof count === 'object');
}
