import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { detect, record, scratchDirectory, succeed } from '../support/mpi.ts';

const directory = scratchDirectory();

// LAMMPS calls the real collectives, so all that it does by hand is between neighbours.
test.each(['melt', 'crack'])("LAMMPS's %s example has halo exchanges and nothing else", async (example) => {
  const script = readFileSync(`/usr/share/lammps/examples/${example}/in.${example}`, 'utf8');
  writeFileSync(join(directory, example), script.replace(/^run\b.*/m, 'run 100'));
  const trace = join(directory, `${example}.db`);
  await succeed(record(trace, 6, ['lmp', '-in', example, '-screen', 'none'], { cwd: directory }));

  const report = await detect(trace);
  expect(report.trace).toMatchObject({ unmatched: 0, crcMismatches: 0 });
  expect(new Set(report.candidates.map(({ collective }) => collective))).toEqual(new Set(['MPI_Neighbor_alltoallv']));
  const routines = report.candidates.map(({ sites }) => /CommBrick::(\w+)/.exec(sites[0].function)?.[1]);
  expect(routines).toEqual(expect.arrayContaining(['forward_comm', 'reverse_comm']));
  expect(['forward_comm', 'reverse_comm', 'borders', 'exchange']).toEqual(expect.arrayContaining(routines));
  expect(report.trace.explainedBytes / report.trace.bytes).toBeGreaterThan(0.95);
});
