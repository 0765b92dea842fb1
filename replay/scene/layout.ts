/** Where the pieces of a collective lie in one member's memory. */
import { Flag } from '../../schema/events.js';
import type { Bytes, EventIndex, MemberIndex } from '../../schema/units.js';
import type { Pieces } from '../findings.js';
import { allEqual, least } from '../util/lists.js';
import type { Contents } from './contents.js';
import type { Scene } from './scene.js';

export interface Place {
  peer: MemberIndex;
  address: number;
  bytes: Bytes;
  /** The TypeId of a piece that is not contiguous; otherwise -1. */
  stridedType: number;
}

export interface Layout {
  /** Some memory serves for two pieces. */
  isReused: boolean;
  /** The addresses rise with the ranks. */
  isOrdered: boolean;
  /** Ordered and end to end, but for the member's own piece. */
  isTiled: boolean;
  /** One count describes it, so the collective needs no "v". */
  isRegular: boolean;
  pieces: Pieces;
}

export function placeOf(scene: Scene, event: EventIndex, peer: MemberIndex, offset = 0, bytes?: Bytes): Place {
  const { events } = scene.slab;
  const isContiguous = (events.flags[event] & Flag.Contiguous) !== 0 || events.bytes[event] === 0;
  const stridedType = isContiguous ? -1 : events.type[event];
  return { peer, address: events.address[event] + offset, bytes: bytes ?? events.bytes[event], stridedType };
}

/** One side of the messages that a member exchanges directly, with the one to itself. */
export function directPlaces(scene: Scene, member: MemberIndex, end: 'send' | 'receive'): Place[] {
  const messages = end === 'send' ? scene.sent[member] : scene.received[member];
  const toSelf = scene.toSelf.get(member);
  return (toSelf ? [...messages, toSelf] : messages).map((message) =>
    placeOf(scene, message[end], end === 'send' ? message.to : message.from),
  );
}

/** Where each owner's data first arrives on a member. */
export function arrivalPlaces(scene: Scene, { spans }: Contents, member: MemberIndex): Place[] {
  const places = new Map<MemberIndex, Place>();
  for (const { index, receive } of scene.received[member]) {
    let position = 0;
    for (const { piece, bytes } of spans[index]) {
      const place = placeOf(scene, receive, piece.owner, position, bytes);
      const known = places.get(piece.owner);
      if (!known) places.set(piece.owner, place);
      else if (known.address + known.bytes === place.address) known.bytes += bytes;
      position += bytes;
    }
  }
  return [...places.values()];
}

/** Pieces of known size whose places the trace does not show. */
export function packedPlaces(sizes: (Bytes | null)[]): Place[] {
  return sizes.flatMap((bytes, peer) => (bytes === null ? [] : { peer, address: 0, bytes, stridedType: -1 }));
}

/** A relaying algorithm often works on a copy that starts at the member's own piece, so `mayRotate` lets that pass. */
export function layOut(size: number, own: MemberIndex, places: Place[], mayRotate = false): Layout {
  const sorted = places.filter(({ bytes }) => bytes > 0).sort((a, b) => a.address - b.address);
  const isReused = sorted.some((place, at) => at > 0 && place.address < endOf(sorted[at - 1]));
  const isAscending = (slotOf: (peer: MemberIndex) => number) =>
    sorted.every((place, at) => at === 0 || slotOf(sorted[at - 1].peer) < slotOf(place.peer));
  const shifts = mayRotate && sorted.length > 0 ? [0, own, sorted[0].peer] : [0];
  const slotWith = (shift: number) => (peer: MemberIndex) => (peer - shift + size) % size;
  const orders = isReused ? [] : shifts.filter((shift) => isAscending(slotWith(shift)));
  const others = places.filter(({ peer }) => peer !== own);
  const hasOneSize = others.length === size - 1 && allEqual(places, ({ bytes }) => bytes);
  const evenShift = hasOneSize ? orders.find((shift) => isEvenlySpaced(sorted, slotWith(shift))) : undefined;
  const tiledShift = evenShift ?? orders.find((shift) => abuts(sorted, own, slotWith(shift)));
  const isRegular = hasOneSize && (isReused || evenShift !== undefined);

  const pieces = piecesOf(size, places, isReused);
  if (others.length === places.length) {
    const after = tiledShift === 0 ? sorted.findIndex(({ peer }) => peer > own) : -1;
    const hole = after > 0 && sorted[after].stridedType < 0 ? sorted[after].address - endOf(sorted[after - 1]) : null;
    pieces.bytes[own] = hole;
    if (pieces.offsets && hole !== null) pieces.offsets[own] = endOf(sorted[after - 1]) - sorted[0].address;
  }
  if (tiledShift) pack(pieces, isRegular ? sorted[0].bytes : 0);
  return { isReused, isOrdered: orders.length > 0, isTiled: tiledShift !== undefined, isRegular, pieces };
}

