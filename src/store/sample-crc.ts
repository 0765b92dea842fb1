import type { EventColumns } from '../../schema/events.js';

const POLYNOMIAL = 0xedb88320 | 0;

/** Entry 256 k + b is what byte b, followed by k zero bytes, adds to a CRC. So four look-ups take in a word. */
const TABLE = Int32Array.from({ length: 1024 }, (_, entry) => {
  let crc = entry & 0xff;
  for (let bits = 8 + 8 * (entry >> 8); bits > 0; bits--) crc = (crc >>> 1) ^ (POLYNOMIAL & -(crc & 1));
  return crc;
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
