import type { Bytes } from '../../schema/units.js';
import {
  type Contents,
  contents,
  contentsByAddress,
  contentsStepByStep,
  contentsThroughCopies,
  hasLinks,
  mayRelay,
  reachesEveryone,
} from '../scene/contents.js';
import { collectingTree, isCompact, isComplete, isInTurns, isRing, starters } from '../scene/graph.js';
import { agreements, countMembers, isClosed, knowledge, knowledgeInExchanges, phases } from '../scene/knowledge.js';
import { arrivalPlaces, directPlaces, type Layout, layOut, packedPlaces, withOwnPiece } from '../scene/layout.js';
import type { Message, Scene } from '../scene/scene.js';
import { isPlain, sharesAnEnd } from '../slab/payload.js';
import { allEqual, countDistinct, greatest, sum } from '../util/lists.js';
import { judgeBcast } from './bcast.js';
import { ALL_EQUAL, type Details, type Grade, type Judge, LIKE_A_HALO, read } from './reading.js';
import { ownBytes } from './rooted.js';

/** Before: each member has a piece. After: every member has them all. */
export const judgeAllgather: Judge = (scene) => {
  if (scene.messages.length < 2 * scene.size - 2 || !scene.hasData) return null;
  if (scene.received.some((messages) => messages.length === 0)) return null;
  if (isComplete(scene)) return judgeDirect(scene) ?? (scene.hasOneValue ? null : judgeRelayed(scene));
  return judgeRelayed(scene) ?? judgeGatherAndBcast(scene) ?? judgeBySizes(scene) ?? judgeAltered(scene);
};

function readAllgather(scene: Scene, grade: Grade, layouts: Layout[], details: Details) {
  const collective = layouts.every((layout) => layout.isRegular) ? 'MPI_Allgather' : 'MPI_Allgatherv';
  return read(scene, collective, grade, {
    receive: collective === 'MPI_Allgatherv' ? withOwnPiece(layouts) : layouts[0].pieces,
    ...details,
  });
}

function judgeDirect(scene: Scene) {
  const sendsOnePiece = (messages: Message[]) =>
    allEqual(messages, ({ crc, bytes }) => crc + bytes * 2 ** 32) &&
    (!isPlain(scene.slab.events, messages[0].send) || scene.addressesIn(messages, 'send') <= 1);
  if (!scene.sent.every(sendsOnePiece)) return null;
  const layouts = scene.members.map((member) => layOut(scene.size, member, directPlaces(scene, member, 'receive')));
  if (scene.size === 3 && scene.hasOneSize && layouts.some(({ isOrdered, isReused }) => !isOrdered && !isReused)) {
    return readAllgather(scene, 'mute', layouts, { unverified: [LIKE_A_HALO] });
  }
  const { holder } = scene.slab;
  return conclude(scene, layouts, ({ from }) => from, {
    verified: ['Each rank sends one piece, with the same CRC, to all the others.'],
    isStructural: scene.sent.every((messages) => allEqual(messages, ({ send }) => holder[send])),
  });
}

function judgeRelayed(scene: Scene) {
  const views = hasLinks(scene) ? [contents, contentsThroughCopies] : [];
  if (isRingOfPlainData(scene)) views.push(contentsStepByStep);
  const view = views.find((own) => isShared(scene, scene.view(own)));
  if (!view) return null;
  const traced = scene.view(view);
  return conclude(scene, layoutsOf(scene, traced), ({ index }) => traced.spans[index][0]?.piece.owner, {
    verified: ["CRCs follow each rank's piece, unchanged, to all the others."],
    isTight: true,
    isStructural: view !== contentsStepByStep,
  });
}

/** As many steps as it takes for a piece to go round, with data that is often equal by accident, but not always. */
function isRingOfPlainData(scene: Scene): boolean {
  return (
    scene.messages.length === scene.size * (scene.size - 1) &&
    isRing(scene) &&
    !scene.hasOneValue &&
    scene.messages.some(({ send }) => isPlain(scene.slab.events, send))
  );
}

/** Most members bring in one piece each, and all get them all. A piece may be empty. */
function isShared(scene: Scene, traced: Contents): boolean {
  const owners = traced.pieces.filter((own) => own.length > 0);
  if (
    traced.relays === 0 ||
    owners.length < 2 ||
    (2 * owners.length <= scene.size && (scene.isScalar || !scene.view(isClosed)))
  )
    return false;
  // A member may bring in several stretches, as the gaps of a spaced array are, but only in one go.
  return owners.every((own) => countDistinct(own, ({ send }) => send) === 1) && reachesEveryone(scene, traced);
}

function layoutsOf(scene: Scene, traced: Contents): Layout[] {
  return scene.members.map((member) => {
    const places = arrivalPlaces(scene, traced, member);
    const layout = layOut(scene.size, member, places, true);
    // A piece that merely comes home again may land anywhere.
    const withoutOwn = () =>
      layOut(
        scene.size,
        member,
        places.filter(({ peer }) => peer !== member),
        true,
      );
    return layout.isTiled || places.length < scene.size ? layout : withoutOwn();
  });
}

