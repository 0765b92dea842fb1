import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import type { Database } from 'better-sqlite3';
import type { StoredTables, StoredValue } from '../../schema/upgrades.js';
import { packagePath } from '../package-path.js';
import { Damage } from './damage.js';

export function createSchema(database: Database): void {
  database.exec(readFileSync(packagePath('schema/trace.sql'), 'utf8'));
}

export function insertTables(database: Database, tables: StoredTables): void {
  for (const [name, rows] of Object.entries(tables)) {
    if (rows.length === 0) continue;
    const insert = database.prepare(`INSERT INTO ${name} VALUES (${rows[0].map(() => '?').join()})`);
    for (const row of rows) insert.run(row);
  }
}

/** The checksums are of the rows as they come back, since SQLite may store a value in another form than it was given. */
export function insertChecksums(database: Database, names: string[]): void {
  insertTables(database, { checksums: names.map((name) => [name, checksumOf(selectRows(database, name))]) });
}

/** Reads every table that has a checksum, in the file's own format version. */
export function readCheckedTables(database: Database): StoredTables {
  // A view or a computed column in a table's place could run for ever.
  const ordinary = new Set(
    database
      .prepare(
        `SELECT name FROM pragma_table_list AS t WHERE schema = 'main' AND
           CASE type WHEN 'table' THEN NOT EXISTS (SELECT 1 FROM pragma_table_xinfo(t.name) WHERE hidden) END`,
      )
      .pluck()
      .all(),
  );
  const requireTable = (name: StoredValue): string => {
    if (typeof name === 'string' && /^[a-z_]+$/.test(name) && ordinary.has(name)) return name;
    throw new Damage(`its table "${name}" is missing`);
  };
  requireTable('chunks');
  const tables: StoredTables = {};
  for (const [listed, checksum] of selectRows(database, requireTable('checksums'))) {
    const name = requireTable(listed);
    tables[name] = selectRows(database, name);
    if (checksumOf(tables[name]) !== checksum) throw new Damage(`its table "${name}" fails its checksum`);
  }
  return tables;
}

function selectRows(database: Database, name: string): StoredValue[][] {
  return database.prepare<[], StoredValue[]>(`SELECT * FROM "${name}" ORDER BY rowid`).raw().all();
}

function checksumOf(rows: StoredValue[][]): number {
  return crc32(JSON.stringify(rows));
}
