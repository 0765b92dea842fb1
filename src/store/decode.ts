import { type EventColumns, padded } from '../../schema/events.js';
import {
  asInt32,
  CHUNK_EVENTS,
  CODE_ARRAYS,
  COLUMN_HEADER_BYTES,
  type Lane,
  Predictor,
  STORED_COLUMNS,
  type StoredColumn,
} from './column-format.js';
import { Damage } from './damage.js';

interface ArrayType<View> {
  new (buffer: ArrayBuffer, offset: number, length: number): View;
  BYTES_PER_ELEMENT: number;
}

class Parts {
  private offset = 0;
  private readonly data: Uint8Array;

  constructor(data: Uint8Array) {
    this.data = data.byteOffset % 8 === 0 ? data : new Uint8Array(data);
  }

  take<View>(type: ArrayType<View>, length: number): View {
    const start = this.offset;
    this.offset += padded(length * type.BYTES_PER_ELEMENT);
    if (this.offset > this.data.length) throw new Damage('ends too soon');
    return new type(this.data.buffer as ArrayBuffer, this.data.byteOffset + start, length);
  }

  /** Of the column that comes next; 0 unless it is predicted from above. */
  get nextLag(): number {
    const { data, offset } = this;
    return data[offset] === Predictor.Above ? data[offset + 2] | (data[offset + 3] << 8) : 0;
  }

  get finished(): boolean {
    return this.offset === this.data.length;
  }
}

/** For the three columns whose arrays are narrower than their lanes. */
const scratch = new ArrayBuffer(CHUNK_EVENTS * Float64Array.BYTES_PER_ELEMENT);

/** Decodes a chunk straight into `events`, which have its length. If they are zeroed, a column of zeros stays untouched.
 * Returns the longest distance at which the encoder found a column to repeat. */
export function decodeChunk(data: Uint8Array, events: EventColumns, isZeroed = true): number {
  const parts = new Parts(data);
  const rows = events.kind.length;
  let period = 1;
  for (const column of STORED_COLUMNS) {
    period = Math.max(period, parts.nextLag);
    const target = events[column.name];
    if (target.BYTES_PER_ELEMENT === column.lane.BYTES_PER_ELEMENT) {
      const values = target instanceof Float64Array ? target : asInt32(target, rows);
      decodeColumn(parts, column, values, events, isZeroed);
    } else {
      const values = new column.lane(scratch, 0, rows);
      decodeColumn(parts, column, values, events, false);
      target.set(values);
    }
  }
  if (!parts.finished) throw new Damage('is longer than its columns');
  return period;
}

function decodeColumn(parts: Parts, column: StoredColumn, values: Lane, events: EventColumns, isZeroed: boolean): void {
  const header = parts.take(Uint8Array, COLUMN_HEADER_BYTES);
  const fields = new DataView(header.buffer, header.byteOffset);
  const [predictor, width] = header;
  const parameter = fields.getUint16(2, true);
  const exceptions = fields.getUint32(4, true);
  const base = fields.getFloat64(8, true);
  const malformed = () => new Damage(`has a malformed column "${column.name}"`);
  if (exceptions > values.length) throw malformed();

  if (predictor === Predictor.Dictionary) {
    const entries = parts.take<Lane>(column.lane, parameter);
    if (!lookUp(values, entries, parts.take(Uint8Array, values.length))) throw malformed();
    return;
  }
  if (width === 1 || width === 2 || width === 4 || width === 8) {
    values.set(parts.take<ArrayLike<number>>(CODE_ARRAYS[width], values.length));
  } else if (width !== 0) {
    throw malformed();
  } else if (!isZeroed || exceptions > 0 || (base !== 0 && predictor !== Predictor.Zero)) {
    // Fresh memory that is read before it is written takes two page faults, and faults are most of a load's time.
    values.fill(0);
  }
  const rows = parts.take(Uint16Array, exceptions);
  if (!patch(values, rows, parts.take<Lane>(column.lane, exceptions))) throw malformed();

  if (predictor === Predictor.Zero) {
    if (base === 0) return;
    if (width === 0 && exceptions === 0) values.fill(base);
    else addBase(values, base);
  } else if (predictor === Predictor.Above && parameter > 0) {
    addBase(values.subarray(0, parameter), base);
    if (width === 0 && base === 0) repeatAbove(values, parameter, rows);
    else addPrediction(values.subarray(parameter), values, base);
  } else if (predictor === Predictor.Partner && column.partner) {
    const partner = column.partner(events, values.length);
    if (width === 0 && base === 0 && exceptions === 0) values.set(partner);
    else addPrediction(values, partner, base);
  } else throw malformed();
}

function lookUp(values: Lane, entries: Lane, codes: Uint8Array): boolean {
  for (let row = 0; row < values.length; row++) {
    if (codes[row] >= entries.length) return false;
    values[row] = entries[codes[row]];
  }
  return true;
}

function patch(values: Lane, rows: Uint16Array, codes: Lane): boolean {
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] >= values.length || (i > 0 && rows[i] <= rows[i - 1])) return false;
    values[rows[i]] = codes[i];
  }
  return true;
}

function addBase(values: Lane, base: number): void {
  for (let row = 0; row < values.length; row++) values[row] += base;
}

function addPrediction(values: Lane, prediction: Lane, base: number): void {
  if (values instanceof Int32Array) addWords(values, prediction, base | 0);
  else addDoubles(values, prediction, base);
}

/** A loop for each type, which V8 then compiles once. */
function addWords(values: Int32Array, prediction: Lane, base: number): void {
  for (let row = 0; row < values.length; row++) values[row] = (((values[row] + base) | 0) + prediction[row]) | 0;
}

function addDoubles(values: Float64Array, prediction: Lane, base: number): void {
  for (let row = 0; row < values.length; row++) values[row] = values[row] + base + prediction[row];
}

/** Between exceptions the column only repeats itself, so it is filled by block copies of doubling length. */
function repeatAbove(values: Lane, lag: number, exceptions: Uint16Array): void {
  if (exceptions.length - lag > values.length / 256) {
    addPrediction(values.subarray(lag), values, 0);
    return;
  }
  let row = lag;
  for (let next = 0; next <= exceptions.length; next++) {
    const end = next < exceptions.length ? exceptions[next] : values.length;
    if (end < lag) continue;
    for (const source = row - lag; row < end; row += row - source) {
      values.copyWithin(row, source, Math.min(row, source + end - row));
    }
    if (end < values.length) values[end] += values[end - lag];
    row = end + 1;
  }
}
