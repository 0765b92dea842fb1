import type { Bytes, MemberIndex } from '../../schema/units.js';
import { contents } from '../scene/contents.js';
import { collectingTree, isComplete } from '../scene/graph.js';
import { isClosed, phases } from '../scene/knowledge.js';
import { layOut, packedPlaces } from '../scene/layout.js';
import { fitOperators } from '../scene/operators.js';
import type { Scene } from '../scene/scene.js';
import { pieceSteps, runningSteps } from '../scene/steps.js';
import { allEqual, greatest, sum } from '../util/lists.js';
import { ALL_EQUAL, type Judge, read } from './reading.js';
import { judgeScatter } from './scatter.js';

/** Before: each member has a vector. After: each has heard from all, and is left with the one piece that it never sent. */
export const judgeReduceScatter: Judge = (scene) => {
  if (!scene.hasData || !scene.view(isClosed)) return null;
  return judgePieces(scene) ?? judgeThroughRoot(scene);
};

function judgePieces(scene: Scene) {
  if (isComplete(scene)) return null;
  const lodged = scene.members.map((member) => lodgedVectorOf(scene, member));
  if (2 * lodged.filter(Boolean).length > scene.size) return null;
  const vectors = lodged.map((vector, member) => vector ?? vectorOf(scene, member));
  if (!vectors.every((vector) => vector !== null)) return null;
  // The owners of the first and last pieces send one stretch, and the others two, which give away the vector's size.
  const inner = vectors.filter(({ hole }) => hole > 0);
  if (inner.length === 0 || inner.length === scene.size || !allEqual(inner, ({ sent, hole }) => sent + hole))
    return null;
  const bytes = inner[0].sent + inner[0].hole;
  const sizes = vectors.map(({ sent }) => bytes - sent);
  if (sizes.some((size) => size <= 0) || sum(sizes, (size) => size) !== bytes) return null;
  if (!scene.hasOneValue && 2 * scene.view(contents).relays > scene.messages.length - scene.size) return null;
  return read(scene, 'MPI_Reduce_scatter', scene.hasOneValue ? 'mute' : 'likely', {
    bytes,
    send: layOut(scene.size, -1, packedPlaces(sizes)).pieces,
    verified: ['Each rank sends every part of a vector but its own piece, and has then heard from all the others.'],
    unverified: scene.hasOneValue ? [ALL_EQUAL] : [],
    operators: fitOperators(scene, pieceSteps(scene)),
    isTight: true,
  });
}

interface Vector {
  sent: Bytes;
  hole: Bytes;
}

/** A member may hand its whole vector to another, and get back its piece. That counts as sending the rest. */
function lodgedVectorOf(scene: Scene, member: MemberIndex): Vector | null {
  if (scene.sent[member].length > 1 || scene.received[member].length > 1) return null;
  const [[whole], [piece]] = [scene.sent[member], scene.received[member]];
  return piece.from === whole.to && piece.receive > whole.send ? { sent: whole.bytes - piece.bytes, hole: 0 } : null;
}

/** A member's sends, if they lie end to end but for one hole. */
function vectorOf(scene: Scene, member: MemberIndex): Vector | null {
  const { address } = scene.slab.events;
  const sends = scene.sent[member].toSorted((a, b) => address[a.send] - address[b.send]);
  const holes = sends
    .slice(1)
    .map(({ send }, at) => address[send] - address[sends[at].send] - sends[at].bytes)
    .filter((hole) => hole !== 0);
  if (holes.length > 1 || holes[0] < 0) return null;
  return { sent: sum(sends, ({ bytes }) => bytes), hole: holes[0] ?? 0 };
}

/** One member collects whole vectors, and deals out the pieces of one. */
function judgeThroughRoot(scene: Scene) {
  const { collect, spread } = scene.view(phases) ?? {};
  const tree = collect?.hasOneSize ? collect.view(collectingTree) : null;
  if (!collect || !spread || !tree || spread.hasOneValue) return null;
  const { grade, payload } = judgeScatter(spread) ?? {};
  if (!payload?.send || grade === 'hint' || payload.element !== collect.datatype?.element) return null;
  const { bytes } = collect.messages[0];
  const others = payload.send.bytes.map((size, member) => (member === tree.root ? 0 : (size ?? 0)));
  const own = bytes - sum(others, (size) => size);
  if (own <= 0 || own > 2 * greatest(others, (size) => size) + 8 * scene.size) return null;
  if (tree.isStar && collect.addressesIn(collect.messages, 'receive') > 1) return null;
  return read(scene, 'MPI_Reduce_scatter', 'likely', {
    bytes,
    send: layOut(scene.size, -1, packedPlaces(others.with(tree.root, own))).pieces,
    verified: ['Vectors of one size close in on one rank, which sends each rank its piece of such a vector.'],
    operators: fitOperators(collect, runningSteps(collect, null)),
  });
}
