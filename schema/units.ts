/** Names for the numbers that a trace is made of. */

/** A rank in MPI_COMM_WORLD. */
export type WorldRank = number;
/** A rank in one communicator, as a `root` argument would give it. */
export type CommRank = number;
/** A position in the list of a group's members. */
export type MemberIndex = number;

/** Positions in the trace's plain tables. */
export type CommId = number;
export type StackId = number;
export type FrameId = number;
export type TypeId = number;
export type CallId = number;

/** A row of an event table, and of a message table. */
export type EventIndex = number;
export type MessageIndex = number;

export type Bytes = number;
export type Nanoseconds = number;
export type Seconds = number;
