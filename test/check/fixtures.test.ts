import { describe, expect, test } from 'vitest';
import { check } from '../../dist/src/check/index.js';
import { scratchDirectory } from '../support/mpi.ts';
import { casesOf, expectProblems, recorder } from './cases.ts';

const recordCase = recorder(scratchDirectory());

describe.each(['papers', 'arguments', 'objects', 'messages', 'hangs', 'correct'])('%s', (family) => {
  const runs = casesOf(family).flatMap((each) =>
    (each.mpich ? ['openmpi', 'mpich'] : ['openmpi']).map((mpi) => [each.shape, each.ranks, mpi, each]),
  );

  test.concurrent.each(runs)('%s on %i ranks of %s', async (_shape, _ranks, mpi, each) => {
    const { trace, status, stderr } = await recordCase(family, each, mpi);
    const report = check(trace);
    expectProblems(report, family, each);
    expect(report.examined.ranks).toBe(each.ranks);
    if (family === 'correct') expect(status, stderr).toBe(0);
    if (each.waiting) expect(report.waiting.map(({ ranks, value }) => [ranks, value])).toEqual(each.waiting);
  });
});
