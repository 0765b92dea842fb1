import type { Bytes, EventIndex, MemberIndex } from '../../schema/units.js';
import type { Part } from '../slab/parts.js';
import { isPlain, sameData } from '../slab/payload.js';
import { isSend } from '../slab/slab.js';
import { entry, sum } from '../util/lists.js';
import type { Message, Scene } from './scene.js';

/*
 * The backward replay: each message is traced, link by link, to the members whose data it holds.
 *
 *   3→2 [d]      2→0 [c d]      1→0 [b]       0 ends with b, c and d, although c never travelled alone
 */

/** Data that enters the scene at one member. */
export interface Piece {
  owner: MemberIndex;
  bytes: Bytes;
  crc: number;
  /** The send that first held it, and where in that. */
  send: EventIndex;
  position: Bytes;
}

export interface Span {
  piece: Piece;
  offset: Bytes;
  bytes: Bytes;
}

export interface Contents {
  /** By message index. */
  spans: Span[][];
  /** For each member, the pieces that it brings in. */
  pieces: Piece[][];
  /** How many messages pass on data that their sender received. */
  relays: number;
  /** How many of them changed it. */
  changes: number;
}

/** Whether any send draws on a receive. Without one there is nothing to trace. */
export function hasLinks({ slab, messages }: Scene): boolean {
  return messages.some(({ send }) => !isSend(slab, slab.holder[send]) || slab.parts.has(slab.holder[send]));
}

/** A quick test: without this, `contents` finds no relays. */
export function mayRelay(scene: Scene): boolean {
  return hasLinks(scene) || scene.messages.some(({ send }) => scene.slab.parts.has(send));
}

/** Trusts no copy of plain data, which may be equal by accident. */
export function contents(scene: Scene): Contents {
  return trace(scene, (send) =>
    scene.slab.isCopy[send] && isPlain(scene.slab.events, send) ? send : scene.slab.holder[send],
  );
}

export function contentsThroughCopies(scene: Scene): Contents {
  return trace(scene, (send) => scene.slab.holder[send]);
}

/** Takes each send for the receive just before it, if their data is the same. Among small numbers, links miss many of those. */
export function contentsStepByStep(scene: Scene): Contents {
  const sources = new Map<EventIndex, EventIndex>();
  scene.sent.forEach((messages, member) => {
    messages.forEach(({ send }, at) => {
      const receive = scene.received[member][at - 1]?.receive;
      if (receive < send && sameData(scene.slab.events, receive, send)) sources.set(send, receive);
    });
  });
  return trace(scene, (send) => sources.get(send) ?? send);
}

/** Takes a send from the very place of an earlier receive for that data, even if it has changed. */
export function contentsByAddress(scene: Scene): Contents {
  const { address, bytes } = scene.slab.events;
  const receivesAt = scene.received.map((list) => new Map(list.map(({ receive }) => [address[receive], receive])));
  return trace(scene, (send, member) => {
    const receive = receivesAt[member].get(address[send]) ?? send;
    return receive < send && bytes[receive] === bytes[send] ? receive : scene.slab.holder[send];
  });
}

