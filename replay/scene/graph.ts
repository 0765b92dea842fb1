/** Questions about who talks to whom in a scene, whatever the data. */
import type { MemberIndex } from '../../schema/units.js';
import { KeyTable } from '../util/key-table.js';
import { type Message, ofGraph, type Scene } from './scene.js';

/** One message joins each member to the root, directly or through others, and no relay acts before it is reached. */
export interface Tree {
  root: MemberIndex;
  /** For each member, its message to or from the root's side, and those on its other side. */
  stem: (Message | undefined)[];
  branches: Message[][];
  /** Nobody relays. */
  isStar: boolean;
  /** No member has two branches. */
  isChain: boolean;
}

export function spreadingTree(scene: Scene): Tree | null {
  return treeOf(scene, scene.received, scene.sent, (stem, branch) => stem.receive < branch.send);
}

export function collectingTree(scene: Scene): Tree | null {
  return treeOf(scene, scene.sent, scene.received, (stem, branch) => branch.receive < stem.send);
}

function treeOf(
  scene: Scene,
  stems: Message[][],
  branches: Message[][],
  isInOrder: (stem: Message, branch: Message) => boolean,
): Tree | null {
  if (scene.messages.length !== scene.size - 1 || stems.some((list) => list.length > 1)) return null;
  if (!stems.every(([stem], member) => !stem || branches[member].every((branch) => isInOrder(stem, branch))))
    return null;
  const root = stems.findIndex((list) => list.length === 0);
  return {
    root,
    stem: stems.map(([stem]) => stem),
    branches,
    isStar: branches[root].length === scene.size - 1,
    isChain: branches.every((list) => list.length <= 1),
  };
}

/** The members that send data before they have received any. */
export function starters(scene: Scene): MemberIndex[] {
  const firstWithData = (messages: Message[]) => messages.find(({ bytes }) => bytes > 0) ?? messages[0];
  return scene.members.filter((member) => {
    const [sent, received] = [firstWithData(scene.sent[member]), firstWithData(scene.received[member])];
    return sent && (!received || sent.send < received.receive) && (sent.bytes > 0 || !scene.hasData);
  });
}

/** The ordered pairs of members that some message joins. */
export const pairsOf = ofGraph((scene) => {
  const pairs = new KeyTable(scene.messages.length);
  for (const { from, to } of scene.messages) pairs.idOf(from, to);
  return pairs;
});

/** No member sends twice to another. */
export function isDirect(scene: Scene): boolean {
  return scene.view(pairsOf).size === scene.messages.length;
}

/** Every member sends to every other once. */
export function isComplete(scene: Scene): boolean {
  return scene.messages.length === scene.size * (scene.size - 1) && isDirect(scene);
}

/** Whoever sends to a member also hears from it. */
export function isMutual(scene: Scene): boolean {
  const pairs = scene.view(pairsOf);
  return scene.messages.every(({ from, to }) => pairs.find(to, from) >= 0);
}

/** Each member sends to one other, and hears from one. */
export function isRing(scene: Scene): boolean {
  const hasMessages = (list: Message[]) => list.length > 0;
  return scene.view(pairsOf).size === scene.size && scene.sent.every(hasMessages) && scene.received.every(hasMessages);
}

/** On a ring, all members send the same data at each step, as if they counted. Nothing then shows that they use what arrives. */
export function isInLockstep(scene: Scene): boolean {
  const [first] = scene.sent;
  const isAsFirst = (messages: Message[]) => messages.every(({ crc }, step) => crc === first[step]?.crc);
  return isRing(scene) && scene.sent.every(isAsFirst);
}

/** On a ring, each member uses another place at each step, so the messages are the pieces of an array. */
export function walksThroughArray(scene: Scene, end: 'send' | 'receive'): boolean {
  const walks = (messages: Message[]) => scene.addressesIn(messages, end) > 2;
  return isRing(scene) && (end === 'send' ? scene.sent : scene.received).every(walks);
}

/** One message goes round all members, and back to the first. */
export function isLap(scene: Scene): boolean {
  return scene.messages.length === scene.size && isRing(scene) && scene.view(starters).length === 1;
}

/** The members act one after the other: on each, all messages with one origin's data stand together. */
export function isInTurns(scene: Scene, originOf: (message: Message) => MemberIndex): boolean {
  if (scene.view(starters).length > 1) return false;
  return scene.members.every((member) => {
    const origins = endsOf(scene, member).map(originOf);
    const turns = origins.filter((origin, at) => origin !== origins[at - 1]);
    return new Set(turns).size === turns.length;
  });
}

/** No member does much else between its first message and its last. */
export function isCompact(scene: Scene): boolean {
  return scene.members.every((member) => {
    const events = endsOf(scene, member).map((message) => (message.from === member ? message.send : message.receive));
    const between = scene.slab.partner.subarray(events[0], events[events.length - 1]);
    return between.reduce((messages, partner) => messages + (partner < 0 ? 0 : 1), 0) < 3 * events.length + 2;
  });
}

/** No member handles other messages of the same code between its first message and its last. */
export function standsApart(scene: Scene): boolean {
  const { partner, strandOf, rankOf, events } = scene.slab;
  const strands = new Set(scene.messages.map(({ send }) => strandOf[send]));
  return scene.members.every((member) => {
    const own = endsOf(scene, member).map((message) => (message.from === member ? message.send : message.receive));
    let alike = 0;
    for (let event = own[0]; event <= own[own.length - 1]; event++)
      if (partner[event] >= 0 && events.peer[event] !== rankOf[event] && strands.has(strandOf[event])) alike++;
    return alike === own.length;
  });
}

/** A member's messages, sent and received, in its own order. */
export function endsOf(scene: Scene, member: MemberIndex): Message[] {
  const received = scene.received[member];
  const ends: Message[] = [];
  let next = 0;
  for (const sent of scene.sent[member]) {
    while (next < received.length && received[next].receive < sent.send) ends.push(received[next++]);
    ends.push(sent);
  }
  while (next < received.length) ends.push(received[next++]);
  return ends;
}
