import { collectingTree, isComplete, isRing, spreadingTree, walksThroughArray } from '../scene/graph.js';
import { goesOnAfterwards, isClosed, phases } from '../scene/knowledge.js';
import { isFloatingPoint } from '../scene/samples.js';
import type { Message, Scene } from '../scene/scene.js';
import { SCALAR_BYTES } from '../slab/payload.js';
import { adjacentMessage } from '../slab/slab.js';
import { countDistinct } from '../util/lists.js';
import { type Judge, read } from './reading.js';

/** Before: the messages are empty, or a constant token. After: every member has heard from all. */
export const judgeBarrier: Judge = (scene) => {
  if (scene.messages.some(({ bytes }) => bytes > SCALAR_BYTES)) return null;
  if (scene.hasData && !carriesTokens(scene)) return null;
  if (scene.view(isClosed)) {
    if (goesOnAfterwards(scene)) return null;
    const token = scene.hasData ? 'a constant token' : 'no data';
    return read(scene, 'MPI_Barrier', 'proven', {
      bytes: 0,
      alternatives: scene.hasData ? ['MPI_Allreduce'] : [],
      unverified: scene.hasData
        ? ['If the token is a flag that merely never changed in this run, this is an allreduce.']
        : [],
      verified: [`The messages carry ${token}, and after them every rank has heard from all the others.`],
    });
  }
  const fansOut = scene.view(spreadingTree);
  if (scene.hasData || !(fansOut || scene.view(collectingTree))) return null;
  const reason = fansOut
    ? 'All ranks hear from one, but nobody hears from them: a fan-out alone is no barrier.'
    : 'One rank hears from all, but they do not hear from it: a fan-in alone is no barrier.';
  return read(scene, 'MPI_Barrier', 'hint', { unverified: [reason] });
};

function carriesTokens(scene: Scene): boolean {
  if (isFloatingPoint(scene.datatype) || scene.isUnreadable) return false;
  if (!scene.hasOneValue) return hasTokenForEachPhase(scene);
  if (isRing(scene)) return !isEndlessRing(scene) && !walksThroughArray(scene, 'receive');
  // Equal cells of a halo land in a place for each neighbour, where a token needs only one.
  const keepsNoTokens = scene.received.every((messages) => scene.addressesIn(messages, 'receive') <= 1);
  return keepsNoTokens || (scene.size > 3 && isComplete(scene)) || scene.view(phases) !== null;
}

/** One token, or the sender's rank, says "I am here" and another "go", unless the second is the sum of the first. */
function hasTokenForEachPhase(scene: Scene): boolean {
  const { collect, spread } = scene.view(phases) ?? {};
  if (!collect || !spread?.hasOneValue) return false;
  const namesSender = ({ send, from }: Message) => scene.slab.events.headLow[send] === scene.party.commRanks[from];
  if (!collect.hasOneValue) return !spread.hasData && collect.messages.every(namesSender);
  const [arrival, release] = [collect, spread].map(({ messages }) => scene.slab.events.headLow[messages[0].send]);
  return release < 2 || arrival === 0 || release < arrival * (scene.size - 1);
}

/** A token that just keeps going round is no series of barriers, although any two of its laps would make one. */
function isEndlessRing({ slab, messages, sent }: Scene): boolean {
  const { stack, tag } = slab.events;
  const sends = sent[messages[0].from];
  if (countDistinct(sends, ({ send }) => `${stack[send]} ${tag[send]}`) > 1) return false;
  const before = adjacentMessage(slab, sends[0].send, -1);
  const after = adjacentMessage(slab, adjacentMessage(slab, sends[sends.length - 1].send, 1), 1);
  const strands = new Set(messages.map(({ send }) => slab.strandOf[send]));
  return [before, after].some((event) => event >= 0 && strands.has(slab.strandOf[event]));
}
