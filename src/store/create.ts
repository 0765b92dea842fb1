import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import type Database from 'better-sqlite3';
import { allocateColumns, type EventColumns } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { WorldRank } from '../../schema/units.js';
import { APPLICATION_ID, FORMAT_VERSION } from '../../schema/upgrades.js';
import { CollfindError } from '../errors.js';
import { systemCause } from '../system-cause.js';
import { CHUNK_EVENTS } from './column-format.js';
import { copyRows } from './columns.js';
import { Damage, isSqliteError } from './damage.js';
import { encodeChunk } from './encode.js';
import { createSchema, insertChecksums, insertTables } from './plain-tables.js';
import { readSegments } from './segments.js';
import { openDatabase } from './sqlite.js';
import { fromRows, toRows } from './table-rows.js';
import type { TraceWriter } from './trace.js';

/**
 * Starts a trace in a file beside `path`, which `finish` renames. Until then, whatever is at `path` stays. Ranks may be
 * appended in any order, but a trace that was written rank after rank loads fastest.
 */
export function createTrace(path: string): TraceWriter {
  return new StoredTraceWriter(path);
}

class StoredTraceWriter implements TraceWriter {
  private readonly partialPath: string;
  private partialFile: number | undefined;
  private database!: Database.Database;
  private readonly pending = allocateColumns(CHUNK_EVENTS);
  private pendingRows = 0;
  private chunk = 0;
  private readonly segments: [id: number, chunk: number, rank: WorldRank, events: number][] = [];

  constructor(private readonly path: string) {
    const name = `${basename(path).slice(0, 48)}.${randomBytes(4).toString('hex')}.partial`;
    this.partialPath = join(dirname(resolve(path)), name);
    this.writing(() => {
      // Renaming over a device such as /dev/null would replace it.
      if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) throw this.failure('it is not a regular file');
      this.partialFile = openSync(this.partialPath, 'wx');
      this.database = openDatabase(this.partialPath);
      // A file that is thrown away on any failure needs no journal. Only the unsafe mode lets it be turned off.
      this.database.unsafeMode().exec(`
        PRAGMA page_size = 8192; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -2048;
        BEGIN; PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${FORMAT_VERSION}`);
      createSchema(this.database);
    });
  }

  append(rank: WorldRank, events: EventColumns, rows: number): void {
    for (let done = 0; done < rows; ) {
      const count = Math.min(rows - done, CHUNK_EVENTS - this.pendingRows);
      copyRows(events, done, count, this.pending, this.pendingRows);
      const last = this.segments.at(-1);
      if (last?.[1] === this.chunk && last[2] === rank) last[3] += count;
      else this.segments.push([this.segments.length, this.chunk, rank, count]);
      done += count;
      this.pendingRows += count;
      if (this.pendingRows === CHUNK_EVENTS) this.writing(() => this.flush());
    }
  }

  finish(tables: TraceTables): void {
    this.writing(() => {
      if (this.pendingRows > 0) this.flush();
      const stored = { ...toRows(tables), segments: this.segments };
      // Tables that no reader would accept must not replace a good trace.
      readSegments(stored, fromRows(stored).ranks);
      insertTables(this.database, stored);
      insertChecksums(this.database, Object.keys(stored));
      this.database.exec('COMMIT').close();
      fsyncSync(this.partialFile as number);
      renameSync(this.partialPath, this.path);
    });
    this.discard();
  }

  discard(): void {
    this.database?.close();
    if (this.partialFile === undefined) return;
    closeSync(this.partialFile);
    this.partialFile = undefined;
    rmSync(this.partialPath, { force: true });
  }

  private flush(): void {
    const data = encodeChunk(this.pending, this.pendingRows);
    this.database.prepare('INSERT INTO chunks VALUES (?, ?, ?)').run(this.chunk, crc32(data, this.chunk), data);
    this.chunk++;
    this.pendingRows = 0;
  }

  private writing(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.discard();
      if (error instanceof Damage) throw this.failure(error.message, 'Record the program again.');
      const external = isSqliteError(error) || (error as NodeJS.ErrnoException).syscall;
      throw external ? this.failure(systemCause(error)) : error;
    }
  }

  private failure(cause: string, suggestion = 'Choose a file in a directory that you can write to, with free space.') {
    return new CollfindError('CANNOT_WRITE_TRACE', `Cannot write the trace ${this.path}: ${cause}.`, [suggestion]);
  }
}
