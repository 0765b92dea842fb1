/** Tells the data of a diagram's messages apart. The CRCs stay out of the page, as a short payload's gives it away. */
import type { SpecimenMessages } from '../../replay/findings.js';
import { concatenateCrcs } from '../../replay/util/crc.js';
import { Flag } from '../../schema/events.js';
import type { Bytes, MessageIndex } from '../../schema/units.js';
import type { Piece } from './data.js';

interface Payload {
  bytes: Bytes;
  crc: number;
}

const keyOf = ({ bytes, crc }: Payload): string => `${bytes}:${crc}`;

/** Finds the payloads that are two others end to end, as in a tree that splits or joins its data. */
function withParts(payloads: Payload[], numbers: Map<string, number>): Piece[] {
  const pieces = payloads.map(({ bytes }): Piece => ({ bytes, parts: [] }));
  const sizes = new Set(payloads.map(({ bytes }) => bytes));
  payloads.forEach((head, first) => {
    payloads.forEach((tail, second) => {
      const bytes = head.bytes + tail.bytes;
      if (!sizes.has(bytes)) return;
      const whole = numbers.get(keyOf({ bytes, crc: concatenateCrcs(head.crc, tail.crc, tail.bytes) }));
      if (whole !== undefined) pieces[whole].parts = [first, second];
    });
  });
  return pieces;
}

/** The distinct payloads as they appear, and which one each message carries: null if it is empty or was not hashed. */
export function piecesOf(
  messages: SpecimenMessages,
  shown: MessageIndex[],
): { pieces: Piece[]; carried: (number | null)[] } {
  const payloads: Payload[] = [];
  const numbers = new Map<string, number>();
  const carried = shown.map((message) => {
    const payload = { bytes: messages.bytes[message], crc: messages.crc[message] };
    if (payload.bytes === 0 || messages.send.flags[message] & Flag.NoCrc) return null;
    const number = numbers.get(keyOf(payload)) ?? payloads.push(payload) - 1;
    numbers.set(keyOf(payload), number);
    return number;
  });
  return { pieces: withParts(payloads, numbers), carried };
}
