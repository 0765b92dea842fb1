import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { viewRows } from '../../src/store/columns.js';
import { createTrace } from '../../src/store/create.js';
import { openTrace } from '../../src/store/open.js';
import { scratchDirectory } from '../support/mpi.js';
import { digests, pingPong, readTrace, seeded, tablesFor, writeTrace } from './samples.js';

const scratch = scratchDirectory();

function emptyDirectory(name) {
  mkdirSync(join(scratch, name));
  return join(scratch, name);
}

test.each(['rank after rank', 'interleaved'])('events written %s come back for every range of ranks', (order) => {
  const counts = [3, 40_000, 0, 16_384, 1, 9000];
  const ranks = counts.map((rows, rank) => pingPong(rank, rows));
  const path = join(scratch, `${order} é.db`);
  const writer = createTrace(path);
  const random = seeded(order);
  const written = counts.map(() => 0);
  for (let rank = 0; written.some((rows, i) => rows < counts[i]); ) {
    const rows = Math.min(counts[rank] - written[rank], random(20_000));
    writer.append(rank, viewRows(ranks[rank], written[rank], counts[rank]), rows);
    written[rank] += rows;
    if (order === 'interleaved') rank = random(counts.length);
    else if (written[rank] === counts[rank]) rank++;
  }
  writer.finish(tablesFor(counts));

  const trace = openTrace(path);
  for (let first = 0; first < counts.length; first++) {
    expect(digests(...trace.chunks(first))).toEqual(digests(ranks[first]));
    for (let end = first; end <= counts.length; end++) {
      const events = trace.load(first, end);
      expect(digests(events)).toEqual(digests(...ranks.slice(first, end)));
      expect(events.firstRank).toBe(first);
      expect([...events.rankStart.subarray(1).map((row, i) => row - events.rankStart[i])]).toEqual(
        counts.slice(first, end),
      );
    }
  }
  trace.close();
});

test('the plain tables come back whole, and any SQLite reads them', () => {
  const tables = tablesFor([0, 0]);
  tables.ranks[1].finalized = false;
  tables.ranks[1].waiting = {
    function: 'MPI_Recv',
    stack: 1,
    since: 1500,
    operation: { isSend: false, comm: 1, peer: null, tag: 3, bytes: 2 ** 33, type: 1 },
    collective: { comm: 0, call: 0 },
  };
  const path = writeTrace(join(scratch, 'tables.db'), [], tables);
  expect(readTrace(path).tables).toEqual(tables);
  const database = new Database(path, { readonly: true });
  expect(database.prepare('SELECT function FROM frames WHERE line = 12').pluck().all()).toEqual(['exchange']);
  expect(database.pragma('integrity_check', { simple: true })).toBe('ok');
  database.close();
});

test('65,536 ranks with a few events each share their chunks', () => {
  const ranks = Array(65_536).fill(pingPong(0, 4));
  const path = writeTrace(join(scratch, 'wide.db'), ranks);
  expect(statSync(path).size / ranks.length).toBeLessThan(100);
  const trace = openTrace(path);
  expect(digests(trace.load(65_000, 65_002))).toEqual(digests(ranks[0], ranks[0]));
  trace.close();
});

test('an existing trace stays until the new one is whole, and no other file is left', () => {
  const directory = emptyDirectory('replace');
  const path = writeTrace(join(directory, 'run.db'), [pingPong(0, 5), pingPong(1, 5)]);
  const before = readFileSync(path);

  const discarded = createTrace(path);
  discarded.append(0, pingPong(0, 20_000), 20_000);
  expect(readdirSync(directory)).toHaveLength(2);
  discarded.discard();
  expect(() => createTrace(path).finish(tablesFor([1]))).toThrow(/run\.db: rank 0 has 0 of its 1 events/);
  expect(readFileSync(path).equals(before)).toBe(true);

  writeTrace(path, [pingPong(0, 9), pingPong(1, 9)]);
  const trace = openTrace(path);
  expect(trace.load(0, 2).kind).toHaveLength(18);
  expect(readdirSync(directory)).toEqual(['run.db']);
  trace.close();
});

test('a path that cannot take a trace is refused at the start', () => {
  expect(() => createTrace(join(scratch, 'nowhere/run.db'))).toThrow(/nowhere\/run\.db: no such file or directory/);
  expect(() => createTrace(emptyDirectory('folder'))).toThrow(/folder: it is not a regular file/);
});
