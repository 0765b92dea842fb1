import { Flag, Kind } from '../../schema/events.js';
import type { Bytes, MemberIndex } from '../../schema/units.js';
import { isDirect, isLap, pairsOf, spreadingTree, starters } from '../scene/graph.js';
import { placeOf } from '../scene/layout.js';
import { isToken } from '../scene/samples.js';
import type { Message, Scene } from '../scene/scene.js';
import { isBlank, isPlain, SCALAR_BYTES, sameData } from '../slab/payload.js';
import { adjacentMessage, isSend } from '../slab/slab.js';
import { concatenateCrcs } from '../util/crc.js';
import { allEqual, countDistinct, greatest, groupBy } from '../util/lists.js';
import { type Details, type Grade, type Judge, read } from './reading.js';

/** Before: one member has the data, and no other sends before it has received. After: all hold data with one CRC. */
export const judgeBcast: Judge = (scene) => {
  const [root, ...others] = scene.view(starters);
  if (root === undefined || others.length > 0 || !scene.hasData) return null;
  if (scene.received.some((messages, member) => messages.length === 0 && member !== root)) return null;
  return scene.hasOneValue ? judgeWhole(scene, root) : (judgePieces(scene, root) ?? judgeAltered(scene));
};

function readBcast(scene: Scene, grade: Grade, root: MemberIndex, bytes: Bytes, details: Details) {
  const [first] = scene.sent[root];
  const stridedType = first.bytes === bytes ? placeOf(scene, first.send, root).stridedType : -1;
  const send = { peers: [root], bytes: [bytes], offsets: [0], stridedTypes: [stridedType] };
  const isStar = scene.sent[root].length === scene.messages.length;
  return read(scene, 'MPI_Bcast', grade, { root, bytes, send, isStar, ...details });
}

function judgeWhole(scene: Scene, root: MemberIndex) {
  const { events, holder, isCopy } = scene.slab;
  const [{ send: first, bytes }] = scene.messages;
  const tree = scene.view(spreadingTree);
  if (!tree && (!isDirect(scene) || isEcho(scene, root))) return null;
  const relays = scene.messages.filter(({ from }) => from !== root);
  const isForwarded = ({ from, send }: Message) => scene.messageAt(from, holder[send])?.to === from;
  const isStructural = relays.every(isForwarded) && allEqual(scene.sent[root], ({ send }) => holder[send]);
  const conclude = (grade: Grade, details: Details) => readBcast(scene, grade, root, bytes, details);

  if (relays.length > 0 && relays.every(({ send }) => isCopy[send]) && rootGetsItToo(scene, root)) {
    return conclude('mute', {
      unverified: ['The root receives the same data from others, so every rank may have had it already.'],
    });
  }
  const plain = isPlain(events, first) || scene.isUnreadable;
  if (plain) {
    // Equal plain data may be an accident, so the addresses and the graph must look like a broadcast too.
    const isOneValue = (messages: Message[]) =>
      scene.addressesIn(messages, 'send') <= 1 || isSerialized(scene, messages);
    if (!scene.sent.every(isOneValue) || !(tree || isLap(scene))) return null;
    const isChain = tree?.isChain ?? true;
    const isInPlace = ({ from, send }: Message) =>
      events.address[send] === events.address[scene.received[from][0].receive];
    if (isBlank(events, first) || scene.isUnreadable) {
      const data = scene.isUnreadable ? 'The data could not be read' : 'The data is all zeros';
      return conclude(isChain || !relays.every(isInPlace) ? 'mute' : 'likely', {
        verified: ['One buffer of one rank is passed on until every rank has been reached.'],
        unverified: [`${data}, so equal CRCs do not show that it is the same data.`],
      });
    }
    if (isChain && isToken(scene.slab, first)) {
      return conclude('mute', { unverified: ['A token that only makes the ranks take turns has the same messages.'] });
    }
    if (isChain && scene.isScalar && !relays.some(isInPlace)) {
      return conclude('mute', { unverified: ['A minimum or maximum that the first rank wins has the same messages.'] });
    }
  }
  return conclude('proven', {
    verified: ['Every rank receives data with the CRC of what the root sent.'],
    otherRoots: tree || isLap(scene) ? [] : rootsByReturn(scene, root),
    isTight: !plain || relays.some(({ send }) => !isCopy[send]),
    isStructural,
  });
}

