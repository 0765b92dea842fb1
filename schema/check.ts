import type { WorldRank } from './units.js';

/** What `collfind check --json` prints. docs/check.md explains each rule. */
export interface CheckReport {
  schemaVersion: 1;
  /** The first divergence comes first. */
  problems: Problem[];
  /** How many further disagreements were found and left out, as they follow from one of `problems`. */
  consequences: number;
  /** Where each rank was when the job ended. Empty if every rank finalized. */
  waiting: Party[];
  examined: Examined;
  warnings: string[];
}

export type Rule =
  | 'call'
  | 'root'
  | 'op'
  | 'in-place'
  | 'datatype'
  | 'count'
  | 'group'
  | 'local-leader'
  | 'remote-leader'
  | 'tag'
  | 'high'
  | 'split-type'
  | 'dims'
  | 'graph'
  | 'assert'
  | 'amode'
  | 'size'
  | 'flag'
  | 'offset'
  | 'datarep'
  | 'etype'
  | 'view'
  | 'order'
  | 'truncation'
  | 'unreceived'
  | 'payload'
  | 'deadlock';

export interface Problem {
  rule: Rule;
  /** The ranks that differ from the majority; for a message, the end that docs/check.md names. */
  ranks: WorldRank[];
  /** The whole problem in a sentence or two. */
  message: string;
  /** Such as `MPI_Bcast`; empty for a problem of messages. */
  function: string;
  communicator: string;
  /** What the ranks at fault did: the first few distinct cases. */
  actual: Party[];
  /** What they disagree with. Empty for a mistake that needs no second rank. */
  expected: Party[];
  /** How often the same lines made this mistake. The values are those of the first time. */
  occurrences: number;
}

/** Ranks that did the same thing at the same place. */
export interface Party {
  ranks: WorldRank[];
  /** In words, such as `root 4` or `sending 8 x MPI_INT`. */
  value: string;
  /** The call into MPI, then its callers. Empty where the place is unknown. */
  stack: SourceLine[];
  /** The text of the call, where its source file is at hand; otherwise empty. */
  code: string;
}

/** Unknown names are empty, and an unknown line is 0. */
export interface SourceLine {
  function: string;
  file: string;
  line: number;
  module: string;
  offset: string;
}

export interface Examined {
  ranks: number;
  /** One call on all the ranks of its communicator counts once. */
  collectives: number;
  /** Those with a collective call, windows and files included. */
  communicators: number;
  messages: number;
  complete: boolean;
}
