/** Reads the first and last 8 bytes of a payload as numbers. */
import type { EventColumns } from '../../schema/events.js';
import type { Datatype } from '../../schema/tables.js';
import type { Bytes, EventIndex } from '../../schema/units.js';

export interface NumberType {
  kind: 'float' | 'signed' | 'unsigned';
  bytes: Bytes;
}

/** What the elements may be. Raw bytes could be anything, so the usual types are tried in turn. */
export function numberTypesOf(datatype: Datatype | undefined, bytes: Bytes): NumberType[] {
  const { element = null, elementSize = 0 } = datatype ?? {};
  if (element === null || /^MPI_2|(FLOAT|DOUBLE|LONG|SHORT)_INT$/.test(element)) return [];
  if (/^MPI_(BYTE|CHAR|PACKED)$/.test(element)) return GUESSES.filter((type) => bytes % type.bytes === 0);
  const kind = isFloatingPoint(datatype) ? 'float' : /UNSIGNED|UINT/.test(element) ? 'unsigned' : 'signed';
  const size = /COMPLEX/.test(element) ? elementSize / 2 : elementSize;
  return (kind === 'float' ? [4, 8] : [1, 2, 4, 8]).includes(size) ? [{ kind, bytes: size }] : [];
}

const GUESSES: NumberType[] = [
  { kind: 'signed', bytes: 4 },
  { kind: 'float', bytes: 8 },
  { kind: 'signed', bytes: 8 },
  { kind: 'float', bytes: 4 },
  { kind: 'unsigned', bytes: 1 },
];

export function isFloatingPoint(datatype: Datatype | undefined): boolean {
  return /FLOAT|DOUBLE|REAL|COMPLEX/.test(datatype?.element ?? '');
}

const scratch = new DataView(new ArrayBuffer(16));

/** Loads an event's samples, and says how many of their bytes whole elements fill. */
function load(events: EventColumns, event: EventIndex, type: NumberType): Bytes {
  scratch.setUint32(0, events.headLow[event], true);
  scratch.setUint32(4, events.headHigh[event], true);
  scratch.setUint32(8, events.tailLow[event], true);
  scratch.setUint32(12, events.tailHigh[event], true);
  const bytes = events.bytes[event] > 8 ? 16 : events.bytes[event] | 0;
  return bytes - (bytes % type.bytes);
}

export function floatsOf(events: EventColumns, event: EventIndex, type: NumberType): number[] {
  const values: number[] = [];
  for (let at = 0, end = load(events, event, type); at < end; at += type.bytes)
    values.push(type.bytes === 4 ? scratch.getFloat32(at, true) : scratch.getFloat64(at, true));
  return values;
}

export function integersOf(events: EventColumns, event: EventIndex, type: NumberType): bigint[] {
  const values: bigint[] = [];
  for (let at = 0, end = load(events, event, type); at < end; at += type.bytes)
    values.push(wrap(scratch.getBigUint64(at & 8, true) >> BigInt(8 * (at & 7)), type));
  return values;
}

/** An integer as the type would hold it after an overflow. */
export function wrap(value: bigint, { kind, bytes }: NumberType): bigint {
  return kind === 'signed' ? BigInt.asIntN(8 * bytes, value) : BigInt.asUintN(8 * bytes, value);
}