function conclude(scene: Scene, layouts: Layout[], originOf: (message: Message) => number, details: Details) {
  // Broadcasts from each root in turn are an allgather only if they fill one array, with no other work in between.
  if (scene.view(starters).length === 1 && !isCompact(scene)) return null;
  if (!layouts.every((layout) => layout.isTiled) && isInTurns(scene, originOf)) return null;
  if (!layouts.some((layout) => layout.isReused)) return readAllgather(scene, 'proven', layouts, details);
  const reused = { ...details, reusesBuffers: true, isStructural: false };
  if (scene.hasOneValue) return readAllgather(scene, 'mute', layouts, { ...reused, unverified: [ALL_EQUAL] });
  const unverified = ['The pieces arrive in a reused buffer, so the trace does not show that the ranks keep them.'];
  if (scene.isScalar && scene.received.every((messages) => scene.addressesIn(messages, 'receive') <= 2)) {
    const sums = ['The numbers arrive in one variable, and the trace does not show what is done with them.'];
    return read(scene, 'MPI_Allreduce', 'likely', { ...reused, unverified: sums, alternatives: ['MPI_Allgather'] });
  }
  const alternatives = scene.hasOneSize && !scene.isText ? (['MPI_Allreduce'] as const) : [];
  return readAllgather(scene, 'likely', layouts, { ...reused, unverified, alternatives: [...alternatives] });
}

/** The root copies the pieces into an array that has room for them and for its own, and broadcasts that. */
function judgeGatherAndBcast(scene: Scene) {
  const { collect, spread } = scene.view(phases) ?? {};
  const tree = collect?.view(collectingTree);
  const sizes = tree && ownBytes(tree);
  const bcast = sizes && spread && judgeBcast(spread);
  if (!collect || !tree || !spread || !bcast || bcast.grade === 'hint') return null;
  const own = bcast.payload.bytes - sum(sizes, (bytes) => bytes ?? 0);
  if (own < 0 || own > 2 * greatest(sizes, (bytes) => bytes ?? 0) + 8 * scene.size) return null;
  // Had the pieces arrived in that array and stayed as they were, the CRCs would have shown it.
  const { address } = scene.slab.events;
  const [answer] = spread.messages;
  const isInArray = ({ receive }: Message) =>
    address[receive] >= address[answer.send] && address[receive] < address[answer.send] + answer.bytes;
  if (tree.isStar && collect.messages.every(isInArray)) return null;
  const hasSamples = scene.slab.program.tables.run.hasSamples;
  if (
    hasSamples &&
    !collect.messages.some((piece) => sharesAnEnd(scene.slab.events, piece.send, spread.messages[0].send))
  )
    return null;
  return readPacked(
    scene,
    sizes.map((bytes) => bytes ?? own),
    'One rank collects a piece from each, and broadcasts an array of their total size.',
  );
}

/** Each message is as large as the pieces of all the members that its sender has heard from. */
function judgeBySizes(scene: Scene) {
  if (scene.hasOneSize || !scene.view(isClosed) || scene.view(phases)?.collect.view(collectingTree)) return null;
  const piece = scene.messages[0].bytes;
  const grows = [knowledge, knowledgeInExchanges].some((view) => {
    const known = scene.view(view);
    if (!scene.messages.every(({ index, bytes }) => bytes === piece * countMembers(known.carried[index]))) return false;
    return agreements(scene, known)?.some(({ send }) => !isPlain(scene.slab.events, send));
  });
  const verified = 'Each message has room for one piece of every rank that its sender has heard from.';
  return grows
    ? readPacked(
        scene,
        scene.members.map(() => piece),
        verified,
      )
    : null;
}

function readPacked(scene: Scene, sizes: Bytes[], verified: string) {
  return readAllgather(scene, 'likely', [layOut(scene.size, 0, packedPlaces(sizes))], {
    verified: [verified],
    unverified: ['The pieces are repacked on the way, so CRCs do not show that they arrive unchanged.'],
  });
}

function judgeAltered(scene: Scene) {
  if (!scene.view(isClosed) || !mayRelay(scene) || scene.view(contents).relays === 0) return null;
  const traced = scene.view(contentsByAddress);
  if (traced.changes === 0 || 3 * traced.changes > traced.relays || !isShared(scene, traced)) return null;
  const layouts = layoutsOf(scene, traced);
  // In one buffer, what seems a changed piece is as likely the next broadcast.
  if (layouts.some(({ isReused }) => isReused)) return null;
  return readAllgather(scene, 'hint', layouts, {
    unverified: ['A piece is changed on the way, so not every rank gets the same.'],
  });
}