/** Strided pieces may interleave, so only their first byte is known to be theirs. */
function endOf({ address, bytes, stridedType }: Place): number {
  return address + (stridedType < 0 ? bytes : 1);
}

function isEvenlySpaced(sorted: Place[], slotOf: (peer: MemberIndex) => number): boolean {
  if (sorted.length < 2) return true;
  const [first, second] = sorted;
  const distance = (second.address - first.address) / (slotOf(second.peer) - slotOf(first.peer));
  const stride = first.stridedType < 0 ? first.bytes : distance;
  return sorted.every(({ peer, address }) => address === first.address + stride * (slotOf(peer) - slotOf(first.peer)));
}

function abuts(sorted: Place[], own: MemberIndex, slotOf: (peer: MemberIndex) => number): boolean {
  return sorted.every((place, at) => {
    const previous = sorted[at - 1];
    if (!previous || place.address === endOf(previous)) return true;
    return slotOf(previous.peer) < slotOf(own) && slotOf(own) < slotOf(place.peer);
  });
}

function piecesOf(size: number, places: Place[], isReused: boolean): Pieces {
  const bytes = new Array<Bytes | null>(size).fill(0);
  const offsets = new Array<Bytes>(size).fill(0);
  const stridedTypes = new Array<number>(size).fill(-1);
  const lowest = least(places, (place) => (place.bytes > 0 ? place.address : Number.POSITIVE_INFINITY));
  for (const place of places) {
    bytes[place.peer] = place.bytes;
    offsets[place.peer] = place.bytes > 0 ? place.address - lowest : 0;
    stridedTypes[place.peer] = place.stridedType;
  }
  return { peers: [...bytes.keys()], bytes, offsets: isReused ? null : offsets, stridedTypes };
}

/** Lays the pieces end to end in rank order, as the program has them before or after its rotation. */
function pack(pieces: Pieces, unseenBytes: Bytes): void {
  let end = 0;
  pieces.offsets = pieces.bytes.map((bytes) => {
    end += bytes ?? unseenBytes;
    return end - (bytes ?? unseenBytes);
  });
}

/** Every member passes all the counts, so the first one's own piece is taken from where the last one has it. */
export function withOwnPiece(layouts: Layout[]): Pieces {
  const [{ pieces }, { pieces: other }] = [layouts[0], layouts[layouts.length - 1]];
  const shared = pieces.bytes.findIndex((bytes, member) => member > 0 && bytes && other.bytes[member]);
  if (pieces.bytes[0] !== null || other.bytes[0] === null) return pieces;
  const place =
    pieces.offsets && other.offsets && shared > 0
      ? pieces.offsets[shared] + other.offsets[0] - other.offsets[shared]
      : null;
  return {
    ...pieces,
    bytes: pieces.bytes.with(0, other.bytes[0]),
    offsets:
      place === null ? null : (pieces.offsets?.with(0, place).map((offset) => offset - Math.min(0, place)) ?? null),
    stridedTypes: pieces.stridedTypes.with(0, other.stridedTypes[0]),
  };
}
