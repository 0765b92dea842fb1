/** What scatter and gather share: each is the other with time reversed. */
import { Flag } from '../../schema/events.js';
import type { Bytes, MemberIndex } from '../../schema/units.js';
import type { Tree } from '../scene/graph.js';
import { directPlaces, type Layout, layOut, type Place, packedPlaces } from '../scene/layout.js';
import type { Message, Scene } from '../scene/scene.js';
import { declarationsOf } from '../scene/steps.js';
import { sharesAnEnd } from '../slab/payload.js';
import { concatenateCrcs } from '../util/crc.js';
import { sum } from '../util/lists.js';
import { ALL_EQUAL, type Details, type Grade, LIKE_A_HALO, read } from './reading.js';

const DECLARED = 'The CRCs of the pieces concatenate to that of the array that the root declares.';

export interface Rooted {
  family: 'MPI_Scatter' | 'MPI_Gather';
  /** The root's end of its messages. */
  end: 'send' | 'receive';
  /** What is verified in a star, and in a tree that shows only its sizes. */
  direct: string;
  bySizes: string;
  /** What a star through one buffer amounts to; null if its data tells nothing. */
  withReusedBuffer(scene: Scene): Details | null;
}

export function readRooted(
  scene: Scene,
  { family, end }: Rooted,
  grade: Grade,
  root: MemberIndex,
  layout: Layout,
  details: Details,
) {
  return read(scene, layout.isRegular ? family : `${family}v`, grade, { root, [end]: layout.pieces, ...details });
}

export function judgeStar(scene: Scene, tree: Tree, rooted: Rooted) {
  const seen = layOut(scene.size, tree.root, directPlaces(scene, tree.root, rooted.end));
  const conclude = (grade: Grade, details: Details, layout = seen) =>
    readRooted(scene, rooted, grade, tree.root, layout, { isStar: true, reusesBuffers: layout.isReused, ...details });
  if (isLikeHalo(scene, tree, seen)) return conclude('mute', { unverified: [LIKE_A_HALO] });
  if (!seen.isReused)
    return conclude('proven', { verified: [rooted.direct], isTight: seen.isTiled, isStructural: true });
  const declared = declaredLayout(scene, tree);
  if (declared) return conclude('proven', { verified: [DECLARED], isTight: true }, declared);
  const details = rooted.withReusedBuffer(scene);
  return details ? conclude('likely', details) : conclude('mute', { unverified: [ALL_EQUAL] });
}

export function judgeStreamed(scene: Scene, rooted: Rooted) {
  const star = streamedPlaces(scene, rooted.end);
  const layout = star && layOut(scene.size, star.root, star.places);
  if (!star || !layout?.isTiled) return null;
  const verified = [rooted.direct, 'Each piece travels in several messages, which lie end to end.'];
  return readRooted(scene, rooted, 'proven', star.root, layout, { verified, isStar: true, isTight: true });
}

export function judgeBySizes(scene: Scene, tree: Tree, rooted: Rooted) {
  const sizes = ownBytes(tree);
  if (!sizes || isHandOver(scene, tree.branches[tree.root])) return null;
  const layout = layOut(scene.size, tree.root, packedPlaces(sizes));
  return readRooted(scene, rooted, isPlausibleTree(scene, tree, layout) ? 'likely' : 'hint', tree.root, layout, {
    verified: [rooted.bySizes],
    unverified: ['The relays repack or merge the data, so CRCs do not show that they pass it on unchanged.'],
  });
}

/** The root's one message has lines of its own, and joins it to the hub of all the others. That hub is the real root. */
export function isHandOver(scene: Scene, atRoot: Message[]): boolean {
  if (atRoot.length !== 1) return false;
  const { strandOf } = scene.slab;
  const [handed] = atRoot;
  const messagesOf = (member: MemberIndex) => scene.sent[member].length + scene.received[member].length;
  return (
    Math.max(messagesOf(handed.from), messagesOf(handed.to)) > 2 &&
    scene.messages.every((message) => message === handed || strandOf[message.send] !== strandOf[handed.send])
  );
}

/** The bytes that each member of a tree adds or keeps, if every relay has some. The root's are unknown. */
export function ownBytes({ stem, branches }: Tree): (Bytes | null)[] | null {
  const sizes = stem.map((message, member) => (message ? message.bytes - sum(branches[member], (m) => m.bytes) : null));
  return sizes.every((bytes, member) => bytes === null || bytes > 0 || branches[member].length === 0) ? sizes : null;
}

/** A chain could be any pipeline, and a few uneven messages chance, unless each relay leaves one end of the data as it is. */
function isPlausibleTree(scene: Scene, { isChain, stem, branches }: Tree, layout: Layout): boolean {
  if (!isChain && (layout.isRegular || scene.size > 6)) return true;
  return stem.every(
    (message, member) =>
      !message || branches[member].every((m) => sharesAnEnd(scene.slab.events, m.send, message.send)),
  );
}

/** A star in which the root handles each member's piece in several messages in a row, as for the rows of a block. */
function streamedPlaces(scene: Scene, end: 'send' | 'receive'): { root: MemberIndex; places: Place[] } | null {
  const root = end === 'send' ? scene.messages[0].from : scene.messages[0].to;
  const atRoot = end === 'send' ? scene.sent[root] : scene.received[root];
  if (atRoot.length !== scene.messages.length || atRoot.length < scene.size) return null;
  const { flags } = scene.slab.events;
  if (atRoot.some(({ send }) => flags[send] & Flag.Refilled)) return null;
  const places: Place[] = [];
  for (const place of directPlaces(scene, root, end)) {
    const last = places.at(-1);
    if (last?.peer !== place.peer) places.push(place);
    else if (last.stridedType < 0 && last.address + last.bytes === place.address) last.bytes += place.bytes;
    else return null;
  }
  return places.length === scene.size - 1 + scene.toSelf.size ? { root, places } : null;
}

/** Where the pieces of a star lie in an array that the root has declared, with its own piece, if their CRCs add up to it. */
export function declaredLayout(scene: Scene, { root, stem }: Tree): Layout | null {
  const { bytes, crc } = scene.slab.events;
  const { during, after } = declarationsOf(scene, root);
  const declared = [...during, ...after];
  for (const own of declared.length > 0 ? [undefined, ...declared.slice(-4)] : []) {
    const pieces = stem.map((message) => message?.send ?? own);
    const places: Place[] = [];
    let [end, whole] = [0, 0];
    pieces.forEach((piece, peer) => {
      if (piece === undefined) return;
      places.push({ peer, address: end, bytes: bytes[piece], stridedType: -1 });
      end += bytes[piece];
      whole = concatenateCrcs(whole, crc[piece], bytes[piece]);
    });
    if (declared.some((array) => bytes[array] === end && crc[array] === whole)) return layOut(scene.size, root, places);
  }
  return null;
}

/** The middle of three ranks in a line has a neighbour on each side, and ghost cells at both ends of its array. */
function isLikeHalo(scene: Scene, { root, isStar }: Tree, layout: Layout): boolean {
  return isStar && scene.size === 3 && root === 1 && scene.hasOneSize && (layout.isReused || !layout.isRegular);
}
