import type { CollectiveName, Evidence, Operator } from '../schema/collectives.js';
import type { Bytes, CommId, CommRank, MemberIndex, Seconds, StackId, WorldRank } from '../schema/units.js';

/** What the replay makes of a trace. It is plain data, which survives a structured clone. */
export interface Findings {
  totals: Totals;
  /** In an order that depends on the trace alone. Ranking is the caller's job. */
  findings: Finding[];
  hints: NearMiss[];
  traffic: TrafficMatrix;
}

export interface Totals {
  events: number;
  /** Matched pairs, and their bytes. */
  messages: number;
  bytes: Bytes;
  /** Sends and receives with no partner. */
  unmatched: number;
  crcMismatches: number;
  /** Entries into real collectives, over all ranks. */
  collectiveCalls: number;
}

/** Bytes between blocks of `ranksPerCell` world ranks; cell `from * side + to`. */
export interface TrafficMatrix {
  side: number;
  ranksPerCell: number;
  bytes: Float64Array;
}

/** All the instances of one collective in one piece of code: one edit for the user. */
export interface Finding {
  collective: CollectiveName;
  evidence: Evidence;
  instances: number;
  /** Broadcasts of a value that the whole group still held from the instance before. */
  redundantInstances: number;
  messages: number;
  bytes: Bytes;
  /** The largest group. */
  groupSize: number;
  /** How many distinct world ranks take part. */
  participants: number;
  /** Some group is only part of its communicator. */
  subgroup: boolean;
  /** The distinct groups, up to a limit. */
  groups: Group[];
  /** Ranks that were the root, or that a redundant message makes an equally good one. */
  roots: CommRank[];
  tags: { min: number; max: number };
  op: Operator | null;
  alternatives: CollectiveName[];
  /** In plain sentences: what was established, and for a likely finding what was not. */
  verified: string[];
  unverified: string[];
  /** Some buffer is reused within an instance, where the collective needs room for every piece at once. */
  reusesBuffers: boolean;
  /** The call paths of its sends and receives, busiest first. */
  stacks: StackUse[];
  /** Time inside these calls: the mean over the ranks that take part. */
  measuredSeconds: Seconds;
  /** What keeps an instance from becoming one synchronising call; null when every instance is safe. */
  obstacle: Obstacle | null;
  /** Recorded instances that stand for the rest, the most typical first. Their weights add up to `instances`. */
  specimens: Specimen[];
}

export interface Group {
  comm: CommId;
  members: CommRank[];
}

export interface StackUse {
  stack: StackId;
  sends: number;
  receives: number;
  /** Which of its frames lies in the routine to edit; those before it are wrappers. The default is the first. */
  routineFrame?: number;
}

/** A message or real collective that leaves one rank after an instance, and that another awaits before it. */
export interface Obstacle {
  kind: 'message' | 'collective';
  from: WorldRank;
  to: WorldRank;
  tag: number;
  bytes: Bytes;
  sendStack: StackId;
  receiveStack: StackId;
  /** How many instances are obstructed. */
  instances: number;
}

export interface Specimen {
  /** How many instances, of this shape and about this size, it stands for. */
  weight: number;
  comm: CommId;
  /** World ranks, in the communicator's order. */
  members: WorldRank[];
  /** -1 for a collective with no root. */
  root: MemberIndex;
  payload: Payload;
  messages: SpecimenMessages;
}

/** The arguments of the equivalent collective call, in bytes. */
export interface Payload {
  /** The predefined type of the data; null for a mixture. */
  element: string | null;
  elementSize: Bytes;
  /** The whole of a broadcast or a reduced vector; otherwise the largest piece. */
  bytes: Bytes;
  /** The member whose buffers `send` and `receive` describe: the root where there is one. */
  viewpoint: MemberIndex;
  /** The pieces of a scatter, alltoall, reduce-scatter or neighbour exchange; a broadcast's one buffer. */
  send: Pieces | null;
  /** The pieces of a gather, allgather, alltoall or neighbour exchange. */
  receive: Pieces | null;
}

export interface Pieces {
  /** Whom each piece is for or from: every member in order, but only the neighbours in a neighbour exchange. */
  peers: MemberIndex[];
  /** Null for an own piece that never travels and whose size the layout does not give away. */
  bytes: (Bytes | null)[];
  /** From the lowest piece. Null when the pieces went through one reused buffer. */
  offsets: Bytes[] | null;
  /** The TypeId of a piece that is not contiguous; otherwise -1. */
  stridedTypes: number[];
}

/** An instance's messages, in an order that respects causality. Ranks are member indices. */
export interface SpecimenMessages {
  from: Uint32Array;
  to: Uint32Array;
  bytes: Float64Array;
  tag: Int32Array;
  /** Equal CRCs mark equal data. */
  crc: Uint32Array;
  send: SpecimenEnds;
  receive: SpecimenEnds;
}

/** The event columns of the same names, at one end of each message. */
export interface SpecimenEnds {
  posted: Uint32Array;
  completed: Uint32Array;
  flags: Uint16Array;
  stack: Uint32Array;
  time: Float64Array;
  busy: Float32Array;
}

/** Something close to a collective, kept out of the findings. */
export interface NearMiss {
  collective: CollectiveName;
  /** In a plain sentence: what is missing or in doubt. */
  reason: string;
  instances: number;
  messages: number;
  bytes: Bytes;
  groupSize: number;
  tags: { min: number; max: number };
  stacks: StackUse[];
}
