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
}

/** Tests a collective's precondition and postcondition on an episode. */
export type Judge = (scene: Scene) => Reading | null;

export interface Details extends Partial<Omit<Reading, 'collective' | 'grade' | 'party' | 'payload'>> {
  /** The default is the largest piece, or else the largest message. */
  bytes?: Bytes;
  viewpoint?: MemberIndex;
  send?: Pieces;
  receive?: Pieces;
}

export function read(scene: Scene, collective: CollectiveName, grade: Grade, details: Details): Reading {
  const { root = -1, viewpoint = Math.max(root, 0), send = null, receive = null, bytes, ...rest } = details;
  const sizes =
    send || receive ? [...(send?.bytes ?? []), ...(receive?.bytes ?? [])] : scene.messages.map((m) => m.bytes);
  const { element = null, elementSize = 1 } = scene.datatype ?? {};
  return {
    collective,
    grade,
    party: scene.party,
    root,
    otherRoots: [],
    payload: { element, elementSize, bytes: bytes ?? greatest(sizes, (size) => size ?? 0), viewpoint, send, receive },
    verified: [],
    unverified: [],
    alternatives: [],
    reusesBuffers: false,
    operators: null,
    isStar: false,
    isTight: false,
    isStructural: false,
    ...rest,
  };
}

/** A collective and its "v" form are one family. */
export function familyOf(collective: CollectiveName): CollectiveName {
  return collective.replace(/v$/, '') as CollectiveName;
}

export const ALL_EQUAL = 'Every message holds the same data, so the trace cannot show what is done with it.';
export const LIKE_A_HALO = 'On so few ranks, an exchange between neighbours has the same messages.';
