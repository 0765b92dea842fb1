import type { CollectiveName, Evidence, Operator, Safety } from './collectives.js';

/** The output of `collfind detect --json`. Later versions add fields, and never rename or remove one. */
export interface Report {
  schemaVersion: 1;
  trace: TraceSummary;
  /** Best first, with neighbour exchanges below the classic collectives. */
  candidates: Candidate[];
  hints: Hint[];
  warnings: string[];
}

export interface TraceSummary {
  ranks: number;
  events: number;
  /** Matched pairs of a send and a receive. */
  messages: number;
  bytes: number;
  unmatched: number;
  crcMismatches: number;
  /** Every rank finalized. */
  complete: boolean;
  seconds: number;
  command: string[];
}

export interface Candidate {
  id: string;
  collective: CollectiveName;
  evidence: Evidence;
  /** An instance is one call of the collective on one group. */
  instances: number;
  /** Broadcasts of a value that the group already held. */
  redundantInstances: number;
  messages: number;
  bytes: number;
  groupSize: number;
  /** The group is only part of its communicator. */
  subgroup: boolean;
  /** The first group, as ranks of its communicator. */
  members: number[];
  /** Ranks of the communicator that were the root, or that a redundant message makes an equally good one. */
  roots: number[];
  tags: { min: number; max: number };
  op: Operator | null;
  alternatives: CollectiveName[];
  verified: string[];
  unverified: string[];
  /** The routine to edit first, then the wrappers that it sends through. */
  sites: Site[];
  measuredSeconds: number;
  estimatedSavingSeconds: number;
  safety: Safety;
  replacement: string;
}

export interface Site {
  function: string;
  file: string;
  line: number;
  module: string;
  /** Hexadecimal, from the module's start. */
  offset: string;
}

export interface Hint {
  collective: CollectiveName;
  /** What is missing or in doubt. */
  reason: string;
  instances: number;
  messages: number;
  bytes: number;
  groupSize: number;
  tags: { min: number; max: number };
  sites: Site[];
}
