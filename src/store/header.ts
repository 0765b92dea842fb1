import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { APPLICATION_ID, FORMAT_VERSION } from '../../schema/upgrades.js';
import { CollfindError } from '../errors.js';
import { systemCause } from '../system-cause.js';
import { formatCount } from '../text.js';
import { damagedTrace } from './damage.js';

const MAGIC = 'SQLite format 3\0';
const HEADER_BYTES = 100;
/** Offsets in SQLite's database header. */
const At = { pageSize: 16, readVersion: 19, pageCount: 28, userVersion: 60, applicationId: 68 } as const;
const WRITE_AHEAD_LOG = 2;
const HOW_TO_RECORD = 'Record one with: collfind trace-record -o run.db -- mpirun -n 4 ./app';

/**
 * Returns the format version of the trace at `path`, or says what else the file is. This comes before SQLite sees the
 * file, as SQLite would wait on a pipe, take an empty file for a database, and put side files beside a foreign one.
 */
export function readFormatVersion(path: string): number {
  const { header, size } = readHeader(path);
  if (size === 0) throw notATrace(path, 'it is empty');
  if (!MAGIC.startsWith(header.toString('latin1', 0, MAGIC.length))) throw notATrace(path, 'it is no SQLite database');
  if (header.length < HEADER_BYTES) throw damagedTrace(path, 'it is truncated within its header');
  if (header.readUInt32BE(At.applicationId) !== APPLICATION_ID) {
    throw notATrace(path, "it is another program's SQLite database");
  }
  const version = header.readInt32BE(At.userVersion);
  if (version > FORMAT_VERSION) {
    throw new CollfindError(
      'NEWER_TRACE',
      `${path} is in trace format ${version}, which is newer than this collfind: it reads up to format ${FORMAT_VERSION}.`,
      ['Upgrade collfind.'],
    );
  }
  if (version < 1) throw damagedTrace(path, `there is no trace format ${version}`);
  const expected = header.readUInt16BE(At.pageSize) * header.readUInt32BE(At.pageCount);
  if (size < expected) {
    throw damagedTrace(path, `it is truncated, to ${formatCount(size)} of ${formatCount(expected)} bytes`);
  }
  if (header[At.readVersion] === WRITE_AHEAD_LOG) {
    throw new CollfindError('UNREADABLE_TRACE', `Cannot read ${path}: it was switched to SQLite's write-ahead log.`, [
      'Switch it back in the sqlite3 shell, with: PRAGMA journal_mode = DELETE',
    ]);
  }
  return version;
}

function readHeader(path: string): { header: Buffer; size: number } {
  let file: number | undefined;
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) {
      throw notATrace(path, 'it is a directory', 'If it holds spools, make a trace of them with: collfind import');
    }
    if (!stats.isFile()) throw notATrace(path, 'it is a pipe or a device', 'Save the trace to a file first.');
    file = openSync(path, 'r');
    const header = Buffer.alloc(HEADER_BYTES);
    return { header: header.subarray(0, readSync(file, header)), size: stats.size };
  } catch (error) {
    if (error instanceof CollfindError) throw error;
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') {
      throw new CollfindError('NO_TRACE', `Cannot read the trace ${path}: no such file.`, [HOW_TO_RECORD]);
    }
    throw new CollfindError('UNREADABLE_TRACE', `Cannot read ${path}: ${systemCause(error)}.`, [
      'Check the path and its permissions.',
    ]);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function notATrace(path: string, cause: string, suggestion = HOW_TO_RECORD): CollfindError {
  return new CollfindError('NOT_A_TRACE', `${path} is not a collfind trace: ${cause}.`, [suggestion]);
}
