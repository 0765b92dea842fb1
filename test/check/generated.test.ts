/** Traces that no small real run gives: very many ranks, random counts, damage and hostile names. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../dist/src/check/index.js';
import { printCheck } from '../../dist/src/check/print.js';
import { allocateColumns, Kind } from '../../schema/events.js';
import { seeded, tablesFor, writeTrace } from '../store/samples.ts';
import { scratchDirectory } from '../support/mpi.ts';

const directory = scratchDirectory();
const INT = { signature: 'MPI_INT', size: 4, pattern: 1 };
let traces = 0;

/** `callsOf(rank)` lists that rank's calls on MPI_COMM_WORLD, each as its name and its arguments. */
function traceOf(size, callsOf, edit = (_tables) => {}) {
  const ids = new Map();
  const ranks = Array.from({ length: size }, (_, rank) => {
    const calls = callsOf(rank);
    const events = allocateColumns(calls.length);
    for (const [row, call] of calls.entries()) {
      const key = JSON.stringify(call);
      if (!ids.has(key)) ids.set(key, ids.size);
      Object.entries({ kind: Kind.Collective, peer: -1, tag: row, type: ids.get(key), time: row }).forEach(
        ([column, value]) => {
          events[column][row] = value;
        },
      );
    }
    return events;
  });
  const tables = tablesFor(ranks.map((events) => events.kind.length));
  tables.calls = [...ids.keys()]
    .map((key) => JSON.parse(key))
    .map(([name, fields]) => ({ name, definition: JSON.stringify(fields) }));
  tables.run.warnings = [];
  edit(tables);
  return writeTrace(join(directory, `${traces++}.db`), ranks, tables);
}

const summary = (trace) => check(trace).problems.map(({ rule, ranks }) => [rule, ranks]);
const each = (counts) => ({ counts: counts.map((count) => [count, 1, 0]), type: INT });

test('finds the wrong ranks among 8,192, whose pairs would not fit in memory', () => {
  const size = 8192;
  const receive = { counts: [[2, size, 0]], type: INT };
  const onlyFor = (peer, count) => ({
    counts: [
      [0, peer, 0],
      [count, 1, 0],
      [0, size - peer - 1, 0],
    ],
    type: INT,
  });
  const trace = traceOf(size, (rank) => [
    ['MPI_Allgatherv', { send: { count: 2, type: INT }, receive }],
    ['MPI_Allgatherv', { send: { count: rank === 777 ? 1 : 2, type: INT }, receive }],
    [
      'MPI_Alltoallv',
      { send: onlyFor((rank + 1) % size, 2), receive: onlyFor((rank + size - 1) % size, rank === 5 ? 3 : 2) },
    ],
    ['MPI_Bcast', { root: rank === 7999 ? 1 : 0, data: { count: 1, type: INT } }],
  ]);
  expect(summary(trace)).toEqual([
    ['count', [777]],
    ['count', [5]],
    ['root', [7999]],
  ]);
});

test.each(Array.from({ length: 12 }, (_, seed) => seed))(
  'pins a wrong row or column of random counts, seed %i',
  (seed) => {
    const random = seeded(seed);
    const size = 4 + random(9);
    const sent = Array.from({ length: size }, () => Array.from({ length: size }, () => random(50)));
    const [culprit, side] = [random(size), random(2)];
    const callsWith = (error) => (rank) => {
      const lists = [sent[rank], sent.map((row) => row[rank])];
      if (rank === culprit) lists[side] = lists[side].map((count) => count + error);
      return [['MPI_Alltoallv', { send: each(lists[0]), receive: each(lists[1]) }]];
    };
    expect(summary(traceOf(size, callsWith(0)))).toEqual([]);
    expect(summary(traceOf(size, callsWith(1 + random(9))))).toEqual([['count', [culprit]]]);
  },
);

test('calls two waiting sends a deadlock only if they had lasted, and otherwise says that it cannot tell', () => {
  const endedAfter = (seconds) =>
    traceOf(
      2,
      () => [],
      (tables) => {
        Object.assign(tables.run, { seconds, complete: false });
        for (const [rank, info] of tables.ranks.entries()) {
          const operation = { isSend: true, comm: 0, peer: 1 - rank, tag: 0, bytes: 1 << 20, type: 0 };
          Object.assign(info, {
            finalized: false,
            waiting: { function: 'MPI_Send', stack: 0, since: 0, operation, collective: null },
          });
        }
      },
    );
  expect(summary(endedAfter(60))).toEqual([['deadlock', [0, 1]]]);
  expect(check(endedAfter(0.001))).toMatchObject({
    problems: [],
    warnings: [expect.stringContaining('If the job had hung, the cause is a deadlock of ranks 0, 1.')],
  });
});

test.each([
  ['no object', 7],
  ['a count that is text', { data: { count: 'many', type: INT } }],
  ['a list of impossible length', { receive: { counts: [[1, 2 ** 40, 0]], type: INT } }],
])('names a trace whose call has %s as damaged', (_, fields) => {
  const trace = traceOf(2, () => [['MPI_Gatherv', fields]]);
  expect(() => check(trace)).toThrow(`${trace} is damaged`);
});

test("keeps a trace's names from driving the terminal", () => {
  const trace = traceOf(
    3,
    (rank) => [['MPI_Allreduce', { op: rank ? 'MPI_SUM' : '\u001b[2J' }]],
    (tables) => {
      tables.communicators[0].name = '\u001b]0;title\u0007';
      tables.frames[0].function = 'f\rg';
    },
  );
  const text = printCheck(check(trace), { width: 100, color: false });
  expect(text).toContain('\\u001b]0;title');
  expect(text.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});
