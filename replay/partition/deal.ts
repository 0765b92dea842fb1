import {
  COLUMN_ARRAYS,
  COLUMN_NAMES,
  type ColumnName,
  type EventColumns,
  type EventTable,
} from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import type { Team } from '../team.js';
import type { Arena, ViewType } from '../util/arena.js';
import { sum } from '../util/lists.js';
import type { Cut } from './cuts.js';
import type { Lane, Share } from './lane.js';

/** Fewer rows are copied sooner one by one than through a view. */
const SHORT_RUN = 8;

type Column = EventColumns[ColumnName];

/** Some rows of each of a run of ranks. */
interface Slice {
  columns: EventColumns;
  from: ArrayLike<EventIndex>;
  to: ArrayLike<EventIndex>;
}

/** Turns shares of ranks into slabs of time: in each round, every member gets one slab from all the others. */
export class Dealer {
  /** Where the slabs that have been dealt end. */
  private edge: Cut;
  /** Buffers that arrived in the last round, to be filled for the next. */
  private spare: Uint8Array[] = [];

  constructor(
    private readonly share: Share,
    private readonly lanes: Lane[],
    private readonly team: Team,
  ) {
    this.edge = lanes.map(() => 0);
  }

  /** This member's slab of those that end at `cuts`, in the arena's memory; null if there are too few. */
  deal(cuts: Cut[], arena: Arena): EventTable | null {
    const { team, lanes } = this;
    const { events } = this.share;
    const edges = [this.edge, ...cuts].map((cut) => cut.map((row, index) => lanes[index].indexOf(row)));
    const last = cuts[cuts.length - 1];
    for (const [index, lane] of lanes.entries()) lane.reach(last[index]);
    const isWhole = lanes.every((lane, index) => this.edge[index] === 0 && last[index] === lane.rows);
    if (team.size === 1 && isWhole) return tableOf(events, events.rankStart);

    const sliceFor = (member: number): Slice | null =>
      member < cuts.length ? { columns: events, from: edges[member], to: edges[member + 1] } : null;
    const outgoing = Array.from({ length: team.size }, (_, member) => {
      const slice = member === team.index ? null : sliceFor(member);
      return slice ? pack(slice, this.spare[member]) : new Uint8Array(0);
    });
    this.spare = team.exchange(outgoing);
    const own = sliceFor(team.index);
    const slices = own && this.spare.map((bytes, member) => (member === team.index ? own : unpack(bytes)));
    const slab = slices && join(slices, arena);
    for (const [index, lane] of lanes.entries()) lane.release(last[index]);
    this.edge = last;
    return slab;
  }
}

/** So many rows from the start of each rank. */
export function firstRows(events: EventTable, rows: Uint32Array, arena: Arena): EventTable {
  const from = events.rankStart.subarray(0, -1);
  return join([{ columns: events, from, to: from.map((start, rank) => start + rows[rank]) }], arena);
}

function join(slices: Slice[], arena: Arena): EventTable {
  const rows = sum(slices, rowsOf);
  const columns = makeColumns((Type) => arena.take(Type, rows));
  const rankStart = [0];
  for (const slice of slices) append(slice, columns, rankStart);
  return tableOf(columns, Uint32Array.from(rankStart));
}

/** A spread would give each table another hidden class, and V8 would throw away the code that it compiled for the last. */
function tableOf(columns: EventColumns, rankStart: Uint32Array): EventTable {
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

function rowsOf({ from, to }: Slice): number {
  let rows = 0;
  for (let index = 0; index < from.length; index++) rows += to[index] - from[index];
  return rows;
}

function makeColumns(make: (Type: ViewType<unknown>) => unknown): EventColumns {
  return Object.fromEntries(COLUMN_NAMES.map((name) => [name, make(COLUMN_ARRAYS[name])])) as EventColumns;
}

function append({ columns, from, to }: Slice, target: EventColumns, rankStart: number[]): void {
  const first = rankStart.length - 1;
  for (let index = 0; index < from.length; index++) rankStart.push(rankStart[first + index] + to[index] - from[index]);
  for (const name of COLUMN_NAMES) {
    const [source, column] = [columns[name], target[name]];
    for (let index = 0; index < from.length; index++) {
      const at = rankStart[first + index];
      if (to[index] - from[index] > SHORT_RUN) copyRun(source, from[index], to[index], column, at);
      else for (let row = from[index]; row < to[index]; row++) column[at + row - from[index]] = source[row];
    }
  }
}

/** A typed array copies shared memory a word at a time, where filling a Buffer uses memcpy. */
function copyRun(source: Column, from: EventIndex, to: EventIndex, target: Column, at: EventIndex): void {
  const size = source.BYTES_PER_ELEMENT;
  const bytes = Buffer.from(source.buffer, source.byteOffset + from * size, (to - from) * size);
  Buffer.from(target.buffer, target.byteOffset + at * size, bytes.length).fill(bytes);
}

const padded = (bytes: number) => Math.ceil(bytes / 8) * 8;

/** A packed slice is its number of ranks, each rank's first row, the number of rows, and then column after column. */
function columnsIn(bytes: Uint8Array, ranks: number, rows: number): EventColumns {
  let offset = bytes.byteOffset + padded(4 * (ranks + 2));
  return makeColumns((Type) => {
    const column = new Type(bytes.buffer as ArrayBuffer, offset, rows);
    offset += padded(rows * Type.BYTES_PER_ELEMENT);
    return column;
  });
}

function pack(slice: Slice, spare: Uint8Array | undefined): Uint8Array {
  const [ranks, rows] = [slice.from.length, rowsOf(slice)];
  const size =
    padded(4 * (ranks + 2)) + sum(COLUMN_NAMES, (name) => padded(rows * COLUMN_ARRAYS[name].BYTES_PER_ELEMENT));
  const fits = spare?.byteOffset === 0 && spare.buffer.byteLength >= size;
  const bytes = new Uint8Array(fits ? spare.buffer : new SharedArrayBuffer(padded(size * 1.05)), 0, size);
  const rankStart = [0];
  append(slice, columnsIn(bytes, ranks, rows), rankStart);
  const header = new Uint32Array(bytes.buffer, 0, ranks + 2);
  header[0] = ranks;
  header.set(rankStart, 1);
  return bytes;
}

function unpack(bytes: Uint8Array): Slice {
  const [ranks] = new Uint32Array(bytes.buffer, bytes.byteOffset, 1);
  const rankStart = new Uint32Array(bytes.buffer, bytes.byteOffset + 4, ranks + 1);
  return {
    columns: columnsIn(bytes, ranks, rankStart[ranks]),
    from: rankStart.subarray(0, -1),
    to: rankStart.subarray(1),
  };
}
