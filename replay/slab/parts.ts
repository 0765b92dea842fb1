import { type EventColumns, Flag, Kind } from '../../schema/events.js';
import type { Bytes, EventIndex } from '../../schema/units.js';
import { concatenateCrcs } from '../util/crc.js';

/** A stretch of a send: the rank's own data, or `bytes` from `offset` on in the payload of an earlier event. */
export interface Part {
  /** -1 for the rank's own data. */
  from: EventIndex;
  offset: Bytes;
  bytes: Bytes;
  /** Of own data. */
  crc: number;
}

/**
 * Explains a send by the receives that it overlaps in memory, and the gaps that the hook hashed after `gapsOf`:
 *
 *   receives       [ r1 ][    r2    ]
 *   send      [ g1 | r1  | g2 ]
 *   gaps      [ g1 ]     [ g2 ][ g3 ]
 *
 * Here g1 · r1 · g2 has the send's CRC, and g2 · g3 has r2's. So the send is own data, all of r1, and the start of r2.
 * Returns null unless the CRCs bear it out, and some of the send was received.
 */
export function findParts(
  events: EventColumns,
  send: EventIndex,
  gapsOf: EventIndex,
  receiveAt: (address: number) => EventIndex,
): Part[] | null {
  const { kind, address, bytes, crc, flags } = events;
  if ((flags[send] & Flag.Contiguous) === 0) return null;
  const [start, end] = [address[send], address[send] + bytes[send]];
  const gapAt = new Map<number, EventIndex>();
  let [before, after] = [-1, -1];
  for (let gap = gapsOf + 1; kind[gap] === Kind.Gap; gap++) {
    if (address[gap] + bytes[gap] === start) before = gap;
    else if (address[gap] === end) after = gap;
    else gapAt.set(address[gap], gap);
  }

  /** The receive that `stretch` is cut from, with the gaps that lie beside the send. */
  const sliceOf = (stretch: EventIndex): Part | null => {
    const left = address[stretch] === start ? before : -1;
    const right = address[stretch] + bytes[stretch] === end ? after : -1;
    const receive = left < 0 && right < 0 ? -1 : receiveAt(address[left < 0 ? stretch : left]);
    if (receive < 0) return null;
    const whole = [left, stretch, right].filter((event) => event >= 0);
    const wholeCrc = whole.reduce((total, event) => concatenateCrcs(total, crc[event], bytes[event]), 0);
    if (wholeCrc !== crc[receive]) return null;
    return { from: receive, offset: left < 0 ? 0 : bytes[left], bytes: bytes[stretch], crc: 0 };
  };

  const slice = sliceOf(send);
  if (slice) return [slice];
  const parts: Part[] = [];
  let total = 0;
  for (let position = start; position < end; ) {
    const gap = gapAt.get(position);
    const stretch = gap ?? receiveAt(position);
    if (stretch < 0 || bytes[stretch] === 0 || position + bytes[stretch] > end) return null;
    const whole = { from: gap === undefined ? stretch : -1, offset: 0, bytes: bytes[stretch], crc: crc[stretch] };
    parts.push((gap !== undefined && sliceOf(gap)) || whole);
    total = concatenateCrcs(total, crc[stretch], bytes[stretch]);
    position += bytes[stretch];
  }
  return total === crc[send] && parts.some((part) => part.from >= 0) ? parts : null;
}

/** Explains a send as copies of two earlier payloads, in either order. */
export function findCopiedPair(
  { bytes, crc }: EventColumns,
  send: EventIndex,
  a: EventIndex,
  b: EventIndex,
): Part[] | null {
  if (bytes[send] !== bytes[a] + bytes[b]) return null;
  const joins = ([first, second]: EventIndex[]) =>
    concatenateCrcs(crc[first], crc[second], bytes[second]) === crc[send];
  const order = [
    [a, b],
    [b, a],
  ].find(joins);
  return order?.map((from) => ({ from, offset: 0, bytes: bytes[from], crc: 0 })) ?? null;
}
