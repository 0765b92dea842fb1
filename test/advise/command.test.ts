import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { printExplanation } from '../../src/cli/print-explanation.ts';
import { printReport } from '../../src/cli/print-report.ts';
import { collfind, compile, detect, record, scratchDirectory, succeed } from '../support/mpi.ts';
import { SCHEMA_PATH, schemaErrors } from './schema.ts';

const scratch = scratchDirectory();
const [trace, lateTrace] = ['run.db', 'late.db'].map((name) => join(scratch, name));
const LATE_MILLISECONDS = 100;
let report;

const printed = async (...flags) => (await succeed(collfind(['detect', trace, ...flags]))).stdout;
const routineOf = ({ sites }) => sites[0].function;
const named = (name, { candidates } = report) => candidates.find((candidate) => routineOf(candidate) === name);
const unwrapped = (text) => text.replace(/\s+/g, ' ');

beforeAll(async () => {
  const program = await compile('replace/advice.c', scratch);
  await succeed(record(trace, 8, [program]));
  await succeed(record(lateTrace, 8, [program, String(LATE_MILLISECONDS)]));
  report = await detect(trace);
});

test('candidates are ranked by saving, with the neighbour exchange last although it saves most', () => {
  const names = report.candidates.map(routineOf);
  expect(names.slice(0, 2)).toEqual(['chain', 'tangled']);
  expect(names.slice(2, -1).sort()).toEqual(['collect_in_one_buffer', 'sum', 'tree']);
  expect(names.at(-1)).toBe('halo');
  expect(named('halo').estimatedSavingSeconds).toBeGreaterThan(named('chain').estimatedSavingSeconds);
});

test('load imbalance is measured, but is no saving', async () => {
  const late = await detect(lateTrace);
  for (const name of ['chain', 'tree']) expect(named(name, late).model).toEqual(named(name).model);
  expect(named('tree', late).estimatedSavingSeconds).toBe(0);
  // Five of the eight ranks wait for the late one, in each of three calls. Half of that is beyond any doubt.
  expect(named('chain', late).measuredSeconds).toBeGreaterThan(((5 / 8) * 3 * LATE_MILLISECONDS) / 1000 / 2);
});

test('the JSON fits its schema, and would not with a field missing', async () => {
  const schema = JSON.parse(readFileSync(SCHEMA_PATH, 'utf8'));
  expect(schemaErrors(schema, report)).toEqual([]);
  expect(schemaErrors(schema, await detect(trace, ['--at-ranks', '512']))).toEqual([]);
  expect(schemaErrors(schema, { ...report, candidates: [{ ...named('chain'), safety: undefined }] })).not.toEqual([]);
});

describe('the table', () => {
  test('has a line for each candidate, and states the network', async () => {
    const text = await printed();
    expect(text).toMatch(/^c1 +MPI_Bcast +proven +chain advice\.c:\d+ +3 +8 +1\.31 MiB +\S+ \S+ +\S+ µs +\S+% +safe$/m);
    expect(text).toMatch(/^c2 .* tangled .* reorder$/m);
    expect(text).toMatch(/ tree .* optimal +safe$/m);
    expect(text).toMatch(/^5 hand-written collectives, best first:$.*^c5 .*^1 neighbour exchange:$.*^c6 /ms);
    expect(unwrapped(text)).toContain('the default network (2 µs a message, 10 GB/s)');
    expect(text).toContain(`Next: collfind detect ${trace} --explain c1`);
  });

  test.each([80, 100, 132])('fits %i columns, and so does the explanation', async (columns) => {
    const terminal = { width: Math.min(columns, 100), columns, color: false };
    const long = { ...named('halo'), sites: [{ ...named('halo').sites[0], function: 'Grid::'.repeat(30) }] };
    const candidates = [...report.candidates, long].map((one) => ({ ...one, projection: one.savingCurve.at(-1) }));
    const text = [
      printReport({ ...report, candidates }, 'run.db', terminal),
      printExplanation({ ...named('tangled'), source: [], sites: [] }, report, terminal),
    ].join('\n');
    expect(text.split('\n').filter((line) => line.length > columns)).toEqual([]);
  });

  test('is cut short, unless all is asked for', () => {
    const candidates = Array.from({ length: 25 }, (_, place) => ({ ...named('chain'), id: `c${place + 1}` }));
    const print = (all) => printReport({ ...report, candidates }, 'run.db', { width: 100, color: false }, all);
    expect(print(false)).toMatch(/^c20 .*\n\.\.\. and 5 more: see --all\.$/m);
    expect(print(true)).toMatch(/^c25 /m);
  });

  test.each([
    [{}, 'No hand-written collective found. Every message was examined for broadcasts,'],
    [{ messages: 0 }, 'the trace holds no point-to-point message'],
    [{ ranks: 2 }, 'a group takes three ranks or more'],
  ])('gives way to plain words when nothing is found, with %o', (fields, words) => {
    const empty = { ...report, candidates: [], hints: [], trace: { ...report.trace, ...fields } };
    const text = unwrapped(printReport(empty, 'run.db', { width: 100, color: false }));
    expect(text).toMatch(/^run\.db: \d ranks, .* messages/);
    expect(text).toContain(words);
  });
});

