import { contents, type Span, without } from '../scene/contents.js';
import { spreadingTree, starters } from '../scene/graph.js';
import { layOut, type Place, placeOf } from '../scene/layout.js';
import type { Message, Scene } from '../scene/scene.js';
import { sum } from '../util/lists.js';
import type { Judge } from './reading.js';
import { isHandOver, judgeBySizes, judgeStar, judgeStreamed, type Rooted, readRooted } from './rooted.js';

const REUSED =
  'The pieces leave through one reused buffer, so the trace does not show that they exist at the same time.';
const OVERLAPPING = "The pieces overlap in the root's memory, which a scatter should not read twice.";

const SCATTER: Rooted = {
  family: 'MPI_Scatter',
  end: 'send',
  direct: 'The root sends each rank a different part of its memory.',
  bySizes: 'The data spreads from one rank, and each rank passes on less than it receives.',
  withReusedBuffer: (scene) =>
    scene.hasOneValue
      ? null
      : {
          verified: ['The root sends each rank one message, with different data.'],
          unverified: [scene.addressesIn(scene.messages, 'send') < scene.messages.length ? REUSED : OVERLAPPING],
        },
};

/** Before: one member has all the data. After: each of the others keeps a piece that nobody else keeps. */
export const judgeScatter: Judge = (scene) => {
  if (!scene.hasData) return null;
  const tree = scene.view(spreadingTree);
  if (tree?.isStar) return judgeStar(scene, tree, SCATTER);
  return judgeStreamed(scene, SCATTER) ?? judgeRelayed(scene) ?? (tree && judgeBySizes(scene, tree, SCATTER));
};

function judgeRelayed(scene: Scene) {
  const [root, ...others] = scene.view(starters);
  if (root === undefined || others.length > 0 || scene.received[root].length > 0) return null;
  if (isHandOver(scene, scene.sent[root])) return null;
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
  // Data from one buffer that a rank passes on whole may be a broadcast, and any other messages.
  if (layout.isReused && places.some(({ bytes }) => bytes === 0)) return null;
  return readRooted(scene, SCATTER, layout.isReused ? 'likely' : 'proven', root, layout, {
    verified: ["Each rank keeps one piece of the root's data, and CRCs show that it passes on the rest unchanged."],
    unverified: layout.isReused ? [REUSED] : [],
    reusesBuffers: layout.isReused,
    isTight: true,
    isStructural: true,
  });
}