/** A small object that is turned into bytes anew for each send lies wherever there is room, and not in an array. */
function isSerialized({ slab: { events }, datatype }: Scene, messages: Message[]): boolean {
  const [{ send, bytes }] = messages;
  const starts = new Set(messages.map((message) => events.address[message.send]));
  return (
    datatype?.element === 'MPI_BYTE' &&
    bytes <= SCALAR_BYTES &&
    !isBlank(events, send) &&
    ![...starts].some((start) => starts.has(start + bytes))
  );
}

/** Every member sends the data straight back. */
function isEcho(scene: Scene, root: MemberIndex): boolean {
  return (
    scene.received[root].length === scene.size - 1 &&
    scene.messages.every(({ from, to }) => from === root || to === root)
  );
}

/** Ranks that all fill a buffer alike and shift it round a ring seem to pass on copies. */
function rootGetsItToo(scene: Scene, root: MemberIndex): boolean {
  const { slab } = scene;
  const [{ send }] = scene.sent[root];
  return ([1, -1] as const).some((way) => {
    const next = adjacentMessage(slab, send, way);
    return [next, next < 0 ? -1 : adjacentMessage(slab, next, way)].some(
      (event) =>
        event >= 0 &&
        !isSend(slab, event) &&
        slab.strandOf[event] === slab.strandOf[send] &&
        sameData(slab.events, event, send) &&
        !scene.messageAt(root, event),
    );
  });
}

/** A member that sends the data back to the root could be the root itself, and so could those on the way to it. */
function rootsByReturn(scene: Scene, root: MemberIndex): MemberIndex[] {
  const roots = new Set<MemberIndex>();
  for (const { from } of scene.received[root]) {
    for (let member = from; member !== root && !roots.has(member); member = scene.received[member][0].from) {
      roots.add(member);
    }
  }
  return [...roots];
}

function judgePieces(scene: Scene, root: MemberIndex) {
  const { events } = scene.slab;
  if (scene.isUnreadable || !isOneBuffer(scene, root)) return null;
  const arrivalOf = ({ receive, bytes }: Message) =>
    `${scene.slab.channelOf[receive]} ${events.address[receive]} ${bytes}`;
  const filled = scene.messages.filter(({ bytes }) => bytes > 0);
  if (countDistinct(filled, arrivalOf) < filled.length) return null;
  let whole: Assembly | null = null;
  const needed = new Set<number>();
  for (const member of scene.members) {
    if (member === root) continue;
    const own = assemble(scene, member, needed);
    if (!own || (whole && (own.crc !== whole.crc || own.bytes !== whole.bytes))) return null;
    whole = own;
  }
  // A piece that a member has already is a repeat only if another member needs it. Otherwise it may be other data.
  if (filled.some(({ to, crc }) => to !== root && !needed.has(crc))) return null;
  if (!whole || !returnsOnlyPieces(scene, root) || scene.messages.every(({ send }) => isBlank(events, send)))
    return null;
  return readBcast(scene, 'proven', root, whole.bytes, {
    verified: ['The data travels in pieces. On every rank their CRCs concatenate to one CRC, that of the whole.'],
    wholeCrc: whole.crc,
    isTight: true,
  });
}

interface Assembly {
  crc: number;
  bytes: Bytes;
}

