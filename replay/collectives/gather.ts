import { contents, type Span, without } from '../scene/contents.js';
import { collectingTree } from '../scene/graph.js';
import { arrivalPlaces, layOut } from '../scene/layout.js';
import type { Message, Scene } from '../scene/scene.js';
import type { Judge } from './reading.js';
import { isHandOver, judgeBySizes, judgeStar, judgeStreamed, type Rooted, readRooted } from './rooted.js';

const REUSED = 'The root receives into one reused buffer, so the trace does not show that it keeps the pieces.';

const GATHER: Rooted = {
  family: 'MPI_Gather',
  end: 'receive',
  direct: 'The root receives the piece of each rank into a place of its own.',
  bySizes: 'The messages close in on one rank, and each rank passes on more than it receives.',
  withReusedBuffer: (scene) =>
    scene.hasOneValue && scene.isScalar
      ? null
      : {
          verified: ['The root receives one message from each rank.'],
          unverified: [REUSED],
          alternatives: scene.hasOneSize && !scene.isText ? ['MPI_Reduce'] : [],
        },
};

/** Before: each member has a piece. After: one member has them all, and no other keeps what it received. */
export const judgeGather: Judge = (scene) => {
  if (!scene.hasData) return null;
  const tree = scene.view(collectingTree);
  if (tree?.isStar) return judgeStar(scene, tree, GATHER);
  return judgeStreamed(scene, GATHER) ?? judgeRelayed(scene) ?? (tree && judgeBySizes(scene, tree, GATHER));
};

function judgeRelayed(scene: Scene) {
  const [root, ...others] = scene.members.filter((member) => scene.sent[member].length === 0);
  if (root === undefined || others.length > 0 || isHandOver(scene, scene.received[root])) return null;
  const traced = scene.view(contents);
  const owners = traced.pieces.filter((own) => own.length > 0).length;
  if (traced.relays === 0 || 2 * owners <= scene.size - 1) return null;
  // Two pieces, of which one is passed on by ranks that add nothing, may be a broadcast and any other message.
  if (owners < Math.min(3, scene.size - 1)) return null;
  const spansIn = (messages: Message[]): Span[] => messages.flatMap(({ index }) => traced.spans[index]);
  for (const member of scene.members) {
    if (member === root) continue;
    const added = without(spansIn(scene.sent[member]), spansIn(scene.received[member]));
    if (!added || added.length !== traced.pieces[member].length) return null;
    // Several messages of a member's own would be several gathers.
    if (new Set(traced.pieces[member].map(({ send }) => send)).size > 1) return null;
  }
  const layout = layOut(scene.size, root, arrivalPlaces(scene, traced, root), true);
  return readRooted(scene, GATHER, layout.isReused ? 'likely' : 'proven', root, layout, {
    verified: ['Each rank adds its piece to what it passes on, and CRCs show that all reach the root unchanged.'],
    unverified: layout.isReused ? [REUSED] : [],
    alternatives: layout.isReused && layout.isRegular ? ['MPI_Reduce'] : [],
    reusesBuffers: layout.isReused,
    isTight: true,
    isStructural: true,
  });
}
