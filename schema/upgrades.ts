/** "CFND": SQLite's application_id of a trace. */
export const APPLICATION_ID = 0x43464e44;

export type StoredValue = string | number | null;
/** The plain tables of a trace by name: each a list of rows, with the values in the order of trace.sql. */
export type StoredTables = Record<string, StoredValue[][]>;

/** UPGRADES[n - 1] turns the tables of format n into those of format n + 1. It works in memory, never on the file. */
const UPGRADES: ((tables: StoredTables) => StoredTables)[] = [];

/** SQLite's user_version of a trace that is written today. */
export const FORMAT_VERSION = UPGRADES.length + 1;

export function upgrade(tables: StoredTables, version: number): StoredTables {
  return UPGRADES.slice(version - 1).reduce((older, step) => step(older), tables);
}
