/**
 * The encoder's loops over a column's rows. Each takes one type of array, and does nothing after its loop, so that V8
 * compiles it once: most imports are over in the time that a few recompilations take.
 */
import { CHUNK_EVENTS, DICTIONARY_ENTRIES, type Lane } from './column-format.js';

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

const SLOT_BITS = 10;
/** An open-addressed table. Of the four words of a slot, the first is its code plus one, and two are its value. */
const slots = new Int32Array(4 << SLOT_BITS);
const firstRows = new Int32Array(DICTIONARY_ENTRIES);

/** Numbers a column's distinct values, and gives the first row of each. Null if there are more than `limit`. */
export function numberValues(values: Lane, limit: number, codes: Uint8Array): Int32Array | null {
  slots.fill(0);
  const words = new Int32Array(values.buffer, values.byteOffset, values.byteLength / 4);
  const count = numberWords(words, values.BYTES_PER_ELEMENT >> 3, Math.ceil(limit), codes, slots);
  return count > Math.ceil(limit) ? null : firstRows.subarray(0, count);
}

/** A value takes one word, and `extra` more. */
function numberWords(words: Int32Array, extra: number, limit: number, codes: Uint8Array, table: Int32Array): number {
  let count = 0;
  for (let row = 0; row < codes.length && count <= limit; row++) {
    const low = words[row << extra];
    const high = words[(row << extra) + extra];
    let slot = (Math.imul(low ^ Math.imul(high, 0x85ebca6b | 0), 0x9e3779b1 | 0) >>> (32 - SLOT_BITS)) << 2;
    while (table[slot] !== 0 && (table[slot + 1] !== low || table[slot + 2] !== high))
      slot = (slot + 4) & (table.length - 1);
    if (table[slot] === 0) {
      firstRows[count % DICTIONARY_ENTRIES] = row;
      table.set([++count, low, high], slot);
    }
    codes[row] = table[slot] - 1;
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
