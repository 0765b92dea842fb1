import Database from 'better-sqlite3';
import { openTrace } from '../open.js';
import { queryDatabase } from './database.js';
import { checkStatement, queryFailure } from './statement.js';

/** A BLOB comes as hexadecimal text, and an integer that a number cannot hold as decimal text. */
export type QueryValue = string | number | null;
export type QueryRow = Record<string, QueryValue>;

export interface QueryCursor {
  /** A name that repeats gets a suffix: `id`, `id:1`. */
  columns: string[];
  /** Produced as they are taken, once. */
  rows: Iterable<QueryValue[]>;
  close(): void;
}

/** Runs one read-only SQL statement on a trace. docs/query.md lists the tables. */
export function query(path: string, sql: string): QueryRow[] {
  const cursor = openQuery(path, sql);
  try {
    return Array.from(cursor.rows, (row) => Object.fromEntries(cursor.columns.map((name, i) => [name, row[i]])));
  } finally {
    cursor.close();
  }
}

/** As `query`, for results that may not fit in memory. */
export function openQuery(path: string, sql: string): QueryCursor {
  const trace = openTrace(path);
  const { database, arrangeFor } = queryDatabase(trace);
  let results: IterableIterator<unknown[]> | undefined;
  const close = () => {
    results?.return?.();
    database.close();
    trace.close();
  };
  const explained = (error: unknown) => {
    const fromSql = [Database.SqliteError, RangeError, TypeError].some((type) => error instanceof type);
    return fromSql ? queryFailure(database, sql, error as Error) : error;
  };

  try {
    checkStatement(database, sql);
    arrangeFor(sql);
    const statement = database.prepare<[], unknown[]>(sql).raw().safeIntegers();
    const columns = distinctNames(statement.columns().map(({ name }) => name));
    const rows = function* () {
      try {
        results = statement.iterate();
        for (const row of results) yield row.map(plainValue);
      } catch (error) {
        throw explained(error);
      }
    };
    return { columns, rows: rows(), close };
  } catch (error) {
    const failure = explained(error);
    close();
    throw failure;
  }
}

function plainValue(value: unknown): QueryValue {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return value instanceof Buffer ? value.toString('hex') : (value as QueryValue);
}

function distinctNames(names: string[]): string[] {
  const taken = new Set<string>();
  for (const name of names) {
    let distinct = name;
    for (let suffix = 1; taken.has(distinct); suffix++) distinct = `${name}:${suffix}`;
    taken.add(distinct);
  }
  return [...taken];
}
