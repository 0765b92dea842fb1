import type { Database } from 'better-sqlite3';
import { CollfindError } from '../../errors.js';

const FIRST_WORD = /^(?:\s|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(\w*)/;
const READING_WORDS = ['select', 'with', 'values'];
const OTHER_WORDS =
  /^(alter|analyze|attach|begin|commit|create|delete|detach|drop|end|explain|insert|pragma|reindex|release|replace|rollback|savepoint|update|vacuum)$/;
const EXAMPLE = 'For example: select sender, sum(bytes) from messages group by sender';

/** Accepts one statement that only reads. The first word is tested first, as some pragmas act when they are compiled. */
export function checkStatement(database: Database, sql: string): void {
  const word = (FIRST_WORD.exec(sql)?.[1] ?? '').toLowerCase();
  if (OTHER_WORDS.test(word)) throw notReading(database);
  if (!READING_WORDS.includes(word)) {
    throw new CollfindError('BAD_QUERY', 'The query must start with SELECT, WITH or VALUES.', [EXAMPLE]);
  }
  if (!database.prepare(sql).readonly) throw notReading(database);
}

/** Turns what SQLite or its driver says of a statement into an error with advice. */
export function queryFailure(database: Database, sql: string, { message }: Error): CollfindError {
  if (/more than one statement/.test(message)) {
    return new CollfindError('BAD_QUERY', 'The query holds more than one statement.', ['Run them one at a time.']);
  }
  if (/cannot modify/.test(message)) return notReading(database);
  const cause = /parameter/.test(message) ? 'it has a parameter, such as ? or :name, and no value for it' : message;
  return new CollfindError('BAD_QUERY', `The query failed: ${cause}.`, adviceOn(database, sql, message));
}

function adviceOn(database: Database, sql: string, message: string): string[] {
  const named = tableNames(database).filter((table) => new RegExp(`\\b${table}\\b`, 'i').test(sql));
  if (message.startsWith('no such column') && named.length > 0) {
    const columns = database.prepare('SELECT name FROM pragma_table_info(?)').pluck();
    return named.map((table) => `The columns of ${table} are: ${columns.all(table).join(', ')}`);
  }
  return [/^no such (table|column)/.test(message) ? listOfTables(database) : EXAMPLE];
}

function notReading(database: Database): CollfindError {
  return new CollfindError('READ_ONLY', 'A trace is read-only: the query must be one SELECT statement.', [
    listOfTables(database),
    "To see a table's columns: select name from pragma_table_info('messages')",
  ]);
}

function listOfTables(database: Database): string {
  return `The tables are: ${tableNames(database).join(', ')}`;
}

function tableNames(database: Database): string[] {
  return database.prepare<[], string>('SELECT name FROM sqlite_schema ORDER BY name').pluck().all();
}
