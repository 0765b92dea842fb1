/** What the page is given. It is private to one page and its script; the stable format is schema/report.ts. */
import type { Party, Problem } from '../../schema/check.js';
import type { Candidate, Hint, NetworkSummary, Report, TraceSummary } from '../../schema/report.js';
import type { Bytes, Nanoseconds, WorldRank } from '../../schema/units.js';

/** The id of the element that holds the PageData. */
export const DATA_ELEMENT = 'report-data';

export interface PageData {
  /** The trace's file name, without its directory. */
  traceName: string;
  /** What prints the parts that the page has no room for, with the same ids. */
  commands: { detect: string; check: string };
  trace: Omit<TraceSummary, 'command'>;
  command: string;
  mpiLibrary: string;
  network: NetworkSummary;
  hidden: Report['hidden'];
  collectives: Listing<Entry>;
  neighbors: Listing<Entry>;
  /** Of all the classic collectives, listed or not. */
  totalSaving: { seconds: number; share: number };
  /** The same under `--at-ranks`. */
  projectedSaving: { ranks: number; seconds: number } | null;
  hints: Listing<Hint>;
  warnings: Listing<string>;
  /** Null if the check failed. */
  check: PageCheck | null;
  traffic: TrafficShare[];
  matrix: Matrix;
}

/** The first items of a list that may be too long for the page. */
export interface Listing<Item> {
  items: Item[];
  total: number;
}

type RowField =
  | 'id'
  | 'collective'
  | 'evidence'
  | 'op'
  | 'instances'
  | 'groupSize'
  | 'bytes'
  | 'measuredSeconds'
  | 'estimatedSavingSeconds'
  | 'estimatedSavingShare'
  | 'projection'
  | 'safety'
  | 'sites';

/** A row of the ranked list. */
export interface Entry extends Pick<Candidate, RowField> {
  alreadyOptimal: boolean;
  /** Null once the page has no room left. */
  details: Details | null;
}

export interface Details extends Omit<Candidate, RowField> {
  diagram: Diagram | null;
}

/** One instance, or a part of a large one. */
export interface Diagram {
  lanes: WorldRank[];
  root: WorldRank | null;
  /** By the step in which they leave. */
  arrows: Arrow[];
  pieces: Piece[];
  /** The instance before it was thinned. */
  whole: { ranks: number; messages: number; steps: number };
  /** Some recorded times were put forward, so that no message arrives before it leaves. */
  clocksCorrected: boolean;
}

/** Data that one or more messages carry. */
export interface Piece {
  bytes: Bytes;
  /** The two other pieces that make it up, in order; empty if none are known. */
  parts: number[];
}

export type BothEnds<Value> = [send: Value, receive: Value];

export interface Arrow {
  /** Positions in `lanes`. */
  from: number;
  to: number;
  bytes: Bytes;
  tag: number;
  /** A position in `pieces`. Null for a message that is empty or was not hashed. */
  piece: number | null;
  step: BothEnds<number>;
  /** From the first send that is shown. */
  time: BothEnds<Nanoseconds>;
  /** Inside MPI: after the send's time, and before the receive's. */
  busy: BothEnds<Nanoseconds>;
}

export interface PageCheck {
  problems: Listing<PageProblem>;
  consequences: number;
  waiting: Listing<PageParty>;
  /** In a sentence. */
  examined: string;
}

export interface PageProblem extends Pick<Problem, 'rule' | 'message' | 'occurrences'> {
  /** The ranks at fault, in words. */
  ranks: string;
  actual: PageParty[];
  expected: PageParty[];
}

export interface PageParty extends Pick<Party, 'value' | 'code'> {
  ranks: string;
  /** The call into MPI, then its nearest callers. */
  places: string[];
}

export interface TrafficShare {
  kind: 'proven' | 'likely' | 'neighbor' | 'other';
  messages: number;
  bytes: Bytes;
}

/** Bytes between blocks of `ranksPerCell` world ranks; cell `from * side + to`. */
export interface Matrix {
  side: number;
  ranksPerCell: number;
  bytes: Bytes[];
}
