import { type EventColumns, padded } from '../../schema/events.js';
import {
  asInt32,
  CHUNK_EVENTS,
  CODE_ARRAYS,
  COLUMN_HEADER_BYTES,
  DICTIONARY_ENTRIES,
  type Lane,
  Predictor,
  STORED_COLUMNS,
  type StoredColumn,
} from './column-format.js';
import { findPeriod, largestCode, type Plan, planColumn, planVerbatim } from './plan.js';
import { allExact, numberValues, residualsOf, round } from './residuals.js';

const valueScratch = new ArrayBuffer(CHUNK_EVENTS * 8);
const predictionScratch = new ArrayBuffer(CHUNK_EVENTS * 8);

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
  if (column.rounded) round(values as Float64Array);
  return values;
}

function encodeColumn(values: Lane, column: StoredColumn, partner: Lane | undefined, period: number) {
  const exact = values instanceof Int32Array || allExact(values);
  const plan = exact ? planColumn(values, partner, period) : planVerbatim(values);
  const dictionary = exact && plan.bytesPerRow > 1.25 ? encodeDictionary(values, column) : null;
  if (dictionary) return dictionary;
  if (plan.width === values.BYTES_PER_ELEMENT) return [header(planVerbatim(values), 0), values.slice()];

  const coded = values.subarray(0, rowsToCode(values, plan, partner));
  const prediction = predict(new column.lane(predictionScratch, 0, coded.length), coded, plan, partner);
  const { codes, exceptionRows, exceptions } = residualsOf(coded, prediction, plan.base, largestCode(plan.width));
  const narrowed = plan.width === 0 ? [] : [new CODE_ARRAYS[plan.width](codes)];
  return [header(plan, exceptions.length), ...narrowed, exceptionRows, exceptions];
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

function predict(prediction: Lane, values: Lane, { predictor, lag }: Plan, partner?: Lane): Lane {
  if (predictor === Predictor.Zero) return prediction.fill(0);
  const source = predictor === Predictor.Partner && partner ? partner : values;
  prediction.fill(0, 0, lag).set(source.subarray(0, values.length - lag), lag);
  return prediction;
}

/** Null where the column has too many distinct values. */
function encodeDictionary(values: Lane, column: StoredColumn): ArrayBufferView[] | null {
  const codes = new Uint8Array(values.length);
  const firstRows = numberValues(values, Math.min(DICTIONARY_ENTRIES, values.length / 16), codes);
  if (!firstRows) return null;
  const fields = { predictor: Predictor.Dictionary, width: 1, lag: firstRows.length, base: 0 } as const;
  return [header(fields, 0), new column.lane(firstRows.map((row) => values[row])), codes];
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
