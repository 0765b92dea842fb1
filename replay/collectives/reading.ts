import type { CollectiveName } from '../../schema/collectives.js';
import type { Bytes, MemberIndex } from '../../schema/units.js';
import type { Payload, Pieces } from '../findings.js';
import type { OperatorFit } from '../scene/operators.js';
import type { Party, Scene } from '../scene/scene.js';
import { greatest } from '../util/lists.js';

/**
 * Beside the grades that users see, a reading may be `mute`: the shape is right, but this instance would look the same
 * if it were something else. It counts only where the same code has a better instance, and is a hint otherwise.
 */
export type Grade = 'proven' | 'likely' | 'mute' | 'hint';

/** What one episode is taken to be. */
export interface Reading {
  collective: CollectiveName;
  grade: Grade;
  party: Party;
  /** -1 for a collective with no root. */
  root: MemberIndex;
  otherRoots: MemberIndex[];
  payload: Payload;
  verified: string[];
  /** For a mute reading or a hint, the first sentence is the reason. */
  unverified: string[];
  alternatives: CollectiveName[];
  reusesBuffers: boolean;
  operators: OperatorFit | null;
  /** Of a broadcast that travels in pieces. */
  wholeCrc?: number;
  /** One member talks to the others, who talk to nobody else. Any loop of sends has that shape. */
  isStar: boolean;
  /** CRCs or addresses tie the messages together, so they are no accident even among other traffic. */
  isTight: boolean;
  /** It follows from addresses and links alone, so it holds for every episode that has the same ones. */
  isStructural: boolean;
  /** The judge whose word ended the search for a reading, if one did. */
  decidedBy: Judge | null;
}

/** Tests a collective's precondition and postcondition on an episode. */
export type Judge = (scene: Scene) => Reading | null;

export interface Details extends Partial<Omit<Reading, 'collective' | 'grade' | 'party' | 'payload' | 'decidedBy'>> {
  /** The default is the largest piece, or else the largest message. */
  bytes?: Bytes;
  viewpoint?: MemberIndex;
  send?: Pieces;
  receive?: Pieces;
}

/** Field by field, as V8 takes longer over a spread than most judges do over an episode. */
export function read(scene: Scene, collective: CollectiveName, grade: Grade, details: Details): Reading {
  const { root = -1, viewpoint = Math.max(root, 0), send = null, receive = null } = details;
  const largestOf = (pieces: Pieces | null) => greatest(pieces?.bytes ?? [], (size) => size ?? 0);
  const bytes =
    details.bytes ??
    (send || receive ? Math.max(largestOf(send), largestOf(receive)) : greatest(scene.messages, (m) => m.bytes));
  const { element = null, elementSize = 1 } = scene.datatype ?? {};
  return {
    collective,
    grade,
    party: scene.party,
    root,
    otherRoots: details.otherRoots ?? [],
    payload: { element, elementSize, bytes, viewpoint, send, receive },
    verified: details.verified ?? [],
    unverified: details.unverified ?? [],
    alternatives: details.alternatives ?? [],
    reusesBuffers: details.reusesBuffers ?? false,
    operators: details.operators ?? null,
    wholeCrc: details.wholeCrc,
    isStar: details.isStar ?? false,
    isTight: details.isTight ?? false,
    isStructural: details.isStructural ?? false,
    decidedBy: null,
  };
}

/** A collective and its "v" form are one family. */
export function familyOf(collective: CollectiveName): CollectiveName {
  return collective.replace(/v$/, '') as CollectiveName;
}

export const ALL_EQUAL = 'Every message holds the same data, so the trace cannot show what is done with it.';
export const LIKE_A_HALO = 'On so few ranks, an exchange between neighbours has the same messages.';
