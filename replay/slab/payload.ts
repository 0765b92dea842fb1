import { type EventColumns, Flag } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { crcOfZeros } from '../util/crc.js';

/** A payload up to this size is one value: a scalar, a count or a token. */
export const SCALAR_BYTES = 8;

export function sameData({ crc, bytes, flags }: EventColumns, a: EventIndex, b: EventIndex): boolean {
  return crc[a] === crc[b] && bytes[a] === bytes[b] && ((flags[a] | flags[b]) & Flag.NoCrc) === 0;
}

/** Empty, or all zeros. */
export function isBlank(events: EventColumns, event: EventIndex): boolean {
  if ((events.headLow[event] | events.headHigh[event] | events.tailLow[event] | events.tailHigh[event]) !== 0)
    return false;
  return events.crc[event] === crcOfZeros(events.bytes[event]);
}

/** A scalar, or a buffer filled with one value: data that another buffer may equal by accident. */
export function isPlain(events: EventColumns, event: EventIndex): boolean {
  if (events.bytes[event] <= SCALAR_BYTES) return true;
  if (events.flags[event] & Flag.NoSamples) return isBlank(events, event);
  return events.headLow[event] === events.tailLow[event] && events.headHigh[event] === events.tailHigh[event];
}

/** Two payloads start with the same bytes, or end with them. */
export function sharesAnEnd(events: EventColumns, a: EventIndex, b: EventIndex): boolean {
  const { headLow, headHigh, tailLow, tailHigh, bytes, flags } = events;
  if (flags[a] & Flag.NoSamples) return false;
  const isShort = Math.min(bytes[a], bytes[b]) < 8;
  if (headLow[a] === headLow[b] && (isShort || headHigh[a] === headHigh[b])) return true;
  const lastWord = (event: number) => (bytes[event] < 8 ? tailLow[event] : tailHigh[event]);
  return isShort ? lastWord(a) === lastWord(b) : tailLow[a] === tailLow[b] && tailHigh[a] === tailHigh[b];
}
