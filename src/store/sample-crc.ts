import CRC32 from 'crc-32';
import type { EventColumns } from '../../schema/events.js';

/** Entry 256 k + b is what byte b, followed by k zero bytes, adds to a CRC. So four look-ups take in a word. */
const TABLE = Int32Array.from({ length: 1024 }, (_, entry) => {
  return ~CRC32.buf([entry & 0xff, 0, 0, 0].slice(0, 1 + (entry >> 8)), ~0);
});

function addWord(crc: number, word: number): number {
  const x = crc ^ word;
  return TABLE[768 + (x & 0xff)] ^ TABLE[512 + ((x >>> 8) & 0xff)] ^ TABLE[256 + ((x >>> 16) & 0xff)] ^ TABLE[x >>> 24];
}

/** A payload of 4, 8, 12 or 16 bytes lies whole in its samples, so its CRC need not be stored. Any other gives 0. */
export function crcsOfSamples(events: EventColumns, crcs: Int32Array): Int32Array {
  const { bytes, headLow, headHigh, tailLow, tailHigh } = events;
  for (let row = 0; row < crcs.length; row++) {
    const length = bytes[row];
    let crc = -1;
    if (length === 4 || length === 8 || length === 12 || length === 16) {
      crc = addWord(crc, headLow[row] | 0);
      if (length >= 8) crc = addWord(crc, headHigh[row] | 0);
      if (length === 16) crc = addWord(crc, tailLow[row] | 0);
      if (length >= 12) crc = addWord(crc, tailHigh[row] | 0);
    }
    crcs[row] = ~crc;
  }
  return crcs;
}
