import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { printDatatypes } from '../../src/cli/print-datatypes.js';
import { listDatatypes } from '../../src/datatypes/index.js';
import { readTimings } from '../../src/datatypes/timings.js';
import { collfind, compile, launch, MPIS, record, scratchDirectory, succeed } from '../support/mpi.js';

const directory = scratchDirectory();
const traceOf = (mpi) => join(directory, `${mpi} é.db`);
const trace = traceOf('openmpi');
const datatypes = (...args) => collfind(['datatypes', ...args]);
const asJson = async (...args) => JSON.parse((await succeed(datatypes('--json', ...args))).stdout);

const NONE = { messages: 0, collectiveCalls: 0, bytes: 0 };
const COLUMN = 256 * 8;
const inMessages = (messages, bytes) => ({ ...NONE, messages, bytes: messages * bytes });
const inCollectives = (collectiveCalls, bytes) => ({ ...NONE, collectiveCalls, bytes });

beforeAll(async () => {
  for (const mpi of MPIS) {
    await succeed(record(traceOf(mpi), 3, [await compile('datatypes/roundabout.c', directory, { mpi })], { mpi }));
  }
});

describe.each(MPIS)('on %s', (mpi) => {
  test('types come by traffic, each with its simplest form', async () => {
    const { types, examined, warnings } = await listDatatypes(traceOf(mpi));
    expect(
      types.map((use) => [use.id, use.constructors, use.cost, use.suggestion?.constructors, use.suggestion?.cost]),
    ).toEqual([
      ['t1', 'indexed_block(MPI_DOUBLE)', 120005, 'contiguous(indexed_block(MPI_DOUBLE))', 12],
      ['t2', 'indexed(MPI_DOUBLE)', 517, 'vector(MPI_DOUBLE)', 6],
      ['t3', 'struct(MPI_DOUBLE, MPI_INT)', 307, 'resized(hvector(struct(MPI_DOUBLE, MPI_INT)))', 21],
      ['t4', 'resized(vector(MPI_DOUBLE))', 10, undefined, undefined],
      ['t5', 'vector(MPI_DOUBLE)', 6, 'contiguous(MPI_DOUBLE)', 2],
    ]);
    expect(types.map(({ sent, received }) => [sent, received])).toEqual([
      [inMessages(1, 960000), inMessages(1, 960000)],
      [inMessages(10, COLUMN), inMessages(10, COLUMN)],
      [inMessages(10, 50 * 28), inMessages(10, 50 * 28)],
      [inCollectives(1, 6 * COLUMN), inCollectives(1, 3 * COLUMN)],
      [inCollectives(1, COLUMN), inCollectives(2, 2 * COLUMN)],
    ]);
    expect(examined.sentBytes - examined.derivedSentBytes).toBe(3 * COLUMN);
    expect(types[1].callPaths[0].map((site) => site.function)).toEqual(['pass', 'main']);
    expect(types[1].suggestion.code).toContain('MPI_Type_vector(256, 1, 256, MPI_DOUBLE, &newtype);');
    expect(types[2].suggestion.notes.join()).toMatch(/first byte.*from addresses/);
    expect(warnings).toEqual([]);
  });

  test("--measure times both forms with the trace's library", async () => {
    const { types, measuredWith, warnings } = await asJson(traceOf(mpi), '--measure');
    expect(measuredWith).toEqual({
      mpiLibrary: expect.stringMatching(mpi === 'mpich' ? /^MPICH/ : /^Open MPI/),
      processes: 1,
    });
    expect(warnings).toEqual([]);
    for (const { size, suggestion } of types.filter((use) => use.suggestion)) {
      expect(suggestion.timing.bytes).toBe(size);
      expect(Math.min(suggestion.timing.originalSeconds, suggestion.timing.suggestedSeconds)).toBeGreaterThan(0);
    }
  });
});

test('a launcher measures between two processes, and another library is pointed out', async () => {
  const { stdout, stderr } = await succeed(
    datatypes(traceOf('mpich'), '--explain', '2', '--measure', '--', ...launch(3, [])),
  );
  expect(stdout).toMatch(/2 KiB take .* as it is, and .* in this form/);
  expect(stdout).toContain('one way between two processes, with Open MPI');
  expect(stderr).toMatch(/recorded with MPICH.*, but the times are those of Open MPI/);
  const cache = process.env.COLLFIND_CACHE_DIR;
  expect(existsSync(cache) && readdirSync(cache).filter((name) => name.includes('-measure-'))).toEqual([]);
});

test('the table shows code, and says what it leaves out', async () => {
  const { stdout } = await succeed(datatypes(trace, '--limit', '2', '--language', 'fortran'));
  expect(stdout).toMatch(/^t2 +indexed\(MPI_DOUBLE\) +2 KiB +20 KiB +20 KiB +517\n +pass \(roundabout.c:\d+\) .* 6$/m);
  expect(stdout).toContain('call MPI_Type_vector(256, 1, 256, MPI_DOUBLE, newtype, ierr)');
  expect(stdout).toContain('... and 3 more');
});

test('names stay text, and the table fits the terminal', async () => {
  const report = await listDatatypes(trace);
  report.types[0].callPaths[0][0].function = `\x1b[2J${'long'.repeat(50)}`;
  const text = printDatatypes(report, 'run\x07.db', { width: 80, color: false });
  expect(text.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  expect(
    Math.max(
      ...text
        .split('\n\n')[1]
        .split('\n')
        .map((line) => line.length),
    ),
  ).toBe(80);
});

test('a trace without derived types says so', () => {
  const examined = { ranks: 4, derivedTypes: 0, sentBytes: 2048, derivedSentBytes: 0, complete: true };
  const text = printDatatypes({ types: [], examined }, 'run.db', { width: 80, color: false });
  expect(text).toBe('run.db (4 ranks) sent 2 KiB, and used no derived type.');
});

test('only a clear and steady lead makes a form faster', () => {
  const rounds = (id, times) => times.map((time) => `[0] collfind round ${id} 1 ${time}`);
  const output = [
    'collfind library 2 Some MPI',
    ...rounds('t1', [0.5, 0.6, 0.5, 9, 0.5]),
    ...rounds('t10', [2, 2, 2, 2, 2]),
    ...rounds('t2', [0.99, 0.99, 0.99, 0.99, 0.99]),
    ...rounds('t3', [0.5, 2, 0.5, 2, 0.5]),
    'collfind different t4',
    'collfind large t5',
  ].join('\n');
  const { timings, warnings } = readTimings(
    output,
    new Map(['t1', 't10', 't2', 't3', 't4', 't5'].map((id) => [id, 8])),
  );
  expect([...timings.values()].map(({ faster }) => faster)).toEqual(['suggested', 'original', 'neither', 'neither']);
  expect(warnings).toEqual([expect.stringMatching(/different bytes .* t4/), 't5 spans too much memory to measure.']);
});

test.each([
  [['--explain', 't9'], /has no derived type "t9".\n {2}It has 5 types/],
  [['--', 'mpirun'], /Add --measure/],
  [['--measure', '--', 'no-such-launcher'], /Cannot run no-such-launcher/],
  [['--measure', '--explain', 't5', '--', 'false'], /given to false, which failed/],
])('%j is a clear error', async (args, message) => {
  expect(await datatypes(trace, ...args)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('a file that is not a trace is refused by name', async () => {
  const notes = join(directory, 'notes.txt');
  writeFileSync(notes, 'no trace');
  await expect(listDatatypes(notes)).rejects.toMatchObject({
    code: 'NOT_A_TRACE',
    message: expect.stringContaining(notes),
  });
});
