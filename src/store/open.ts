import { totalmem } from 'node:os';
import { resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import type Database from 'better-sqlite3';
import { allocateColumns, COLUMN_ARRAYS, type EventColumns, type EventTable } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { WorldRank } from '../../schema/units.js';
import { upgrade } from '../../schema/upgrades.js';
import { CollfindError } from '../errors.js';
import { formatBytes, plural } from '../text.js';
import { checkEvents } from './check-events.js';
import { CHUNK_EVENTS, MAX_CHUNK_BYTES } from './column-format.js';
import { copyRows, viewRows } from './columns.js';
import { Damage, reading } from './damage.js';
import { decodeChunk } from './decode.js';
import { readFormatVersion } from './header.js';
import { readCheckedTables } from './plain-tables.js';
import { eventsIn, readSegments, type Segment } from './segments.js';
import { openDatabase } from './sqlite.js';
import { fromRows } from './table-rows.js';
import type { Trace } from './trace.js';

const EVENT_BYTES = Object.values(COLUMN_ARRAYS).reduce((bytes, array) => bytes + array.BYTES_PER_ELEMENT, 0);
const MAX_LOADED_EVENTS = 2 ** 31 - 1;

/** Opens a trace read-only. Its plain tables are checked now, and each chunk of events when it is read. */
export function openTrace(path: string): Trace {
  const version = readFormatVersion(path);
  return reading(path, () => {
    const database = openDatabase(resolve(path), { readonly: true, fileMustExist: true });
    try {
      return new StoredTrace(path, database, version);
    } catch (error) {
      database.close();
      throw error;
    }
  });
}

export function readTables(path: string): TraceTables {
  const trace = openTrace(path);
  trace.close();
  return trace.tables;
}

class StoredTrace implements Trace {
  readonly tables: TraceTables;
  private readonly segmentsByChunk: Segment[][];
  private segmentsByRank: Segment[][] | undefined;
  private readonly selectChunk: Database.Statement<[number], { checksum: unknown; data: unknown }>;
  /** Ranks that share a chunk are mostly read one after another. */
  private latest: { chunk: number; events: EventColumns } | undefined;

  constructor(
    readonly path: string,
    private readonly database: Database.Database,
    version: number,
  ) {
    database.exec('PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON');
    const stored = upgrade(readCheckedTables(database), version);
    this.tables = fromRows(stored);
    this.segmentsByChunk = readSegments(stored, this.tables.ranks);
    this.selectChunk = database.prepare(
      `SELECT checksum, data FROM chunks WHERE id = ? AND length(data) <= ${MAX_CHUNK_BYTES}`,
    );
  }

  reserve(first: WorldRank, end: WorldRank): EventTable {
    const ranks = this.tables.ranks.slice(first, end);
    const rankStart = new Uint32Array(ranks.length + 1);
    const events = this.allocate(ranks.reduce((sum, rank) => sum + rank.events, 0));
    ranks.forEach((rank, i) => {
      rankStart[i + 1] = rankStart[i] + rank.events;
    });
    return { ...events, firstRank: first, rankStart };
  }

  load(first: WorldRank, end: WorldRank): EventTable {
    const events = this.reserve(first, end);
    const { rankStart } = events;
    const rowOf = (segment: Segment) => rankStart[segment.rank - first] + segment.startInRank;

    this.segmentsByChunk.forEach((segments, chunk) => {
      const wanted = segments.filter(({ rank }) => rank >= first && rank < end);
      if (wanted.length === 0) return;
      const start = rowOf(wanted[0]);
      if (wanted.length === segments.length && wanted.every((s) => rowOf(s) === start + s.startInChunk)) {
        this.readChunk(chunk, viewRows(events, start, eventsIn(segments)));
      } else {
        for (const s of wanted) copyRows(this.decoded(chunk), s.startInChunk, s.events, events, rowOf(s));
      }
    });
    return events;
  }

  read(rank: WorldRank, row: number, events: EventColumns, at: number): number {
    const segments = this.segmentsOf(rank);
    // No segment is longer than a chunk, so none before this one has the row.
    let position = Math.floor(row / CHUNK_EVENTS);
    while (segments[position].startInRank + segments[position].events <= row) position++;
    const { chunk, startInChunk, events: rows } = segments[position];
    if (this.segmentsByChunk[chunk].length > 1) copyRows(this.decoded(chunk), startInChunk, rows, events, at);
    else this.readChunk(chunk, viewRows(events, at, rows), { isZeroed: false });
    return rows;
  }

  *chunks(rank: WorldRank): Iterable<EventColumns> {
    for (const { chunk, startInChunk, events } of this.segmentsOf(rank)) {
      yield viewRows(this.decoded(chunk), startInChunk, events);
    }
  }

  close(): void {
    this.database.close();
  }

  private segmentsOf(rank: WorldRank): Segment[] {
    if (!this.segmentsByRank) {
      this.segmentsByRank = this.tables.ranks.map(() => []);
      for (const segment of this.segmentsByChunk.flat()) this.segmentsByRank[segment.rank].push(segment);
    }
    return this.segmentsByRank[rank];
  }

  private decoded(chunk: number): EventColumns {
    if (this.latest?.chunk !== chunk) {
      const events = allocateColumns(eventsIn(this.segmentsByChunk[chunk]));
      this.readChunk(chunk, events);
      this.latest = { chunk, events };
    }
    return this.latest.events;
  }

  private readChunk(chunk: number, events: EventColumns, { isZeroed } = { isZeroed: true }): void {
    reading(this.path, () => {
      const row = this.selectChunk.get(chunk);
      try {
        if (!(row?.data instanceof Uint8Array)) throw new Damage('is missing');
        if (crc32(row.data, chunk) !== row.checksum) throw new Damage('fails its checksum');
        const period = decodeChunk(row.data, events, isZeroed);
        checkEvents(events, this.tables, period);
      } catch (error) {
        throw error instanceof Damage ? new Damage(`chunk ${chunk} of its events ${error.message}`) : error;
      }
    });
  }

  private allocate(rows: number): EventColumns {
    const bytes = rows * EVENT_BYTES;
    if (rows <= MAX_LOADED_EVENTS && bytes <= Math.min(totalmem(), process.constrainedMemory() || Infinity)) {
      try {
        return allocateColumns(rows);
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
      }
    }
    throw new CollfindError(
      'TRACE_TOO_LARGE',
      `${this.path} is too large for this machine's memory: ${plural(rows, 'event')} take ${formatBytes(bytes)}.`,
      ['Spread the analysis over several machines: mpirun -n K collfind detect run.db --distributed'],
    );
  }
}
