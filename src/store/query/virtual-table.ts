import type { Database } from 'better-sqlite3';

/** A table whose rows are decoded as SQLite asks for them. Its first column is a unique, ascending `id`. */
export interface VirtualTable {
  name: string;
  columns: string[];
  /** The others are integers. */
  textColumns: string[];
  rows(): Generator<unknown[]>;
}

export function addVirtualTable(database: Database, table: VirtualTable): void {
  database.table(sourceOf(table), { columns: table.columns, rows: table.rows });
  // JavaScript's numbers reach SQLite as reals, which would divide and print as such.
  const typed = table.columns.map((column) => `CAST(${column} AS ${typeOf(table, column)}) AS ${column}`);
  database.exec(`CREATE VIEW ${table.name} AS SELECT ${typed.join()} FROM ${sourceOf(table)}`);
}

/** Replaces the table by a copy. SQLite can index a copy for a join; the original it would scan once for every row. */
export function copyVirtualTable(database: Database, table: VirtualTable): void {
  const typed = table.columns.map((column) => `${column} ${typeOf(table, column)}`);
  database.exec(`
    DROP VIEW ${table.name};
    CREATE TABLE ${table.name} (${typed.join()}, PRIMARY KEY (id));
    INSERT INTO ${table.name} SELECT * FROM ${sourceOf(table)}`);
}

function sourceOf(table: VirtualTable): string {
  return `decoded_${table.name}`;
}

function typeOf(table: VirtualTable, column: string): string {
  return table.textColumns.includes(column) ? 'TEXT' : 'INTEGER';
}
