import type { MemberIndex } from '../../schema/units.js';
import type { Pieces } from '../findings.js';
import { forwardedShare } from '../scene/contents.js';
import { endsOf, isCompact, isMutual, pairsOf, starters } from '../scene/graph.js';
import { directPlaces, layOut } from '../scene/layout.js';
import type { Message, Scene } from '../scene/scene.js';
import { allEqual, countDistinct, greatest, groupBy, least } from '../util/lists.js';
import { type Judge, read } from './reading.js';

/** Before: each member has data for its neighbours. After: it has theirs. The search sees to it that this repeats. */
export const judgeNeighborExchange: Judge = (scene) => {
  if (
    !(isMutual(scene) || isAllAtOnce(scene)) ||
    isSweep(scene) ||
    !scene.sent.every((list) => hasOnePiecePerFace(scene, list))
  ) {
    return null;
  }
  // A face that goes on unchanged is being routed, so the steps cannot happen at once.
  if (!isCompact(scene) || forwardedShare(scene) > 0.1) return null;
  const most = greatest(scene.sent, (messages) => messages.length);
  const viewpoint = scene.sent.findIndex((messages) => messages.length === most);
  const isStar =
    scene.view(pairsOf).size === 2 * (scene.size - 1) &&
    countDistinct(scene.sent[viewpoint], ({ to }) => to) === scene.size - 1;
  if (isStar && (scene.size > 3 || viewpoint !== 1)) return null;
  const [send, receive] = [facesOf(scene, viewpoint, 'send'), facesOf(scene, viewpoint, 'receive')];
  const reusesBuffers = !send.offsets || !receive.offsets;
  const grade = !scene.hasData ? 'mute' : reusesBuffers ? 'likely' : 'proven';
  const reading = read(scene, scene.hasOneSize ? 'MPI_Neighbor_alltoall' : 'MPI_Neighbor_alltoallv', grade, {
    viewpoint,
    send,
    receive,
    reusesBuffers,
    verified: ['Again and again, each rank exchanges messages with the same neighbours.'],
    unverified: passesDataOn(scene) ? [MAY_DEPEND] : reusesBuffers ? [REUSED] : [],
    isStructural: true,
  });
  if (!scene.hasOneElementIn(scene.messages)) Object.assign(reading.payload, { element: null, elementSize: 1 });
  return reading;
};

const MAY_DEPEND =
  'Some faces are sent after others have arrived. If they hold data of those, as corners do, keep one call for each dimension.';

const REUSED = 'Several faces use one buffer, so the trace does not show that they exist at the same time.';

/** Neighbours need not be mutual, as in a sparse product, if no member waits before it sends and it is more than a shift. */
function isAllAtOnce(scene: Scene): boolean {
  const doBoth = scene.members.filter((member) => scene.sent[member].length > 0 && scene.received[member].length > 0);
  return 2 * doBoth.length > scene.size && 2 * scene.view(pairsOf).size >= 3 * scene.size && !passesDataOn(scene);
}

function passesDataOn(scene: Scene): boolean {
  return scene.sent.some(
    (messages, member) => messages[messages.length - 1]?.send > scene.received[member][0]?.receive,
  );
}

/** A wavefront has one member that starts it, and the others wait their turn. Partners that take turns are no sweep. */
function isSweep(scene: Scene): boolean {
  if (scene.size === 3 || scene.view(starters).length > 1) return false;
  return !scene.members.every((member) =>
    endsOf(scene, member).every(
      ({ from, to }, at, ends) => at % 2 === 0 || (from === ends[at - 1].to && to === ends[at - 1].from),
    ),
  );
}

/** On a small periodic grid one rank is the neighbour on two sides. More messages from one place are a stream. */
function hasOnePiecePerFace({ slab: { events } }: Scene, messages: Message[]): boolean {
  const faceOf = ({ to, send }: Message) => `${to} ${events.stack[send]} ${events.tag[send]} ${events.address[send]}`;
  return groupBy(messages, faceOf).every((same) => same.length <= 2);
}

function facesOf(scene: Scene, member: MemberIndex, end: 'send' | 'receive'): Pieces {
  const places = directPlaces(scene, member, end);
  const { holder, events } = scene.slab;
  const isOneFace = (same: Message[]) =>
    countDistinct(same, ({ send }) => events.type[send]) === same.length ||
    events.completed[same[0].send] > events.posted[same[same.length - 1].send] ||
    (allEqual(same, ({ send }) => holder[send]) && !passesDataOn(scene));
  const { pieces, isReused } = layOut(
    places.length,
    -1,
    places.map((place, face) => ({ ...place, peer: face })),
  );
  // Faces that are sent may overlap, as at a corner, as long as no place holds different data in turn.
  if (
    isReused &&
    end === 'send' &&
    groupBy(scene.sent[member], ({ send }) => scene.slab.events.address[send]).every(isOneFace)
  ) {
    const lowest = least(places, ({ address }) => address);
    pieces.offsets = places.map(({ address }) => address - lowest);
  }
  return { ...pieces, peers: places.map(({ peer }) => peer) };
}
