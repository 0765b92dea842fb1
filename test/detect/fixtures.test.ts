/** Runs every program of fixtures/ that has a JSON file beside it, and compares what is found with that file. */

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check, detect, recordTrace } from '../../dist/src/index.js';
import { findCollectives } from '../../dist/src/parallel/index.js';
import { replayDistributed } from '../parallel/distributed.ts';
import { firstOf } from '../support/extent.ts';
import { compile, launch, mpiEnv, python, record, root, scratchDirectory } from '../support/mpi.ts';

const directory = scratchDirectory();
Object.assign(process.env, mpiEnv);

const sources = ['paper', 'collectives', 'lookalikes'].flatMap((folder) =>
  readdirSync(join(root, 'fixtures', folder))
    .filter((name) => !name.endsWith('.json'))
    .map((name) => join(folder, name)),
);
const traces = [];

for (const source of sources) {
  const cases = JSON.parse(readFileSync(join(root, 'fixtures', source.replace(/\.\w+$/, '.json')), 'utf8'));
  let program;
  const build = async () =>
    source.endsWith('.py') ? [python, join(root, 'fixtures', source)] : [await compile(source, directory)];

  describe(source, () => {
    for (const { shape, ranks, candidates, hints = [] } of cases) {
      test.each(firstOf(oddFirst(ranks)))(`${shape} on %i ranks`, async (size) => {
        program ??= build();
        const trace = join(directory, `${source.replace(/\W/g, '-')}-${shape}-${size}.db`);
        const { status } = await recordTrace(launch(size, [...(await program), shape]), trace, { timeout: 120 });
        expect(status, 'the program checks its own result').toBe(0);
        traces.push(trace);

        const report = await detect(trace);
        expect(report.trace).toMatchObject({ ranks: size, unmatched: 0, crcMismatches: 0, complete: true });
        const found = report.candidates.map((candidate) => ({ ...candidate, routine: candidate.sites[0]?.function }));
        expect(inOrder(found)).toMatchObject(inOrder(candidates));
        expect(report.hints.map(({ collective }) => collective)).toEqual(expect.arrayContaining(hints));
        expect(check(trace).problems).toEqual([]);
      });
    }
  });
}

function oddFirst(sizes) {
  return sizes.toSorted((a, b) => (b % 2) - (a % 2));
}

function inOrder(candidates) {
  const keyOf = ({ collective, op, instances }) => `${collective} ${op ?? ''} ${instances}`;
  return candidates.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b)));
}

describe('on all of these traces, the findings are the same', () => {
  const replayAll = async (jobs) => {
    const all = [];
    for (const trace of traces) all.push(await findCollectives(trace, { jobs }));
    expect(all.length).toBeGreaterThan(0);
    return all;
  };
  let alone;
  const ofOneWorker = () => {
    alone ??= replayAll(1);
    return alone;
  };

  test('with 4 workers as with 1', async () => {
    expect(await replayAll(4)).toEqual(await ofOneWorker());
  });

  test.each(firstOf([3, 1, 2, 4]))('with %i MPI processes as on one machine', async (processes) => {
    expect(await replayDistributed(traces, processes)).toEqual(await ofOneWorker());
  });
});

test('the fixture that needs reordering does hang with a real collective, and its twin does not', async () => {
  const program = await compile('collectives/ordering.c', directory, { name: 'native' });
  const runNative = (shape, timeout) =>
    record(join(directory, `native-${shape}.db`), 3, [program, shape, 'native'], { flags: ['--timeout', timeout] });
  expect((await runNative('untangled', '120')).status).toBe(0);
  expect((await runNative('tangled', '4')).status).toBe(124);
});
