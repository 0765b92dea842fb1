/**
 * The encoder's loops over a column's rows. Each takes one type of array, and does nothing after its loop, so that V8
 * compiles it once: most imports are over in the time that a few recompilations take.
 */
import { CHUNK_EVENTS, type Lane } from './column-format.js';

export interface Residuals {
  codes: Lane;
  exceptionRows: Uint16Array;
  exceptions: Lane;
}

const wordCodes = new Int32Array(CHUNK_EVENTS);
const wordExceptions = new Int32Array(CHUNK_EVENTS);
const doubleCodes = new Float64Array(CHUNK_EVENTS);
const doubleExceptions = new Float64Array(CHUNK_EVENTS);
const exceptionRows = new Uint16Array(CHUNK_EVENTS);

/** What `base` and the prediction leave of each value. A code above `largest` becomes 0 and an exception. */
export function residualsOf(values: Lane, prediction: Lane, base: number, largest: number): Residuals {
  const isWords = values instanceof Int32Array;
  const count = isWords
    ? codeWords(values, prediction as Int32Array, base | 0, largest, wordCodes)
    : codeDoubles(values, prediction as Float64Array, base, largest, doubleCodes);
  return {
    codes: (isWords ? wordCodes : doubleCodes).subarray(0, values.length),
    exceptionRows: exceptionRows.slice(0, count),
    exceptions: (isWords ? wordExceptions : doubleExceptions).slice(0, count),
  };
}

function codeWords(
  values: Int32Array,
  prediction: Int32Array,
  base: number,
  largest: number,
  codes: Int32Array,
): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    const code = (((values[row] - prediction[row]) | 0) - base) | 0;
    codes[row] = code;
    if (code >>> 0 <= largest) continue;
    codes[row] = 0;
    exceptionRows[count] = row;
    wordExceptions[count++] = code;
  }
  return count;
}

function codeDoubles(
  values: Float64Array,
  prediction: Float64Array,
  base: number,
  largest: number,
  codes: Float64Array,
): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    const code = values[row] - prediction[row] - base;
    codes[row] = code;
    if (code >= 0 && code <= largest) continue;
    codes[row] = 0;
    exceptionRows[count] = row;
    doubleExceptions[count++] = code;
  }
  return count;
}

/** Open addressing, at most a quarter full. A slot holds the first row of a value, plus one. */
const SLOT_BITS = 10;
const slots = new Uint16Array(2 ** SLOT_BITS);

/** Numbers a column's distinct values, and gives the first row of each. Null if there are more than `limit`, up to 256. */
export function numberValues(values: Lane, limit: number, codes: Uint8Array): number[] | null {
  const words = new Int32Array(values.buffer, values.byteOffset, values.byteLength / 4);
  const firstRows = new Uint16Array(limit);
  const count = numberWords(words, values.BYTES_PER_ELEMENT >> 3, slots.fill(0), firstRows, codes);
  return count > firstRows.length ? null : Array.from(firstRows.subarray(0, count));
}

/** A value takes one word and `extra` more. Stops once there are more values than `firstRows` can hold. */
function numberWords(
  words: Int32Array,
  extra: number,
  slots: Uint16Array,
  firstRows: Uint16Array,
  codes: Uint8Array,
): number {
  const mask = slots.length - 1;
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    const low = words[row << extra];
    const high = words[(row << extra) + extra];
    let slot = Math.imul(low + (high << 7), 0x9e3779b1) >>> (32 - SLOT_BITS);
    let first = slots[slot] - 1;
    while (first >= 0 && (words[first << extra] !== low || words[(first << extra) + extra] !== high)) {
      slot = (slot + 1) & mask;
      first = slots[slot] - 1;
    }
    if (first >= 0) codes[row] = codes[first];
    else if (++count > firstRows.length) break;
    else {
      slots[slot] = row + 1;
      firstRows[count - 1] = row;
      codes[row] = count - 1;
    }
  }
  return count;
}

/** Sums and differences of whole numbers up to this are exact in doubles. */
const EXACT_LIMIT = 2 ** 50;

export function allExact(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) {
    if (Math.floor(values[row]) !== values[row] || Math.abs(values[row]) > EXACT_LIMIT) return false;
  }
  return true;
}

export function round(values: Float64Array): void {
  for (let row = 0; row < values.length; row++) values[row] = Math.floor(values[row] + 0.5);
}
