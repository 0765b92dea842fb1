/** Reads the first and last 8 bytes of a payload as numbers. */
import type { EventColumns } from '../../schema/events.js';
import type { Datatype } from '../../schema/tables.js';
import type { Bytes, EventIndex } from '../../schema/units.js';
import { isBlank, SCALAR_BYTES } from '../slab/payload.js';
import type { Slab } from '../slab/slab.js';

export interface NumberType {
  kind: 'float' | 'signed' | 'unsigned';
  bytes: Bytes;
  /** The elements are pairs of such a number and its place, and only the first number is read. */
  isLocated?: true;
}

/** What the elements may be. Raw bytes could be anything, so the usual types are tried in turn. */
export function numberTypesOf(datatype: Datatype | undefined, bytes: Bytes): NumberType[] {
  const { element = null, elementSize = 0 } = datatype ?? {};
  if (element === null) return [];
  if (isPair(element)) return element in PAIRS ? [{ ...PAIRS[element], isLocated: true }] : [];
  if (/^MPI_(BYTE|CHAR|PACKED)$/.test(element)) return GUESSES.filter((type) => bytes % type.bytes === 0);
  const kind = isFloatingPoint(datatype) ? 'float' : /UNSIGNED|UINT/.test(element) ? 'unsigned' : 'signed';
  const size = /COMPLEX/.test(element) ? elementSize / 2 : elementSize;
  return (kind === 'float' ? [4, 8] : [1, 2, 4, 8]).includes(size) ? [{ kind, bytes: size }] : [];
}

/** The types that MPI_MAXLOC and MPI_MINLOC take. */
export function isPair(element: string): boolean {
  return /^MPI_(2|\w*(FLOAT|DOUBLE|LONG|SHORT)_INT$)/.test(element) && element !== 'MPI_LONG_LONG_INT';
}

const PAIRS: Record<string, NumberType> = {
  MPI_DOUBLE_INT: { kind: 'float', bytes: 8 },
  MPI_2DOUBLE_PRECISION: { kind: 'float', bytes: 8 },
  MPI_FLOAT_INT: { kind: 'float', bytes: 4 },
  MPI_2REAL: { kind: 'float', bytes: 4 },
  MPI_LONG_INT: { kind: 'signed', bytes: 8 },
  MPI_2INT: { kind: 'signed', bytes: 4 },
  MPI_2INTEGER: { kind: 'signed', bytes: 4 },
  MPI_SHORT_INT: { kind: 'signed', bytes: 2 },
};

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

/** How many whole elements an event's samples hold. */
export function countLanes(events: EventColumns, event: EventIndex, type: NumberType): number {
  if (type.isLocated) return 1;
  return Math.floor((events.bytes[event] > 8 ? 16 : events.bytes[event]) / type.bytes);
}

const scratch = new DataView(new ArrayBuffer(8));

/** One of those elements. NaN where the payload is too short to have it. */
export function numberIn(events: EventColumns, event: EventIndex, lane: number, type: NumberType): number | bigint {
  if (lane >= countLanes(events, event, type)) return Number.NaN;
  const at = (lane * type.bytes) & 7;
  const isHead = lane * type.bytes < 8;
  scratch.setUint32(0, isHead ? events.headLow[event] : events.tailLow[event], true);
  scratch.setUint32(4, isHead ? events.headHigh[event] : events.tailHigh[event], true);
  if (type.kind !== 'float') return wrap(scratch.getBigUint64(0, true) >> BigInt(8 * at), type);
  return type.bytes === 4 ? scratch.getFloat32(at, true) : scratch.getFloat64(0, true);
}

/** No data, or one value that says no more than "go": zero, or an integer of 1 or -1. */
export function isToken({ events, program }: Slab, event: EventIndex): boolean {
  const bytes = events.bytes[event];
  if (bytes > SCALAR_BYTES) return false;
  if (isBlank(events, event)) return true;
  const [type] = numberTypesOf(program.tables.types[events.type[event]], bytes);
  return type?.bytes === bytes && type.kind !== 'float' && Math.abs(Number(numberIn(events, event, 0, type))) === 1;
}

/** An integer as the type would hold it after an overflow. */
export function wrap(value: bigint, { kind, bytes }: NumberType): bigint {
  return kind === 'signed' ? BigInt.asIntN(8 * bytes, value) : BigInt.asUintN(8 * bytes, value);
}