describe('--explain', () => {
  test('shows the evidence, the saving, the message in the way, the source and the call', async () => {
    const text = unwrapped(await printed('--explain', 'c2'));
    expect(text).toMatch(
      /^c2: MPI_Bcast, proven .* Evidence .* Saving .* Projected saving .* Safety: needs-reordering /,
    );
    expect(text).toMatch(/\(tag 99, 8 B\): world rank 3 sends it after .* world rank 5 waits for it before/);
    expect(text).toContain('This holds for the recorded run only');
    expect(text).toMatch(/> \d+ \| SEND\(data, SHORT, to, 5\);/);
    expect(text).toContain('MPI_Bcast(buffer, 16, MPI_DOUBLE, 0, MPI_COMM_WORLD);');
  });

  test.each([
    ['tree', 'already optimal: the gain is simpler code'],
    ['sum', 'Rounding: this is a floating-point sum'],
    ['collect_in_one_buffer', 'MPI_Gatherv needs room for every piece at once: 448 B on the root'],
  ])('says of %s: %s', (name, words) => {
    expect(unwrapped(printExplanation(named(name), report, { width: 100, color: false }))).toContain(words);
  });
});

test('--machine changes the savings, --at-ranks is marked as a projection, and the next command keeps both', async () => {
  const machine = join(scratch, 'slow.json');
  const network = { latencySeconds: 0.01, overheadSeconds: 0, gapSeconds: 0.01, bytesPerSecond: 1e12 };
  writeFileSync(machine, JSON.stringify({ version: 1, ...network }));
  const text = await printed('--machine', machine, '--at-ranks', '1024');
  // A chain of 7 messages against a tree of depth 3, three times; and then 1,023 against 10.
  expect(text).toMatch(/ chain .* 120 ms +\S+% +30\.4 s +safe$/m);
  expect(unwrapped(text)).toContain(`modelled on ${machine} (10 ms a message, 1000 GB/s)`);
  expect(unwrapped(text)).toContain('Projected: the saving at 1,024 ranks, a projection');
  expect(text).toContain(`--machine ${machine} --at-ranks 1024 --explain`);
});

test.each([
  [
    ['--collective', 'gather,MPI_Allreduce'],
    ['collect_in_one_buffer', 'sum'],
  ],
  [['--evidence', 'likely'], ['collect_in_one_buffer']],
  [['--collective', 'broadcast', '--grade', 'likely'], []],
])('the filter %j keeps %j, under the same ids', async (flags, names) => {
  const { candidates, hidden } = await detect(trace, flags);
  expect(candidates).toEqual(report.candidates.filter((candidate) => names.includes(routineOf(candidate))));
  expect(hidden.candidates).toBe(report.candidates.length - names.length);
});

test('--fail-above compares the total share of the candidates shown, and still prints them', async () => {
  const percent = 100 * report.candidates.reduce((sum, candidate) => sum + candidate.estimatedSavingShare, 0);
  const limited = (limit, ...flags) => collfind(['detect', trace, '--json', '--fail-above', String(limit), ...flags]);
  const failed = await limited(0.99 * percent);
  expect([failed.status, JSON.parse(failed.stdout)]).toEqual([1, report]);
  expect(failed.stderr).toContain('above --fail-above');
  expect((await limited(`${1.01 * percent}%`)).status).toBe(0);
  expect((await limited(0, '--collective', 'allreduce')).status).toBe(0);
});

test.each([
  [['--explain', 'c99'], 'Its candidates are c1, c2, c3, c4, c5, c6.'],
  [['--at-ranks', '4'], 'has 8 ranks'],
  [['--fail-above', 'lots'], 'Expected a percentage'],
  [['--collective', 'shuffle'], '"shuffle" is no collective'],
  [['--machine', 'none.json'], 'none.json: there is no such file'],
])('%j is an error that names its cause', async (flags, cause) => {
  const { status, stdout, stderr } = await collfind(['detect', trace, ...flags]);
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toContain(cause);
});
