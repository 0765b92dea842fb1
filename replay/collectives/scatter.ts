import type { MemberIndex } from '../../schema/units.js';
import { contents, type Span, without } from '../scene/contents.js';
import { spreadingTree, starters, type Tree } from '../scene/graph.js';
import { directPlaces, type Layout, layOut, type Place, packedPlaces, placeOf } from '../scene/layout.js';
import type { Message, Scene } from '../scene/scene.js';
import { sum } from '../util/lists.js';
import { ALL_EQUAL, type Details, type Grade, type Judge, LIKE_A_HALO, read } from './reading.js';
import { DECLARED, declaredLayout, isLikeHalo, isPlausibleTree, ownBytes, streamedPlaces } from './rooted.js';

/** Before: one member has all the data. After: each of the others keeps a piece that nobody else keeps. */
export const judgeScatter: Judge = (scene) => {
  if (!scene.hasData) return null;
  const tree = scene.view(spreadingTree);
  if (tree?.isStar) return judgeDirect(scene, tree);
  return judgeStreamed(scene) ?? judgeRelayed(scene) ?? (tree && judgeBySizes(scene, tree));
};

function readScatter(scene: Scene, grade: Grade, root: MemberIndex, layout: Layout, details: Details) {
  return read(scene, layout.isRegular ? 'MPI_Scatter' : 'MPI_Scatterv', grade, {
    root,
    send: layout.pieces,
    ...details,
  });
}

function judgeDirect(scene: Scene, tree: Tree) {
  const layout = layOut(scene.size, tree.root, directPlaces(scene, tree.root, 'send'));
  const conclude = (grade: Grade, details: Details) =>
    readScatter(scene, grade, tree.root, layout, { isStar: true, reusesBuffers: layout.isReused, ...details });
  if (isLikeHalo(scene, tree, layout)) return conclude('mute', { unverified: [LIKE_A_HALO] });
  if (!layout.isReused) {
    const verified = ['The root sends each rank a different part of its memory.'];
    return conclude('proven', { verified, isTight: layout.isTiled, isStructural: true });
  }
  const declared = declaredLayout(scene, tree);
  if (declared)
    return readScatter(scene, 'proven', tree.root, declared, { verified: [DECLARED], isStar: true, isTight: true });
  if (scene.hasOneValue) return conclude('mute', { unverified: [ALL_EQUAL] });
  const doubt =
    scene.addressesIn(scene.messages, 'send') < scene.messages.length
      ? 'The pieces leave through one reused buffer, so the trace does not show that they exist at the same time.'
      : "The pieces overlap in the root's memory, which a scatter should not read twice.";
  return conclude('likely', {
    verified: ['The root sends each rank one message, with different data.'],
    unverified: [doubt],
  });
}

function judgeStreamed(scene: Scene) {
  const star = streamedPlaces(scene, 'send');
  const layout = star && layOut(scene.size, star.root, star.places);
  if (!layout?.isTiled || !star) return null;
  const verified = ['The root sends each rank a different part of its memory, in several messages.'];
  return readScatter(scene, 'proven', star.root, layout, { verified, isStar: true, isTight: true });
}

function judgeRelayed(scene: Scene) {
  const [root, ...others] = scene.view(starters);
  if (root === undefined || others.length > 0 || scene.received[root].length > 0) return null;
  const { spans, pieces, relays } = scene.view(contents);
  if (relays === 0 || pieces.some((own, member) => own.length > 0 && member !== root)) return null;
  const spansIn = (messages: Message[]): Span[] => messages.flatMap(({ index }) => spans[index]);
  if (spansIn(scene.sent[root]).length !== pieces[root].length) return null;
  const places: Place[] = [];
  for (const member of scene.members) {
    if (member === root) continue;
    const kept = without(spansIn(scene.received[member]), spansIn(scene.sent[member]));
    if (!kept || kept.length > 1) return null;
    const [{ piece, offset } = { piece: pieces[root][0], offset: 0 }] = kept;
    places.push(
      placeOf(
        scene,
        piece.send,
        member,
        offset,
        sum(kept, ({ bytes }) => bytes),
      ),
    );
  }
  if (2 * places.filter(({ bytes }) => bytes > 0).length <= places.length) return null;
  const layout = layOut(scene.size, root, places, true);
  return readScatter(scene, layout.isReused ? 'likely' : 'proven', root, layout, {
    verified: ["Each rank keeps one piece of the root's data, and CRCs show that it passes on the rest unchanged."],
    unverified: layout.isReused ? ['The pieces leave the root through one reused buffer.'] : [],
    reusesBuffers: layout.isReused,
    isTight: true,
    isStructural: true,
  });
}

function judgeBySizes(scene: Scene, tree: Tree) {
  const sizes = ownBytes(tree);
  if (!sizes) return null;
  const layout = layOut(scene.size, tree.root, packedPlaces(sizes));
  return readScatter(scene, isPlausibleTree(scene, tree, layout) ? 'likely' : 'hint', tree.root, layout, {
    verified: ['The data spreads from one rank, and each rank passes on less than it receives.'],
    unverified: ['The relays repack the data, so CRCs do not show that they pass it on unchanged.'],
  });
}
