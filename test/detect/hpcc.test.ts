/** Debian's hpcc has no symbols, so its routines go by their tags here. The detector never sees them as more than numbers. */

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { check, query } from '../../dist/src/index.js';
import { findCollectives } from '../../dist/src/parallel/index.js';
import { replayDistributed } from '../parallel/distributed.ts';
import { expectSoundReport } from '../report/hpcc-page.ts';
import { firstOf } from '../support/extent.ts';
import { recordHpcc } from '../support/hpcc.ts';
import { detect, scratchDirectory } from '../support/mpi.ts';

const directory = scratchDirectory();
const TAGS = {
  transpose: [0, 0],
  factorization: [1001, 2000],
  panel: [2001, 3000],
  solve: [3001, 4000],
  utility: [9001, 10000],
};

const within =
  ([low, high]) =>
  ({ tags }) =>
    tags.min >= low && tags.max <= high;
const total = (candidates, field) => candidates.reduce((sum, candidate) => sum + candidate[field], 0);
const kindsOf = (candidates) => [...new Set(candidates.map(({ collective }) => collective))].sort();

function onGrid(rows, columns) {
  const run = {};
  beforeAll(async () => {
    run.trace = await recordHpcc(directory, { rows, columns });
    run.report = await detect(run.trace, ['--jobs', '1']);
    run.of = (part) => run.report.candidates.filter(within(TAGS[part]));
  }, 400_000);

  test('still passes under the hook', () => {
    const results = readFileSync(join(dirname(run.trace), 'hpccoutf.txt'), 'utf8');
    expect(results).toMatch(/^Success=1$/m);
    expect(results).toMatch(/6 tests completed and passed residual checks/);
    expect(run.report.trace).toMatchObject({ unmatched: 0, crcMismatches: 0, complete: true });
    expect(check(run.trace).problems).toEqual([]);
  });

  test('has no candidate in its ping-pong, ring and random-access tests', () => {
    expect(
      run.report.candidates.filter((candidate) => !Object.values(TAGS).some((tags) => within(tags)(candidate))),
    ).toEqual([]);
  });

  test("has HPL's own broadcast, reduce and allreduce", () => {
    expect(kindsOf(run.of('utility'))).toEqual(['MPI_Allreduce', 'MPI_Bcast', 'MPI_Reduce']);
  });

  test("has PTRANS's alltoall", () => {
    expect(run.of('transpose')).toMatchObject([{ collective: 'MPI_Alltoall', instances: 5, groupSize: 10 }]);
  });
  return run;
}

describe('hpcc on a 2x5 grid', () => {
  const run = onGrid(2, 5);

  test('has all six panel broadcasts', () => {
    expect(query(run.trace, 'select count(*) as n from messages where tag between 2001 and 3000')).toEqual([
      { n: 1120 },
    ]);
    const panels = run.of('panel');
    const each = { collective: 'MPI_Bcast', evidence: 'proven', instances: 20, groupSize: 5, subgroup: false };
    expect(panels).toMatchObject(Array(6).fill(each));
    expect(total(panels, 'messages')).toBe(1120);
  });

  test('gives the same report with 4 workers, and the same findings across MPI processes', async () => {
    expect(await detect(run.trace, ['--jobs', '4'])).toEqual(run.report);
    const alone = await findCollectives(run.trace, { jobs: 1 });
    for (const processes of firstOf([2, 1, 3, 4]))
      expect(await replayDistributed([run.trace], processes)).toEqual([alone]);
  });

  test('makes a report that works in Chromium', () => expectSoundReport(run.trace, directory));
});

describe('hpcc on a 5x2 grid', () => {
  const run = onGrid(5, 2);

  test("has the row swaps' scatterv and allgatherv, and no broadcast in the pivot search", () => {
    const swaps = run.of('factorization').toSorted((a, b) => a.collective.localeCompare(b.collective));
    const each = { evidence: 'proven', instances: 66, groupSize: 5 };
    expect(swaps).toMatchObject([
      { collective: 'MPI_Allgatherv', ...each },
      { collective: 'MPI_Scatterv', ...each },
    ]);
  });

  test('has the ring broadcasts of the triangular solve, which fill one array but are no allgather', () => {
    expect(run.of('solve')).toMatchObject([{ collective: 'MPI_Bcast', instances: 54 }]);
  });
});
