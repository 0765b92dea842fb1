import type { Communicator } from '../../schema/tables.js';
import type { CommRank, StackId, WorldRank } from '../../schema/units.js';
import type { Call } from './calls.js';
import type { Claim } from './claims.js';

/** A rank's place in a communicator. Side 1 is the second group of an intercommunicator. */
export interface Seat {
  rank: WorldRank;
  index: CommRank;
  side: 0 | 1;
}

/** One rank's call. */
export interface Entry extends Seat {
  call: Call;
  stack: StackId;
}

/** The calls that MPI matches with each other. Ranks that did not get that far, or were not recording, are absent. */
export interface Instance {
  comm: Communicator;
  entries: Entry[];
}

export function seatsOf({ members, remoteMembers }: Communicator): Seat[] {
  return [members, remoteMembers ?? []].flatMap((group, side) =>
    group.map((rank, index) => ({ rank, index, side: side as 0 | 1 })),
  );
}

/** The ranks that a seat's `root` and counts refer to. */
export function peersOf({ members, remoteMembers }: Communicator, { side }: Seat): WorldRank[] {
  return remoteMembers && side === 0 ? remoteMembers : members;
}

export function groupOf({ members, remoteMembers }: Communicator, { side }: Seat): WorldRank[] {
  return remoteMembers && side === 1 ? remoteMembers : members;
}

export function isRoot({ remoteMembers }: Communicator, { call, index }: Entry): boolean {
  return remoteMembers ? call.words.root === 'MPI_ROOT' : call.numbers.root === index;
}

export function claimOf({ rank, stack }: Entry, value: string, key?: string): Claim {
  return { rank, stack, value, key };
}
