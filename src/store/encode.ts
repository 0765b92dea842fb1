import type { EventColumns } from '../../schema/events.js';
import {
  asInt32,
  CHUNK_EVENTS,
  CODE_ARRAYS,
  COLUMN_HEADER_BYTES,
  DICTIONARY_ENTRIES,
  type Lane,
  Predictor,
  padded,
  STORED_COLUMNS,
  type StoredColumn,
} from './column-format.js';
import { findPeriod, largestCode, type Plan, planColumn, planVerbatim } from './plan.js';

/** Sums and differences of whole numbers up to this are exact in doubles. */
const EXACT_LIMIT = 2 ** 50;

const valueScratch = new ArrayBuffer(CHUNK_EVENTS * 8);
const codeScratch = new ArrayBuffer(CHUNK_EVENTS * 8);
const exceptionScratch = new ArrayBuffer(CHUNK_EVENTS * 8);
const exceptionRows = new Uint16Array(CHUNK_EVENTS);

/** Narrows the first `rows` events, at most CHUNK_EVENTS, as column-format.ts describes. */
export function encodeChunk(events: EventColumns, rows: number): Buffer {
  const period = findPeriod(events, rows);
  const parts = STORED_COLUMNS.flatMap((column) =>
    encodeColumn(laneOf(events, column, rows), column, column.partner?.(events, rows), period),
  );
  const data = Buffer.alloc(parts.reduce((bytes, part) => bytes + padded(part.byteLength), 0));
  let offset = 0;
  for (const part of parts) {
    data.set(bytesOf(part), offset);
    offset += padded(part.byteLength);
  }
  return data;
}

function laneOf(events: EventColumns, column: StoredColumn, rows: number): Lane {
  const values = new column.lane(valueScratch, 0, rows);
  const source = events[column.name];
  values.set(source instanceof Uint32Array ? asInt32(source, rows) : source.subarray(0, rows));
  if (column.rounded) for (let row = 0; row < rows; row++) values[row] = Math.floor(values[row] + 0.5);
  return values;
}

function encodeColumn(values: Lane, column: StoredColumn, partner: Lane | undefined, period: number) {
  const exact = values instanceof Int32Array || allExact(values);
  const plan = exact ? planColumn(values, partner, period) : planVerbatim(values);
  const dictionary = exact && plan.bytesPerRow > 1.25 ? encodeDictionary(values, column) : null;
  if (dictionary) return dictionary;
  if (plan.width === values.BYTES_PER_ELEMENT) return [header(planVerbatim(values), 0), values.slice()];

  const codes = new column.lane(codeScratch, 0, rowsToCode(values, plan, partner));
  const exceptions = new column.lane(exceptionScratch);
  subtractPrediction(codes, values, plan, partner);
  const count = moveExceptions(codes, largestCode(plan.width), exceptions);
  const narrowed = plan.width === 0 ? [] : [new CODE_ARRAYS[plan.width](codes)];
  return [header(plan, count), ...narrowed, exceptionRows.slice(0, count), exceptions.slice(0, count)];
}

function allExact(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) {
    if (Math.floor(values[row]) !== values[row] || Math.abs(values[row]) > EXACT_LIMIT) return false;
  }
  return true;
}

/** Most columns only repeat themselves or their partner. Comparing memory shows that far sooner than coding each row. */
function rowsToCode(values: Lane, { predictor, width, lag, base }: Plan, partner?: Lane): number {
  const repeats = (period: number) => areEqual(values.subarray(period), values.subarray(0, -period));
  if (width !== 0) return values.length;
  if (predictor === Predictor.Zero && values[0] === base && repeats(1)) return 0;
  if (predictor === Predictor.Above && base === 0 && repeats(lag)) return lag;
  if (predictor === Predictor.Partner && base === 0 && partner && areEqual(values, partner)) return 0;
  return values.length;
}

function areEqual(a: Lane, b: Lane): boolean {
  return Buffer.compare(bytesOf(a), bytesOf(b)) === 0;
}

function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

function subtractPrediction(codes: Lane, values: Lane, { predictor, lag, base }: Plan, partner?: Lane): void {
  const prediction = predictor === Predictor.Partner && partner ? partner : values;
  const unpredicted = predictor === Predictor.Zero ? codes.length : lag;
  for (let row = 0; row < unpredicted; row++) codes[row] = values[row] - base;
  for (let row = unpredicted; row < codes.length; row++) codes[row] = values[row] - prediction[row - lag] - base;
}

function moveExceptions(codes: Lane, largest: number, exceptions: Lane): number {
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    if (codes[row] >= 0 && codes[row] <= largest) continue;
    exceptionRows[count] = row;
    exceptions[count++] = codes[row];
    codes[row] = 0;
  }
  return count;
}

/** Null where the column has too many distinct values. */
function encodeDictionary(values: Lane, column: StoredColumn): ArrayBufferView[] | null {
  const limit = Math.min(DICTIONARY_ENTRIES, values.length / 16);
  const entries = new Map<number, number>();
  const codes = new Uint8Array(values.length);
  for (let row = 0; row < values.length; row++) {
    let code = entries.get(values[row]);
    if (code === undefined) {
      if (entries.size >= limit) return null;
      code = entries.size;
      entries.set(values[row], code);
    }
    codes[row] = code;
  }
  const fields = { predictor: Predictor.Dictionary, width: 1, lag: entries.size, base: 0 } as const;
  return [header(fields, 0), new column.lane([...entries.keys()]), codes];
}

function header({ predictor, width, lag, base }: Omit<Plan, 'bytesPerRow'>, exceptions: number): DataView {
  const fields = new DataView(new ArrayBuffer(COLUMN_HEADER_BYTES));
  fields.setUint8(0, predictor);
  fields.setUint8(1, width);
  fields.setUint16(2, lag, true);
  fields.setUint32(4, exceptions, true);
  fields.setFloat64(8, base, true);
  return fields;
}
