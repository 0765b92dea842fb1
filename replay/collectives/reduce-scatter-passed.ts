import type { Bytes, EventIndex, MemberIndex } from '../../schema/units.js';
import { isInLockstep, isRing } from '../scene/graph.js';
import { layOut, packedPlaces } from '../scene/layout.js';
import { fitOperators, isConfirmed, type Step } from '../scene/operators.js';
import { countLanes, numberIn, numberTypesOf } from '../scene/samples.js';
import type { Message, Scene } from '../scene/scene.js';
import { declarationsOf } from '../scene/steps.js';
import { adjacentMessage, isSend } from '../slab/slab.js';
import { sum } from '../util/lists.js';
import { type Judge, read } from './reading.js';

/*
 * A reduce-scatter whose partial results travel in a buffer of their own, so that no address shows a vector:
 *
 *   1 ─a→ 2 ─a+b→ 3 ─a+b+c→ 0        and likewise for the pieces of 1, 2 and 3
 *
 * A shift has the same graph, but goes on for ever. Here each piece passes every member once, and then all start over.
 */

/** A receive, and the send that passes it on with the member's operand added. */
type Hop = [arrived: Message, passed: Message];

/** The same from one instance to the next. It is broken if the member does something else in between. */
interface Seam {
  receive: EventIndex;
  send: EventIndex;
  isBroken: boolean;
}

/** How many events away the next instance is looked for. */
const REACH = 64;

/** Before: each member has a vector. After: each piece has passed through all members, and has changed at each. */
export const judgePassedPieces: Judge = (scene) => {
  const { size, sent, received } = scene;
  if (size < 4 || !isRing(scene) || sent.some(({ length }) => length !== size - 1)) return null;
  const hops = sent.flatMap((own, member) => own.slice(1).map((passed, at): Hop => [received[member][at], passed]));
  if (!hops.every(([arrived, passed]) => arrived.receive < passed.send && arrived.bytes === passed.bytes)) return null;
  const operators = fitOperators(scene, declaredSteps(scene));
  if (!isConfirmed(operators) && !isAccumulation(scene, hops)) return null;
  const sizes: Bytes[] = received.map((own) => own[size - 2].bytes);
  return read(scene, 'MPI_Reduce_scatter', 'likely', {
    bytes: sum(sizes, (bytes) => bytes),
    send: layOut(size, -1, packedPlaces(sizes)).pieces,
    verified: ['Each piece of a vector passes through every rank once, changes on the way, and ends on its owner.'],
    operators,
    isTight: isConfirmed(operators),
  });
};

/** A member that declares one piece for each member shows all the operands of its hops. */
function declaredSteps(scene: Scene): Step[] {
  const { address, bytes } = scene.slab.events;
  return scene.sent.flatMap((own, member) => {
    const pieces = declarationsOf(scene, member).during.sort((a, b) => address[a] - address[b]);
    if (pieces.length !== scene.size) return [];
    let owner: MemberIndex = scene.received[member][0].from;
    return own.slice(1).flatMap(({ send }, at): Step[] => {
      owner = scene.received[owner][0].from;
      const inputs = [pieces[owner], scene.received[member][at].receive];
      return bytes[pieces[owner]] === bytes[send]
        ? [{ inputs, output: send, isPartial: false, isOptional: false }]
        : [];
    });
  });
}

/** The pieces change in place, or their numbers only grow. Either stops where the instance does. */
function isAccumulation(scene: Scene, hops: Hop[]): boolean {
  const { address } = scene.slab.events;
  if (isInLockstep(scene) || hops.some(([arrived, passed]) => arrived.crc === passed.crc)) return false;
  const seams = scene.members.flatMap((member) => seamsOf(scene, member));
  const holdsOnlyWithin = (test: (receive: EventIndex, send: EventIndex) => boolean, others: Seam[]) =>
    hops.every(([arrived, passed]) => test(arrived.receive, passed.send)) &&
    4 * others.filter(({ receive, send }) => test(receive, send)).length <= others.length;
  const unbroken = seams.filter(({ isBroken }) => !isBroken);
  return (
    holdsOnlyWithin((receive, send) => grows(scene, receive, send), seams) ||
    holdsOnlyWithin((receive, send) => address[receive] === address[send], unbroken)
  );
}

/** The hops that would tie a member's first and last message to more of the same, before and after the scene. */
function seamsOf({ slab, sent, received }: Scene, member: MemberIndex): Seam[] {
  const { rankOf, partner, strandOf } = slab;
  const seamAt = (own: EventIndex, way: 1 | -1): Seam[] => {
    for (let other = own + way; Math.abs(other - own) <= REACH && rankOf[other] === rankOf[own]; other += way) {
      if (partner[other] < 0 || strandOf[other] !== strandOf[own] || isSend(slab, other) === isSend(slab, own))
        continue;
      const [receive, send] = way === 1 ? [own, other] : [other, own];
      return [{ receive, send, isBroken: adjacentMessage(slab, own, way) !== other }];
    }
    return [];
  };
  return [...seamAt(sent[member][0].send, -1), ...seamAt(received[member][received[member].length - 1].receive, 1)];
}

function grows({ slab: { events }, datatype }: Scene, from: EventIndex, to: EventIndex): boolean {
  const [type] = numberTypesOf(datatype, events.bytes[from]);
  if (!type) return false;
  const [before, after] = [from, to].map((event) =>
    Array.from({ length: countLanes(events, event, type) }, (_, lane) => Number(numberIn(events, event, lane, type))),
  );
  return after.some((value, lane) => value > before[lane]) && after.every((value, lane) => value >= before[lane]);
}
