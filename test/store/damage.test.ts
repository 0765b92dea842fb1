import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Kind } from '../../schema/events.js';
import { FORMAT_VERSION } from '../../schema/upgrades.js';
import { insertChecksums } from '../../src/store/plain-tables.js';
import { CAP_MEMORY } from '../support/extent.ts';
import { collfind, root, run, scratchDirectory, succeed } from '../support/mpi.js';
import { pingPong, readTrace, tablesFor, writeTrace } from './samples.js';

const scratch = scratchDirectory();
const good = writeTrace(join(scratch, 'good.db'), [pingPong(0, 9000), pingPong(1, 9000)]);
const bytes = readFileSync(good);

const holding = (content) => (path) => writeFileSync(path, content);

function edited(sql) {
  return (path) => {
    copyFileSync(good, path);
    new Database(path).exec(sql).close();
  };
}

/** Edited, and given checksums to match. */
function forged(sql) {
  return (path) => {
    edited(sql)(path);
    const database = new Database(path);
    const names = database.prepare('DELETE FROM checksums RETURNING name').pluck().all();
    insertChecksums(database, names);
    database.close();
  };
}

function withEvent(values) {
  const events = pingPong(0, 3);
  for (const [name, value] of Object.entries(values)) events[name][1] = value;
  return (path) => writeTrace(path, [events], tablesFor([3, 0]));
}

const foreign = (path) => new Database(path).exec('PRAGMA journal_mode = WAL; CREATE TABLE run (x)').close();
const ENDLESS_VIEW = `DROP TABLE calls;
  CREATE VIEW calls AS WITH RECURSIVE n(id) AS (SELECT 0 UNION ALL SELECT id + 1 FROM n) SELECT id, id AS rowid FROM n`;

test.each([
  ['a missing file', () => {}, 'NO_TRACE', 'no such file'],
  ['a directory', mkdirSync, 'NOT_A_TRACE', 'it is a directory'],
  ['a pipe', (path) => execFileSync('mkfifo', [path]), 'NOT_A_TRACE', 'it is a pipe'],
  ['an empty file', holding(''), 'NOT_A_TRACE', 'it is empty'],
  ['a text', holding('hello\n'), 'NOT_A_TRACE', 'no SQLite database'],
  ['a foreign database', foreign, 'NOT_A_TRACE', "another program's"],
  ['a newer format', edited(`PRAGMA user_version = ${FORMAT_VERSION + 1}`), 'NEWER_TRACE', 'newer than this collfind'],
  ['a write-ahead log', edited('PRAGMA journal_mode = WAL'), 'UNREADABLE_TRACE', 'write-ahead log'],
  ['half a header', holding(bytes.subarray(0, 50)), 'DAMAGED_TRACE', 'truncated'],
  ['a missing last byte', holding(bytes.subarray(0, -1)), 'DAMAGED_TRACE', 'truncated'],
  ['a changed line number', edited('UPDATE frames SET line = 13'), 'DAMAGED_TRACE', '"frames" fails its checksum'],
  ['a lost checksum', edited("DELETE FROM checksums WHERE name = 'calls'"), 'DAMAGED_TRACE', '"calls" has no checksum'],
  ['a view for a table', edited(ENDLESS_VIEW), 'DAMAGED_TRACE', '"calls" is missing'],
  ['a lost chunk', edited('DELETE FROM chunks WHERE id = 1'), 'DAMAGED_TRACE', 'chunk 1 of its events is missing'],
  [
    'swapped chunks',
    edited('UPDATE chunks SET id = id + 2; UPDATE chunks SET id = 3 - id'),
    'DAMAGED_TRACE',
    'checksum',
  ],
  ['a huge rank', forged('UPDATE ranks SET events = 4e9'), 'DAMAGED_TRACE', '9000 of its 4000000000 events'],
  ['a huge segment', forged('UPDATE segments SET events = 4e9'), 'DAMAGED_TRACE', 'table "segments"'],
  ['an unknown member', forged("UPDATE communicators SET members = '[0,2]'"), 'DAMAGED_TRACE', 'table "communicators"'],
  ['an unknown frame', forged("UPDATE stacks SET frames = '[2]'"), 'DAMAGED_TRACE', 'table "stacks"'],
  ['an unknown kind', withEvent({ kind: 9 }), 'DAMAGED_TRACE', 'kind, 9,'],
  ['an unknown peer', withEvent({ peer: 2 }), 'DAMAGED_TRACE', 'peer, 2,'],
  ['an unknown communicator', withEvent({ comm: 2 }), 'DAMAGED_TRACE', 'comm, 2,'],
  ['an unknown stack', withEvent({ stack: 3 }), 'DAMAGED_TRACE', 'stack, 3,'],
  ['an unknown type', withEvent({ type: 2 }), 'DAMAGED_TRACE', 'type, 2,'],
  ['an unknown call', withEvent({ kind: Kind.Collective, type: 1 }), 'DAMAGED_TRACE', 'type, 1,'],
  ['a negative size', withEvent({ bytes: -8 }), 'DAMAGED_TRACE', 'bytes, -8,'],
  ['a time that is no number', withEvent({ time: Number.NaN }), 'DAMAGED_TRACE', 'time, NaN,'],
])('%s is refused, by name and with the cause', (name, make, code, cause) => {
  const directory = join(scratch, name);
  mkdirSync(directory);
  const path = join(directory, 'trace.db');
  make(path);
  const before = readdirSync(directory);
  let error = null;
  try {
    readTrace(path);
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toMatchObject({ name: 'CollfindError', code, suggestions: [expect.any(String)] });
  expect(error.message).toContain(path);
  expect(error.message.replace(path, '')).toContain(cause);
  expect(readdirSync(directory)).toEqual(before);
});

test('a mutated trace is refused or reads the same, under a memory cap', async () => {
  const small = writeTrace(join(scratch, 'small.db'), [pingPong(0, 400), pingPong(1, 400)]);
  const mutate = [process.execPath, join(root, 'test/store/mutate.js'), small, join(scratch, 'mutant.db'), '1000'];
  const { stdout } = await succeed(run('sh', ['-c', CAP_MEMORY, 'sh', ...mutate]));
  const { same, refused, failures } = JSON.parse(stdout);
  expect(failures).toEqual([]);
  expect(same + refused).toBe(1000);
  expect(refused).toBeGreaterThan(660);
});

test.each([
  ['detect --jobs 2'],
  ['report -o report.html'],
  ['check'],
  ['datatypes'],
  ['query', 'select count(*) from messages'],
])('collfind %s names a trace whose events are damaged, and prints no result', async (words, ...rest) => {
  const [command, ...flags] = words.split(' ');
  const path = join(scratch, `größe ${command}.db`);
  edited('UPDATE chunks SET checksum = checksum + 1 WHERE id = 1')(path);
  const { status, stdout, stderr } = await collfind([command, path, ...flags, ...rest], { cwd: scratch });
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr.split('\n')).toEqual([
    `Error: ${path} is damaged: chunk 1 of its events fails its checksum.`,
    expect.stringContaining('Copy it again'),
    '',
  ]);
});
