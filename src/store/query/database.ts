import Database from 'better-sqlite3';
import { createSchema, insertTables } from '../plain-tables.js';
import { toRows } from '../table-rows.js';
import type { Trace } from '../trace.js';
import { eventsTable } from './event-rows.js';
import { messagesTable } from './message-rows.js';
import { addVirtualTable, copyVirtualTable } from './virtual-table.js';

/** The lists of the plain tables, one row an item. Each is filled only for a query that names it. */
const LIST_TABLES = {
  stack_frames: `SELECT stacks.id AS stack, item.key AS depth, frames.id AS frame, function, file, line, module, offset
    FROM stacks, json_each(stacks.frames) AS item JOIN frames ON frames.id = item.value`,
  members: `SELECT c.id AS comm, item.key AS comm_rank, item.value AS rank, 0 AS remote
      FROM communicators AS c, json_each(c.members) AS item
    UNION ALL SELECT c.id, item.key, item.value, 1 FROM communicators AS c, json_each(c.remote_members) AS item`,
};

/**
 * A temporary database of the trace's checked and upgraded tables, arranged to suit `sql`. The user's statement runs
 * here and never against the file, so it sees today's tables whatever the file's version.
 */
export function queryDatabase(trace: Trace): { database: Database.Database; arrangeFor(sql: string): void } {
  const database = new Database('');
  database.exec('BEGIN');
  createSchema(database);
  database.exec('DROP TABLE chunks; DROP TABLE segments; DROP TABLE checksums');
  insertTables(database, toRows(trace.tables));
  for (const [name, select] of Object.entries(LIST_TABLES)) {
    database.exec(`CREATE TABLE ${name} AS SELECT * FROM (${select}) LIMIT 0`);
  }
  const virtualTables = [eventsTable(trace), messagesTable(trace)];
  for (const table of virtualTables) addVirtualTable(database, table);

  const arrangeFor = (sql: string) => {
    for (const [name, select] of Object.entries(LIST_TABLES)) {
      if (new RegExp(`\\b${name}\\b`, 'i').test(sql)) database.exec(`INSERT INTO ${name} ${select}`);
    }
    for (const table of virtualTables) {
      if (scansInInnerLoop(database, sql, table.name)) copyVirtualTable(database, table);
    }
    database.exec('COMMIT; PRAGMA query_only = ON');
  };
  return { database, arrangeFor };
}

function scansInInnerLoop(database: Database.Database, sql: string, table: string): boolean {
  const steps = database.prepare<[], { detail: string }>(`EXPLAIN QUERY PLAN ${sql}`).all();
  const loops = steps.filter(({ detail }) => /^(SCAN|SEARCH) (?!CONSTANT ROW)/.test(detail));
  return loops.slice(1).some(({ detail }) => detail.includes(`decoded_${table} VIRTUAL TABLE`));
}
