/**
 * How one column of a chunk is narrowed. Each value is a prediction, plus `base`, plus a code of `width` bytes; the few
 * codes that do not fit are listed as exceptions. With the row two above as the prediction:
 *
 *   values      500  90  508  98  516  106  9000  114
 *   prediction    0   0  500  90  508   98   516  106
 *   difference  500  90    8   8    8    8  8484    8     base 8, width 0, exceptions at rows 0, 1 and 6
 *
 * So a constant, a counter and anything that repeats with a loop cost no bytes an event, and one long wait does not
 * widen a column of times. docs/trace-format.md has the layout.
 */
import type { ColumnName, EventColumns } from '../../schema/events.js';
import { crcsOfSamples } from './sample-crc.js';

export const CHUNK_EVENTS = 16_384;
export const COLUMN_HEADER_BYTES = 16;
export const DICTIONARY_ENTRIES = 256;

export const Predictor = {
  Zero: 0,
  /** The value `parameter` rows above. */
  Above: 1,
  /** The same row of the column's partner. */
  Partner: 2,
  /** No prediction: the codes index a list of `parameter` values. */
  Dictionary: 3,
} as const;

/** Columns are coded as 32-bit integers that wrap around, or as doubles. Two types keep the inner loops fast. */
export type Lane = Int32Array | Float64Array;

export interface StoredColumn {
  name: ColumnName;
  lane: Int32ArrayConstructor | Float64ArrayConstructor;
  /** Values that this column often equals or follows, taken from earlier columns. */
  partner?: (events: EventColumns, rows: number) => Int32Array;
  rounded?: boolean;
}

const crcScratch = new Int32Array(CHUNK_EVENTS);

/** The order is part of the format. */
export const STORED_COLUMNS: StoredColumn[] = [
  { name: 'kind', lane: Int32Array },
  { name: 'flags', lane: Int32Array },
  { name: 'peer', lane: Int32Array },
  { name: 'tag', lane: Int32Array },
  { name: 'comm', lane: Int32Array },
  { name: 'stack', lane: Int32Array },
  { name: 'type', lane: Int32Array },
  { name: 'bytes', lane: Float64Array },
  { name: 'address', lane: Float64Array },
  { name: 'signature', lane: Int32Array },
  { name: 'headLow', lane: Int32Array },
  { name: 'headHigh', lane: Int32Array },
  { name: 'tailLow', lane: Int32Array, partner: (events, rows) => asInt32(events.headLow, rows) },
  { name: 'tailHigh', lane: Int32Array, partner: (events, rows) => asInt32(events.headHigh, rows) },
  { name: 'crc', lane: Int32Array, partner: (events, rows) => crcsOfSamples(events, crcScratch.subarray(0, rows)) },
  { name: 'posted', lane: Int32Array },
  { name: 'completed', lane: Int32Array, partner: (events, rows) => asInt32(events.posted, rows) },
  { name: 'time', lane: Float64Array, rounded: true },
  { name: 'busy', lane: Float64Array, rounded: true },
];

/** The array that holds codes of each width but 0. */
export const CODE_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Int32Array, 8: Float64Array } as const;
export type Width = 0 | keyof typeof CODE_ARRAYS;

/** No column takes more than its values as doubles, and exceptions for all of them. */
export const MAX_CHUNK_BYTES = STORED_COLUMNS.length * (COLUMN_HEADER_BYTES + CHUNK_EVENTS * 18);

/** The first `rows` values of a 32-bit column, signed or not, without copying them. */
export function asInt32(column: ArrayBufferView, rows: number): Int32Array {
  return new Int32Array(column.buffer, column.byteOffset, rows);
}