/** What a member's receives add up to, if they fill one stretch of memory. Adds the CRCs of those that count to `needed`. */
function assemble(scene: Scene, member: MemberIndex, needed: Set<number>): Assembly | null {
  const { address, flags } = scene.slab.events;
  const pieces = scene.received[member]
    .filter(({ bytes }) => bytes > 0)
    .sort((a, b) => address[a.receive] - address[b.receive] || b.bytes - a.bytes);
  const whole = { crc: 0, bytes: 0 };
  let last: Message | undefined;
  for (const piece of pieces) {
    if (last) {
      const [start, lastStart] = [address[piece.receive], address[last.receive]];
      if (start === lastStart && piece.bytes === last.bytes && piece.crc !== last.crc) return null;
      const isContiguous = (flags[last.receive] & Flag.Contiguous) !== 0;
      if (isContiguous ? start + piece.bytes <= lastStart + last.bytes : start === lastStart) continue;
      if (isContiguous && start !== lastStart + last.bytes) return null;
    }
    whole.crc = concatenateCrcs(whole.crc, piece.crc, piece.bytes);
    whole.bytes += piece.bytes;
    needed.add(piece.crc);
    last = piece;
  }
  return last ? whole : null;
}

/**
 * Values are no pieces, even if stored side by side, when they are made one after the other, have different types, or
 * are sent the same way by different lines.
 */
function isOneBuffer(scene: Scene, root: MemberIndex): boolean {
  const { events, strandOf, partner } = scene.slab;
  const sends = scene.sent[root];
  if (sends.some(({ send }, at) => at > 0 && events.flags[send] & Flag.Refilled)) return false;
  if (!scene.hasOneElementIn(sends)) return false;
  if (events.kind.subarray(sends[0].send, sends[sends.length - 1].send).includes(Kind.Collective)) return false;
  const own = new Set(scene.messages.map(({ send }) => strandOf[send]));
  for (let event = sends[0].send; event < sends[sends.length - 1].send; event++) {
    const isOtherTurn =
      partner[event] >= 0 && !isSend(scene.slab, event) && own.has(strandOf[event]) && !scene.messageAt(root, event);
    if (isOtherTurn) return false;
  }
  const atOneAddress = groupBy(sends, ({ send, bytes }) => `${events.address[send]} ${bytes}`);
  if (!atOneAddress.every((messages) => allEqual(messages, ({ crc }) => crc))) return false;
  const strands = groupBy(scene.messages, ({ send }) => strandOf[send]);
  const takeOneWay = strands.every((messages) => messages.length === scene.view(pairsOf).size);
  return strands.length === 1 || !takeOneWay || !strands.every((messages) => allEqual(messages, ({ crc }) => crc));
}

/** What comes back to the root must be data that it sent. */
function returnsOnlyPieces(scene: Scene, root: MemberIndex): boolean {
  const { holder, parts } = scene.slab;
  return scene.received[root].every(
    ({ from, send, bytes }) =>
      bytes === 0 || parts.has(holder[send]) || scene.messageAt(from, holder[send])?.to === from,
  );
}

/** A broadcast but for one hop, where the data changes. */
function judgeAltered(scene: Scene) {
  const tree = scene.view(spreadingTree);
  // A chain of numbers that changes now and then is how a minimum or maximum looks.
  if (!tree || scene.size < 4 || !scene.hasOneSize || (tree.isChain && scene.isScalar)) return null;
  if (tree.isStar && scene.addressesIn(scene.messages, 'send') > 2) return null;
  const fromRoot = groupBy(scene.sent[tree.root], ({ crc }) => crc);
  const most = greatest(fromRoot, (messages) => messages.length);
  const relayed = scene.messages.filter(({ from, crc }) => from !== tree.root && crc !== tree.stem[from]?.crc);
  // A rank that changes its buffer passes the change to all its children.
  const changes = new Set(relayed.map(({ from, crc }) => `${from} ${crc}`)).size + fromRoot.length - 1;
  if (changes !== 1 || (tree.isStar && 2 * most <= scene.size - 1)) return null;
  const culprit = scene.party.worldRanks[relayed[0]?.from ?? tree.root];
  return readBcast(scene, 'hint', tree.root, scene.messages[0].bytes, {
    unverified: [`The data is changed on the way, as by rank ${culprit}, so not every rank gets the same.`],
  });
}
