import type { MemberIndex } from '../../schema/units.js';
import { contents, type Span, without } from '../scene/contents.js';
import { collectingTree, type Tree } from '../scene/graph.js';
import { arrivalPlaces, directPlaces, type Layout, layOut, packedPlaces } from '../scene/layout.js';
import type { Message, Scene } from '../scene/scene.js';
import { ALL_EQUAL, type Details, type Grade, type Judge, LIKE_A_HALO, read } from './reading.js';
import { DECLARED, declaredLayout, isLikeHalo, isPlausibleTree, ownBytes, streamedPlaces } from './rooted.js';

/** Before: each member has a piece. After: one member has them all, and no other keeps what it received. */
export const judgeGather: Judge = (scene) => {
  if (!scene.hasData) return null;
  const tree = scene.view(collectingTree);
  if (tree?.isStar) return judgeDirect(scene, tree);
  return judgeStreamed(scene) ?? judgeRelayed(scene) ?? (tree && judgeBySizes(scene, tree));
};

const REUSED = 'The root receives into one reused buffer, so the trace does not show that it keeps the pieces.';

function readGather(scene: Scene, grade: Grade, root: MemberIndex, layout: Layout, details: Details) {
  return read(scene, layout.isRegular ? 'MPI_Gather' : 'MPI_Gatherv', grade, {
    root,
    receive: layout.pieces,
    ...details,
  });
}

function judgeDirect(scene: Scene, tree: Tree) {
  const layout = layOut(scene.size, tree.root, directPlaces(scene, tree.root, 'receive'));
  const conclude = (grade: Grade, details: Details) =>
    readGather(scene, grade, tree.root, layout, { isStar: true, reusesBuffers: layout.isReused, ...details });
  if (isLikeHalo(scene, tree, layout)) return conclude('mute', { unverified: [LIKE_A_HALO] });
  if (!layout.isReused) {
    const verified = ['The root receives one piece from each rank, each into a place of its own.'];
    return conclude('proven', { verified, isTight: layout.isTiled, isStructural: true });
  }
  const declared = declaredLayout(scene, tree);
  if (declared)
    return readGather(scene, 'proven', tree.root, declared, { verified: [DECLARED], isStar: true, isTight: true });
  if (scene.hasOneValue && scene.isScalar) return conclude('mute', { unverified: [ALL_EQUAL] });
  return conclude('likely', {
    verified: ['The root receives one message from each rank.'],
    unverified: [REUSED],
    alternatives: scene.hasOneSize && !scene.isText ? ['MPI_Reduce'] : [],
  });
}

function judgeStreamed(scene: Scene) {
  const star = streamedPlaces(scene, 'receive');
  const layout = star && layOut(scene.size, star.root, star.places);
  if (!layout?.isTiled || !star) return null;
  const verified = ["The root receives each rank's piece into a place of its own, in several messages."];
  return readGather(scene, 'proven', star.root, layout, { verified, isStar: true, isTight: true });
}

function judgeRelayed(scene: Scene) {
  const [root, ...others] = scene.members.filter((member) => scene.sent[member].length === 0);
  if (root === undefined || others.length > 0) return null;
  const traced = scene.view(contents);
  const owners = traced.pieces.filter((own) => own.length > 0).length;
  if (traced.relays === 0 || 2 * owners <= scene.size - 1) return null;
  const spansIn = (messages: Message[]): Span[] => messages.flatMap(({ index }) => traced.spans[index]);
  for (const member of scene.members) {
    if (member === root) continue;
    const added = without(spansIn(scene.sent[member]), spansIn(scene.received[member]));
    if (!added || added.length !== traced.pieces[member].length) return null;
    // Several messages of a member's own would be several gathers.
    if (new Set(traced.pieces[member].map(({ send }) => send)).size > 1) return null;
  }
  const layout = layOut(scene.size, root, arrivalPlaces(scene, traced, root), true);
  return readGather(scene, layout.isReused ? 'likely' : 'proven', root, layout, {
    verified: ['Each rank adds its piece to what it passes on, and CRCs show that all reach the root unchanged.'],
    unverified: layout.isReused ? [REUSED] : [],
    alternatives: layout.isReused && layout.isRegular ? ['MPI_Reduce'] : [],
    reusesBuffers: layout.isReused,
    isTight: true,
    isStructural: true,
  });
}

function judgeBySizes(scene: Scene, tree: Tree) {
  const sizes = ownBytes(tree);
  if (!sizes) return null;
  const layout = layOut(scene.size, tree.root, packedPlaces(sizes));
  return readGather(scene, isPlausibleTree(scene, tree, layout) ? 'likely' : 'hint', tree.root, layout, {
    verified: ['The messages close in on one rank, and each rank passes on more than it receives.'],
    unverified: ['The relays repack or merge the data, so CRCs do not show that they pass it on unchanged.'],
  });
}
