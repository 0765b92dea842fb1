/** Finds the steps in which a member may have combined operands. */
import { Kind } from '../../schema/events.js';
import type { EventIndex, MemberIndex } from '../../schema/units.js';
import { endsOf } from './graph.js';
import type { Knowledge } from './knowledge.js';
import type { Step } from './operators.js';
import type { Scene } from './scene.js';

/** What a member passed to Send_To_Self up to its last message of the scene, and directly after it. */
export function declarationsOf(scene: Scene, member: MemberIndex): { during: EventIndex[]; after: EventIndex[] } {
  const { events, hasDeclared, rankOf } = scene.slab;
  if (!hasDeclared) return { during: [], after: [] };
  const ends = endsOf(scene, member).map((message) => (message.from === member ? message.send : message.receive));
  const [first, last] = [ends[0], ends[ends.length - 1]];
  const isLocal = (event: EventIndex) =>
    rankOf[event] === rankOf[first] && (events.kind[event] === Kind.Declared || events.kind[event] === Kind.Gap);
  let [start, end] = [first, last + 1];
  while (isLocal(start - 1)) start--;
  while (isLocal(end)) end++;
  const found: EventIndex[] = [];
  for (let event = start; event < end; event++) if (events.kind[event] === Kind.Declared) found.push(event);
  return { during: found.filter((event) => event < last), after: found.filter((event) => event > last) };
}

/**
 * For members that keep one running result: each send is the previous one, or the declared operand, combined with what
 * arrived in between. A message that holds the member's own contribution already replaces the result.
 */
export function runningSteps(scene: Scene, known: Knowledge | null): Step[] {
  const { bytes, stack } = scene.slab.events;
  const steps: Step[] = [];
  for (const member of scene.members) {
    const { during, after } = declarationsOf(scene, member);
    const isOperand = (event: EventIndex) => bytes[event] === scene.messages[0].bytes;
    const operand = during.findLast(isOperand);
    let result = operand;
    let arrived: EventIndex[] = [];
    let crossed: EventIndex[] = [];
    const close = (output: EventIndex, isOptional: boolean) => {
      const inputs = result === undefined ? arrived : [result, ...arrived];
      if (arrived.length > 0) steps.push({ inputs, output, isPartial: result === undefined, isOptional });
      result = output;
      arrived = crossed;
      crossed = [];
    };
    for (const message of endsOf(scene, member)) {
      if (message.from === member) close(message.send, false);
      else if (known?.crossed.has(message.index)) crossed.push(message.receive);
      else if (known && known.carried[message.index] === known.everyone) [result, arrived] = [message.receive, []];
      else arrived.push(message.receive);
    }
    // The same line again declares the next instance's operand.
    const outcome = after.find((event) => isOperand(event) && operand !== undefined && stack[event] !== stack[operand]);
    if (outcome !== undefined) close(outcome, true);
  }
  return steps;
}

/** For results that travel: a member's first send is its operand, which it adds to each result that passes. */
export function passingSteps(scene: Scene): Step[] {
  return scene.sent.flatMap(([operand, ...later], member) =>
    later.flatMap(({ send }, at): Step[] => {
      const passing = scene.received[member][at]?.receive;
      return passing < send
        ? [{ inputs: [operand.send, passing], output: send, isPartial: false, isOptional: false }]
        : [];
    }),
  );
}

/** For members that work on one piece of a vector after another: only a piece declared at the same place is known. */
export function pieceSteps(scene: Scene): Step[] {
  const { address, bytes } = scene.slab.events;
  return scene.members.flatMap((member) => {
    const declaredAt = new Map(declarationsOf(scene, member).during.map((event) => [address[event], event]));
    if (declaredAt.size === 0) return [];
    return endsOf(scene, member).flatMap(({ from, send }, at, ends): Step[] => {
      const [operand, previous] = [declaredAt.get(address[send]), ends[at - 1]];
      if (from !== member || operand === undefined || previous?.to !== member) return [];
      if (bytes[operand] !== bytes[send] || previous.bytes !== bytes[send]) return [];
      return [{ inputs: [operand, previous.receive], output: send, isPartial: false, isOptional: false }];
    });
  });
}
