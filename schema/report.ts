import type { CollectiveName, Evidence, Operator, Safety } from './collectives.js';

/** The output of `collfind detect --json`. Later versions add fields, and never rename or remove one. */
export interface Report {
  schemaVersion: 1;
  trace: TraceSummary;
  /** The network that every saving is modelled on. */
  network: NetworkSummary;
  /** Best first, with neighbour exchanges below the classic collectives. */
  candidates: Candidate[];
  hints: Hint[];
  /** What the filters by collective and evidence left out. */
  hidden: { candidates: number; hints: number };
  warnings: string[];
}

export interface TraceSummary {
  ranks: number;
  events: number;
  /** Matched pairs of a send and a receive. */
  messages: number;
  bytes: number;
  /** The messages that belong to a candidate, shown or hidden, and their bytes. */
  explainedMessages: number;
  explainedBytes: number;
  /** Entries into real collectives, over all ranks. */
  collectiveCalls: number;
  unmatched: number;
  crcMismatches: number;
  /** Every rank finalized. */
  complete: boolean;
  seconds: number;
  command: string[];
}

export interface NetworkSummary {
  /** The machine file; null for the default network. */
  file: string | null;
  /** In words, with its latency and bandwidth. */
  description: string;
  /** The run's length on this network: `trace.seconds`, plus what the candidates take beyond their measured time. */
  runSeconds: number;
}

export interface Candidate {
  /** Its place in the unfiltered ranking: c1, c2 and so on. */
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
  /** In plain sentences: what was established, and for a likely candidate what was not. */
  verified: string[];
  unverified: string[];
  /** The routine to edit first, then the wrappers that it sends through. */
  sites: Site[];
  /** Time inside these calls, waiting included: the mean over the ranks that take part. */
  measuredSeconds: number;
  /** What the collective takes off the run, on the modelled network. Never negative. */
  estimatedSavingSeconds: number;
  /** The saving over `network.runSeconds`, from 0 to 1. */
  estimatedSavingShare: number;
  model: SavingModel;
  /** The saving in a job of `--at-ranks` ranks; null without that flag. */
  projection: SavingPoint | null;
  /** Saving against the job's size, ascending. It starts at the recorded size; all later points are projections. */
  savingCurve: SavingPoint[];
  safety: Safety;
  /** Safety in plain sentences, with the message that is in the way. */
  safetyNote: string;
  obstacle: SafetyObstacle | null;
  /** What else changes with the collective, such as its memory or the order of a floating-point sum. */
  cautions: string[];
  /** Source text, often of several lines, for the most typical instance. */
  replacement: string;
  replacementLanguage: Language;
  /** The lines that the replacement stands in for; empty where the source is not at hand. */
  source: SourceExcerpt[];
}

export type Language = 'c' | 'fortran' | 'python';

/** Both versions on the modelled network, over all instances, with every member starting at once. */
export interface SavingModel {
  handWrittenSeconds: number;
  collectiveSeconds: number;
  /** The best standard algorithm for the most typical instance, such as `binomial tree`. */
  algorithm: string;
  /** No standard algorithm is faster: the gain is simpler code. */
  alreadyOptimal: boolean;
  /** How the hand-written messages are taken to grow in a projection. */
  shape: Shape;
  /** The comparison in plain sentences. */
  summary: string;
}

/** A star or a chain takes a step for each rank, and a tree one for each doubling. Neighbours stay as many. */
export type Shape = 'star' | 'chain' | 'tree' | 'neighbors';

export interface SavingPoint {
  /** The size of the whole job. */
  ranks: number;
  /** The size that the group is taken to have in it. */
  groupSize: number;
  savingSeconds: number;
}

/** A message or real collective that leaves one rank after an instance, and that another awaits before it. */
export interface SafetyObstacle {
  kind: 'message' | 'collective';
  /** World ranks. */
  from: number;
  to: number;
  tag: number;
  bytes: number;
  /** How many instances are obstructed. */
  instances: number;
  sendSite: Site | null;
  receiveSite: Site | null;
}

export interface SourceExcerpt {
  file: string;
  /** The number of `lines[0]`, from 1. */
  firstLine: number;
  lines: string[];
  /** The numbers of the lines that send or receive. */
  marked: number[];
}

/** A call site. Unknown names are empty, and an unknown line is 0. */
export interface Site {
  function: string;
  file: string;
  line: number;
  module: string;
  /** Hexadecimal, from the module's start. */
  offset: string;
}

/** Something close to a collective, kept out of the candidates. */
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
