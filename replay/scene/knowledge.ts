import { Flag } from '../../schema/events.js';
import type { MemberIndex } from '../../schema/units.js';
import { SCALAR_BYTES } from '../slab/payload.js';
import { sum } from '../util/lists.js';
import { isDirect } from './graph.js';
import { type Message, ofGraph, type Scene } from './scene.js';

/*
 * The forward replay: each message carries the set of members that its sender has heard from, as bits.
 *
 *   0→1 {0}    2→3 {2}    1→3 {0 1}        member 3 ends with {0 1 2 3}
 */

/** A larger group is followed through this many of its members, evenly spread, which keeps the work linear. */
const MAX_FOLLOWED = 1024;

export type MemberSet = bigint;

export interface Knowledge {
  /** Each member alone. */
  own: MemberSet[];
  everyone: MemberSet;
  /** By message index. */
  carried: MemberSet[];
  /** What each member ends with. */
  final: MemberSet[];
  /** By index, the messages whose receive comes before a send in the trace, but whose data that send cannot hold. */
  crossed: Set<number>;
}

export const knowledge = ofGraph((scene) => replayForward(scene, false));

/** With blocking calls, one of two partners must receive first. Here its answer does not hold what it just got. */
export const knowledgeInExchanges = ofGraph((scene) => replayForward(scene, true));

function replayForward(scene: Scene, partnersExchange: boolean): Knowledge {
  const stride = Math.ceil(scene.size / MAX_FOLLOWED);
  const own = scene.members.map((member) => (member % stride === 0 ? 1n << BigInt(member / stride) : 0n));
  const final = own.slice();
  const carried: MemberSet[] = [];
  const crossed = new Set<number>();
  const absorbed = own.map(() => 0);
  const lastSend = own.map(() => -1);
  const absorb = (member: MemberIndex, until: number, partner: MemberIndex) => {
    const received = scene.received[member];
    for (; absorbed[member] < received.length && received[absorbed[member]].receive < until; absorbed[member]++) {
      const message = received[absorbed[member]];
      const isLatest = !(received[absorbed[member] + 1]?.receive < until) && message.receive > lastSend[member];
      if (isLatest && message.from === partner) return void crossed.add(message.index);
      final[member] |= carried[message.index];
    }
  };
  for (const { from, to, send } of scene.messages) {
    absorb(from, send, partnersExchange ? to : -1);
    carried.push(final[from]);
    lastSend[from] = send;
  }
  for (const member of scene.members) absorb(member, Number.POSITIVE_INFINITY, -1);
  return { own, everyone: own.reduce((all, bit) => all | bit), carried, final, crossed };
}

/** Every member has heard from all. */
export const isClosed = ofGraph((scene): boolean => {
  const hasMessages = (list: Message[]) => list.length > 0;
  if (scene.messages.length < 2 * scene.size - 2) return false;
  if (!scene.sent.every(hasMessages) || !scene.received.every(hasMessages)) return false;
  const { final, everyone } = scene.view(knowledge);
  return final.every((known) => known === everyone);
});

/** Several instances in a row are closed too. Then members that have passed on the result hear from others again. */
export const goesOnAfterwards = ofGraph((scene): boolean => {
  const { carried, everyone } = scene.view(knowledge);
  const isLate = ({ index }: Message) => carried[index] === everyone;
  const afterwards = scene.members.map((member) => {
    const done = scene.sent[member].find(isLate)?.send ?? Number.POSITIVE_INFINITY;
    return scene.received[member].filter((message) => isLate(message) && message.receive > done).length;
  });
  // The second lap of a ring reaches two members that are done: the first and the last.
  const isLapOrLess = afterwards.every((count) => count <= 1) && sum(afterwards, (count) => count) <= 2;
  return !isLapOrLess && (!isDirect(scene) || scene.messages.filter(isLate).length >= 2 * scene.size);
});

export function countMembers(set: MemberSet): number {
  return set.toString(2).replaceAll('0', '').length;
}

/**
 * The messages whose data equals that of another member's with the same knowledge. Null if any two with the
 * same knowledge differ, since a result depends only on whose data went into it.
 */
export function agreements(scene: Scene, { carried }: Knowledge): Message[] | null {
  const firstWith = new Map<MemberSet, Message>();
  const agreeing: Message[] = [];
  for (const message of scene.messages) {
    const first = firstWith.get(carried[message.index]);
    if (!first) firstWith.set(carried[message.index], message);
    else if (first.crc === message.crc) {
      if (first.from !== message.from) agreeing.push(message);
    } else if (!isTie(scene, first, message)) return null;
  }
  return agreeing;
}

/** Records of a value and its place, with one value. Partners that compare only values each keep their own. */
function isTie({ slab: { events } }: Scene, a: Message, b: Message): boolean {
  const { headLow, headHigh, flags } = events;
  const isRecord = a.bytes > SCALAR_BYTES && a.bytes <= 2 * SCALAR_BYTES && !(flags[a.send] & Flag.NoSamples);
  return isRecord && a.from !== b.from && headLow[a.send] === headLow[b.send] && headHigh[a.send] === headHigh[b.send];
}

/** A closed scene in two acts: until a sender has heard from all, and from then on. */
export function phases(scene: Scene): { collect: Scene; spread: Scene } | null {
  if (!scene.view(isClosed)) return null;
  const { carried, everyone } = scene.view(knowledge);
  const isLate = (message: Message) => carried[message.index] === everyone;
  if (!scene.messages.some(isLate)) return null;
  const [collect, spread] = [scene.select((message) => !isLate(message)), scene.select(isLate)];
  return collect.size === scene.size && spread.size === scene.size ? { collect, spread } : null;
}
