import type { Bytes } from '../../schema/units.js';

/*
 * CRC algebra. A CRC-32 is a polynomial over GF(2), and appending n bytes multiplies it by x^(8n):
 *
 *   crc(A · B) = crc(A) × x^(8 |B|)  xor  crc(B)
 *
 * So the CRCs of "ab" and "cde" give that of "abcde" without the data. Bit 31 is the coefficient of x^0.
 */
const POLYNOMIAL = 0xedb88320 | 0;
const ONE = 1 << 31;
const X_TO_THE_8 = 1 << 23;
const MAX_CACHED_LENGTHS = 1 << 16;

function multiply(a: number, b: number): number {
  let product = 0;
  for (let rest = a | 0, term = b | 0; rest !== 0; rest <<= 1) {
    product ^= term & (rest >> 31);
    term = (term >>> 1) ^ (POLYNOMIAL & -(term & 1));
  }
  return product;
}

const shifts = new Map<Bytes, number>();

function shiftFor(bytes: Bytes): number {
  let shift = shifts.get(bytes);
  if (shift === undefined) {
    shift = ONE;
    for (let rest = bytes, square = X_TO_THE_8; rest >= 1; rest = Math.floor(rest / 2)) {
      if (rest % 2 === 1) shift = multiply(shift, square);
      square = multiply(square, square);
    }
    if (shifts.size === MAX_CACHED_LENGTHS) shifts.clear();
    shifts.set(bytes, shift);
  }
  return shift;
}

export function concatenateCrcs(first: number, second: number, secondBytes: Bytes): number {
  return (multiply(first, shiftFor(secondBytes)) ^ second) >>> 0;
}

export function crcOfZeros(bytes: Bytes): number {
  return ~multiply(-1, shiftFor(bytes)) >>> 0;
}
