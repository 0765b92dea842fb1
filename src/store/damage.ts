import type Database from 'better-sqlite3';
import { CollfindError } from '../errors.js';

/** Something in a trace that no writer puts there. Code that does not know the file's name throws this. */
export class Damage extends Error {}

export function damagedTrace(path: string, cause: string): CollfindError {
  return new CollfindError('DAMAGED_TRACE', `${path} is damaged: ${cause}.`, [
    'Copy it again from where it was recorded, or record the program again.',
  ]);
}

/** By name, so that a recording can start before the driver is loaded. */
export function isSqliteError(error: unknown): error is InstanceType<Database.SqliteError> {
  return error instanceof Error && error.name === 'SqliteError';
}

/** Runs `read`, and puts the file's name to whatever it finds wrong. */
export function reading<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (isSqliteError(error) && /^SQLITE_(BUSY|CANTOPEN|IOERR|READONLY)/.test(error.code)) {
      throw new CollfindError('UNREADABLE_TRACE', `Cannot read ${path}: ${error.message}.`, [
        'Close any program that is changing it, or copy it to a local disk.',
      ]);
    }
    if (error instanceof Damage || isSqliteError(error)) throw damagedTrace(path, error.message);
    throw error;
  }
}
