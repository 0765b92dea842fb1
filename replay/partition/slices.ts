/** Copying runs of rows from one set of columns to another. */
import { COLUMN_NAMES, type ColumnName, type EventColumns, type EventTable, makeColumns } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import type { Arena } from '../util/arena.js';

/** Fewer rows are copied sooner one by one than through a view. */
const SHORT_RUN = 8;

type Column = EventColumns[ColumnName];

/** Some rows of each of a run of ranks. */
export interface Slice {
  columns: EventColumns;
  from: ArrayLike<EventIndex>;
  to: ArrayLike<EventIndex>;
}

export function lengthsOf({ from, to }: Slice): Uint32Array {
  return Uint32Array.from(to).map((end, index) => end - from[index]);
}

/** Where each run starts when all are laid end to end, and where the last ends. */
export function startsOf(lengths: Uint32Array[]): Uint32Array {
  const starts = [0];
  for (const own of lengths) for (const length of own) starts.push(starts[starts.length - 1] + length);
  return Uint32Array.from(starts);
}

/** So many rows from the start of each rank. */
export function firstRows(events: EventTable, rows: Uint32Array, arena: Arena): EventTable {
  const from = events.rankStart.subarray(0, -1);
  return join([{ columns: events, from, to: from.map((start, rank) => start + rows[rank]) }], arena);
}

export function join(slices: Slice[], arena: Arena): EventTable {
  const rankStart = startsOf(slices.map(lengthsOf));
  const columns = makeColumns((Type) => arena.take<Column>(Type, rankStart[rankStart.length - 1]));
  let rank = 0;
  for (const slice of slices) {
    append(slice, columns, rankStart[rank]);
    rank += slice.from.length;
  }
  return tableOf(columns, rankStart);
}

/** A spread would give each table another hidden class, and V8 would throw away the code that it compiled for the last. */
export function tableOf(columns: EventColumns, rankStart: Uint32Array): EventTable {
  const { kind, flags, peer, tag, comm, stack, type, bytes, address, crc, signature } = columns;
  const { headLow, headHigh, tailLow, tailHigh, posted, completed, time, busy } = columns;
  return {
    firstRank: 0,
    rankStart,
    kind,
    flags,
    peer,
    tag,
    comm,
    stack,
    type,
    bytes,
    address,
    crc,
    signature,
    headLow,
    headHigh,
    tailLow,
    tailHigh,
    posted,
    completed,
    time,
    busy,
  };
}

/** Copies a slice to the rows from `start` on. The runs of ranks that lie end to end go at once. */
export function append({ columns, from, to }: Slice, target: EventColumns, start: EventIndex): void {
  for (const name of COLUMN_NAMES) {
    const [source, column] = [columns[name], target[name]];
    for (let index = 0, at = start; index < from.length; index++) {
      const first = from[index];
      while (index + 1 < from.length && from[index + 1] === to[index]) index++;
      if (to[index] - first > SHORT_RUN) copyRun(source, first, to[index], column, at);
      else for (let row = first; row < to[index]; row++) column[at + row - first] = source[row];
      at += to[index] - first;
    }
  }
}

/** A typed array copies shared memory a word at a time, where filling a Buffer uses memcpy. */
function copyRun(source: Column, from: EventIndex, to: EventIndex, target: Column, at: EventIndex): void {
  const size = source.BYTES_PER_ELEMENT;
  const bytes = Buffer.from(source.buffer, source.byteOffset + from * size, (to - from) * size);
  Buffer.from(target.buffer, target.byteOffset + at * size, bytes.length).fill(bytes);
}