function trace(scene: Scene, holderOf: (send: EventIndex, member: MemberIndex) => EventIndex): Contents {
  const { events, parts } = scene.slab;
  const traced: Contents = { spans: [], pieces: scene.sent.map(() => []), relays: 0, changes: 0 };
  const ofHolder = new Map<EventIndex, Span[]>();

  const ownSpan = ({ from, send }: Message, position: Bytes, bytes: Bytes, crc: number, mayRecur: boolean): Span => {
    const known = mayRecur && traced.pieces[from].find((piece) => piece.crc === crc && piece.bytes === bytes);
    const piece = known || { owner: from, bytes, crc, send, position };
    if (!known) traced.pieces[from].push(piece);
    return { piece, offset: 0, bytes };
  };
  const joined = (message: Message, list: Part[]): Span[] => {
    let position = 0;
    return list.flatMap(({ from, offset, bytes, crc }) => {
      const source = from < 0 ? undefined : scene.messageAt(message.from, from);
      position += bytes;
      if (source) return slice(traced.spans[source.index], offset, bytes);
      return ownSpan(message, position - bytes, bytes, from < 0 ? crc : events.crc[from], true);
    });
  };

  for (const message of scene.messages) {
    const holder = holderOf(message.send, message.from);
    const source = holder === message.send ? undefined : scene.messageAt(message.from, holder);
    const ofOwn = () => {
      const list = parts.get(holder);
      const drawsOnScene = list?.some(({ from }) => from >= 0 && scene.messageAt(message.from, from));
      return list && drawsOnScene ? joined(message, list) : [ownSpan(message, 0, message.bytes, message.crc, false)];
    };
    const spans = message.bytes === 0 ? [] : source ? traced.spans[source.index] : entry(ofHolder, holder, ofOwn);
    traced.spans.push(spans);
    if (spans.some(({ piece }) => piece.owner !== message.from)) traced.relays++;
    if (source && source.crc !== message.crc) traced.changes++;
  }
  return traced;
}

function slice(spans: Span[], start: Bytes, length: Bytes): Span[] {
  const sliced: Span[] = [];
  let position = 0;
  for (const span of spans) {
    const [from, to] = [Math.max(start, position), Math.min(start + length, position + span.bytes)];
    if (to - from === span.bytes) sliced.push(span);
    else if (from < to) sliced.push({ piece: span.piece, offset: span.offset + from - position, bytes: to - from });
    position += span.bytes;
  }
  return sliced;
}

/** What is left of `spans` once `taken` is cut out of them; null if some of that is not there. */
export function without(spans: Span[], taken: Span[]): Span[] | null {
  const left = new Map<Piece, Span[]>();
  for (const span of spans) entry(left, span.piece, (): Span[] => []).push(span);
  for (const { piece, offset, bytes } of taken) {
    const list = left.get(piece) ?? [];
    const at = list.findIndex((span) => span.offset <= offset && offset + bytes <= span.offset + span.bytes);
    if (at < 0) return null;
    const before = { piece, offset: list[at].offset, bytes: offset - list[at].offset };
    const after = { piece, offset: offset + bytes, bytes: list[at].offset + list[at].bytes - offset - bytes };
    list.splice(at, 1, ...[before, after].filter((span) => span.bytes > 0));
  }
  return [...left.values()].flat();
}

/** Every member receives all that the others bring in, and not all of it twice. */
export function reachesEveryone(scene: Scene, { spans, pieces }: Contents): boolean {
  const total = sum(pieces, (own) => own.length);
  return scene.received.every((messages, member) => {
    const got = new Map<Piece, Bytes>();
    for (const { index } of messages) {
      for (const { piece, bytes } of spans[index])
        if (piece.owner !== member) got.set(piece, (got.get(piece) ?? 0) + bytes);
    }
    if ([...got].every(([piece, bytes]) => bytes >= 2 * piece.bytes) && got.size > 0) return false;
    return got.size === total - pieces[member].length && [...got].every(([piece, bytes]) => bytes >= piece.bytes);
  });
}

/**
 * The share of the messages that pass on a received one whole. Data may be equal by accident, so a copy counts only in
 * a rank's one outbox, and only within `reach` events of the receive.
 */
export function forwardedShare(scene: Scene, reach = Number.POSITIVE_INFINITY): number {
  const { events, holder, isCopy } = scene.slab;
  const hasOutbox = scene.sent.map((messages) => scene.addressesIn(messages, 'send') === 1);
  const isForwarded = ({ from, send }: Message) =>
    scene.messageAt(from, holder[send])?.to === from &&
    !isPlain(events, send) &&
    (!isCopy[send] || (hasOutbox[from] && send - holder[send] <= reach));
  return scene.messages.filter(isForwarded).length / scene.messages.length;
}
