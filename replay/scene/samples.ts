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

/** Loads an event's samples, and gives the offset of each element in them. */
function load(events: EventColumns, event: EventIndex, type: NumberType): number[] {
  scratch.setUint32(0, events.headLow[event], true);
  scratch.setUint32(4, events.headHigh[event], true);
  scratch.setUint32(8, events.tailLow[event], true);
  scratch.setUint32(12, events.tailHigh[event], true);
  const offsets: number[] = [];
  const end = events.bytes[event] > 8 ? 16 : events.bytes[event];
  for (let offset = 0; offset + type.bytes <= end; offset += type.bytes) offsets.push(offset);
  return offsets;
}

export function floatsOf(events: EventColumns, event: EventIndex, type: NumberType): number[] {
  return load(events, event, type).map((offset) =>
    type.bytes === 4 ? scratch.getFloat32(offset, true) : scratch.getFloat64(offset, true),
  );
}

export function integersOf(events: EventColumns, event: EventIndex, type: NumberType): bigint[] {
  return load(events, event, type).map((offset) =>
    wrap(scratch.getBigUint64(offset & 8, true) >> BigInt(8 * (offset & 7)), type),
  );
}

/** An integer as the type would hold it after an overflow. */
export function wrap(value: bigint, { kind, bytes }: NumberType): bigint {
  return kind === 'signed' ? BigInt.asIntN(8 * bytes, value) : BigInt.asUintN(8 * bytes, value);
}
