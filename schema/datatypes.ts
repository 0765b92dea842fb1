import type { Language, Site } from './report.js';
import type { Bytes, Seconds, TypeId } from './units.js';

/** What `collfind datatypes --json` prints. docs/datatypes.md explains it. */
export interface DatatypeReport {
  schemaVersion: 1;
  /** Those that carried the most bytes come first. */
  types: DatatypeUse[];
  /** Of the whole trace, however few types are listed. */
  examined: { ranks: number; derivedTypes: number; sentBytes: Bytes; derivedSentBytes: Bytes; complete: boolean };
  /** What the timings were taken with; null if none was. */
  measuredWith: { mpiLibrary: string; processes: number } | null;
  warnings: string[];
}

/** A derived type. Types that were built by the same calls with the same arguments are one. */
export interface DatatypeUse {
  /** `t1`, `t2` and so on, by traffic. */
  id: string;
  /** Its row in the `types` table of `collfind query`. */
  typeId: TypeId;
  /** From the outside in, such as `resized(vector(MPI_INT))`. */
  constructors: string;
  /** Of one element, such as `3 x MPI_INT, MPI_DOUBLE`. */
  signature: string;
  size: Bytes;
  extent: Bytes;
  sent: Traffic;
  received: Traffic;
  /** The few that used it most, those that send first. Each is the call into MPI, then its nearest callers. */
  callPaths: Site[][];
  /** The words that describe it; null if it is too large to examine. */
  cost: number | null;
  /** Null if no cheaper form was found. */
  suggestion: Suggestion | null;
}

export interface Traffic {
  messages: number;
  /** Each rank's call of a real collective counts. */
  collectiveCalls: number;
  bytes: Bytes;
}

/** A cheaper type with the same typemap, lower bound and extent. */
export interface Suggestion {
  constructors: string;
  cost: number;
  language: Language;
  /** Builds and commits it in the variable `newtype`. */
  code: string;
  /** What to know before using it. */
  notes: string[];
  timing: Timing | null;
}

/** The median time of one message, in each form. */
export interface Timing {
  bytes: Bytes;
  originalSeconds: Seconds;
  suggestedSeconds: Seconds;
  /** `neither` unless one form won nearly every round, by more than 10% in the median. */
  faster: 'original' | 'suggested' | 'neither';
}
