import { Flag } from '../../schema/events.js';
import { forwardedShare } from '../scene/contents.js';
import { isCompact, isComplete, isDirect, isInTurns, isMutual, pairsOf, standsApart } from '../scene/graph.js';
import { directPlaces, type Layout, layOut } from '../scene/layout.js';
import type { Scene } from '../scene/scene.js';
import { allEqual, greatest, least } from '../util/lists.js';
import { judgeRoutedAlltoall } from './alltoall-routed.js';
import { ALL_EQUAL, type Details, type Grade, type Judge, LIKE_A_HALO, read } from './reading.js';

/** A halo's corners are at least this much smaller than its faces. The blocks of an uneven transpose differ less. */
const FACE_TO_CORNER = 2.5;

/** Before: each member has a different piece for every other. After: each has the pieces that were meant for it. */
export const judgeAlltoall: Judge = (scene) => {
  const pairs = scene.size * (scene.size - 1);
  if (2 * scene.messages.length <= pairs || !scene.hasData || !isDirect(scene)) return null;
  const [sends, receives] = (['send', 'receive'] as const).map((end) =>
    scene.members.map((member) => layOut(scene.size, member, directPlaces(scene, member, end))),
  );
  const layouts = [...sends, ...receives];
  const isReused = layouts.some((layout) => layout.isReused);
  const collective = layouts.every((layout) => layout.isRegular) ? 'MPI_Alltoall' : 'MPI_Alltoallv';
  const conclude = (grade: Grade, details: Details) =>
    read(scene, collective, grade, {
      send: sends[0].pieces,
      receive: receives[0].pieces,
      reusesBuffers: isReused,
      ...details,
    });

  // Scatters from each root in turn are an alltoall only if they fill one array.
  if (!receives.every((layout) => layout.isTiled) && isInTurns(scene, ({ from }) => from)) return null;
  if (!layouts.every((layout) => layout.isTiled) && (forwardedShare(scene, 1) > 0.15 || !isCompact(scene))) return null;
  // Ranks that stream to each other at their own pace also meet everyone in the end, but have no common rounds.
  if (isReused && takesAnySource(scene) && !standsApart(scene)) return null;
  if (scene.sent.every((messages) => allEqual(messages, ({ crc }) => crc)) && sends.some((layout) => layout.isReused)) {
    return isComplete(scene) ? conclude('mute', { unverified: [ALL_EQUAL] }) : null;
  }
  // On few ranks, an alltoall through relays joins most pairs too.
  const routed = isReused && !isComplete(scene) ? judgeRoutedAlltoall(scene) : null;
  if (routed) return routed;
  if (!isComplete(scene) && !isSparseAlltoall(scene, layouts)) return null;
  if (isLikeHalo(scene, sends, receives)) return conclude('mute', { unverified: [LIKE_A_HALO] });

  const skipped = isComplete(scene) ? '' : ' Pairs with nothing to send are skipped.';
  if (!isReused) {
    return conclude('proven', {
      verified: [`Each rank sends a different part of its memory to every other, which keeps it apart.${skipped}`],
      isTight: layouts.every((layout) => layout.isTiled),
      isStructural: true,
    });
  }
  const verified = [`Each rank sends one message, with different data, to every other.${skipped}`];
  const mayReduce =
    sends.every((layout) => layout.isTiled) && scene.received.every((list) => allEqual(list, (m) => m.bytes));
  if (mayReduce && scene.isScalar) {
    return read(scene, 'MPI_Reduce_scatter', 'likely', {
      bytes: scene.size * scene.messages[0].bytes,
      send: sends[0].pieces,
      verified,
      unverified: ['The numbers arrive in one variable, and the trace does not show what is done with them.'],
      alternatives: ['MPI_Alltoall'],
    });
  }
  return conclude('likely', {
    verified,
    unverified: [
      'The pieces pass through reused buffers, so the trace does not show that they exist at the same time.',
    ],
    alternatives: mayReduce ? ['MPI_Reduce_scatter'] : [],
  });
};

function takesAnySource({ slab, messages }: Scene): boolean {
  return messages.some(({ receive }) => slab.events.flags[receive] & Flag.AnySource);
}

/** With pairs missing, the buffers must be laid out by rank, or packed afresh for nearly every rank. */
function isSparseAlltoall(scene: Scene, layouts: Layout[]): boolean {
  if (scene.size === 3 && scene.messages.length < 5) return false;
  if (layouts.every((layout) => layout.isOrdered)) return true;
  const isDense = scene.messages.length >= 0.7 * scene.size * (scene.size - 1);
  return isDense && layouts.every((layout) => layout.isOrdered || layout.isReused) && !scene.hasOneSize;
}

/** On a small grid every rank is a neighbour. A halo is mutual, and its buffers follow directions, not ranks. */
function isLikeHalo(scene: Scene, sends: Layout[], receives: Layout[]): boolean {
  if (!isMutual(scene)) return false;
  if (!isComplete(scene)) return true;
  if ([sends, receives].some((side) => side.every((layout) => layout.isTiled))) return false;
  const pairs = scene.view(pairsOf);
  if (scene.messages.some(({ from, to, bytes }) => scene.messages[pairs.find(to, from)].bytes !== bytes)) return false;
  if (scene.size === 3) return ![...sends, ...receives].every((layout) => layout.isOrdered);
  return greatest(scene.messages, (m) => m.bytes) >= FACE_TO_CORNER * least(scene.messages, (m) => m.bytes);
}
