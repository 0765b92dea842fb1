/** What scatter and gather share: each is the other with time reversed. */
import type { Bytes } from '../../schema/units.js';
import type { Tree } from '../scene/graph.js';
import type { Layout } from '../scene/layout.js';
import type { Scene } from '../scene/scene.js';
import { sharesAnEnd } from '../slab/payload.js';
import { sum } from '../util/lists.js';

/** The bytes that each member of a tree adds or keeps, if every relay has some. The root's are unknown. */
export function ownBytes({ stem, branches }: Tree): (Bytes | null)[] | null {
  const sizes = stem.map((message, member) => (message ? message.bytes - sum(branches[member], (m) => m.bytes) : null));
  return sizes.every((bytes, member) => bytes === null || bytes > 0 || branches[member].length === 0) ? sizes : null;
}

/** A chain could be any pipeline, and a few uneven messages chance, unless each relay leaves one end of the data as it is. */
export function isPlausibleTree(scene: Scene, { isChain, stem, branches }: Tree, layout: Layout): boolean {
  if (!isChain && (layout.isRegular || scene.size > 6)) return true;
  return stem.every(
    (message, member) =>
      !message || branches[member].every((m) => sharesAnEnd(scene.slab.events, m.send, message.send)),
  );
}

/** The middle of three ranks in a line has a neighbour on each side, and ghost cells at both ends of its array. */
export function isLikeHalo(scene: Scene, { root, isStar }: Tree, layout: Layout): boolean {
  return isStar && scene.size === 3 && root === 1 && scene.hasOneSize && (layout.isReused || !layout.isRegular);
}
