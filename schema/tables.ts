import type { Bytes, CallId, CommId, FrameId, Nanoseconds, Seconds, StackId, TypeId, WorldRank } from './units.js';

/** Everything in a trace but its events. An id is a position in its list. */
export interface TraceTables {
  run: Run;
  ranks: RankInfo[];
  communicators: Communicator[];
  /** Each stack's frames, innermost first, starting at the program's call into MPI. */
  stacks: FrameId[][];
  frames: Frame[];
  types: Datatype[];
  calls: CollectiveCall[];
}

export interface Run {
  command: string[];
  mpiLibrary: string;
  /** From the first rank's start of MPI to the last rank's end. */
  seconds: Seconds;
  /** Every rank finalized, and recorded to its end. */
  complete: boolean;
  hasSamples: boolean;
  /** What recording could not capture, in words for the user. */
  warnings: string[];
}

export interface RankInfo {
  host: string;
  events: number;
  finalized: boolean;
  /** Where a rank that did not finalize was inside MPI, if it was. */
  waiting: BlockedCall | null;
}

export interface BlockedCall {
  /** Such as `MPI_Recv` or `MPI_Waitall`. */
  function: string;
  stack: StackId;
  since: Nanoseconds;
  /** The send or receive that had not completed. A wildcard is null; a receive's `bytes` is its capacity. */
  operation: {
    isSend: boolean;
    comm: CommId;
    peer: WorldRank | null;
    tag: number | null;
    bytes: Bytes;
    type: TypeId;
  } | null;
  /** The real collective that had not completed. */
  collective: { comm: CommId; call: CallId } | null;
}

export interface Communicator {
  name: string;
  /** The function that made it, such as `MPI_Comm_split`; empty for a predefined one. */
  creator: string;
  /** World ranks, in the communicator's order. */
  members: WorldRank[];
  /** An intercommunicator's other group. */
  remoteMembers: WorldRank[] | null;
}

/** A call site. Unknown names are empty, and an unknown line is 0. */
export interface Frame {
  module: string;
  offset: number;
  function: string;
  file: string;
  line: number;
}

export interface Datatype {
  /** The one predefined type that it is made of, such as `MPI_DOUBLE`; null for a mixture. */
  element: string | null;
  elementSize: Bytes;
  size: Bytes;
  extent: Bytes;
  derived: boolean;
  /** The hook's whole description, as JSON text. */
  definition: string;
}

/** One distinct set of arguments to a real collective. */
export interface CollectiveCall {
  /** Such as `MPI_Bcast`. */
  name: string;
  /** The hook's whole description, as JSON text. */
  definition: string;
}
