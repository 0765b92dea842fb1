/** Each fixture runs twice: by hand under the hook, and then with the code that `detect` suggested for it. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { CLASSIC_COLLECTIVES } from '../../schema/collectives.ts';
import { compile, detect, launch, python, record, root, run, scratchDirectory, succeed } from '../support/mpi.ts';
import { SCHEMA_PATH, schemaErrors } from './schema.ts';

const RANKS = 6;
const scratch = scratchDirectory();

const SHARED_CASES = {
  gather: 'MPI_Gather',
  gatherv: 'MPI_Gatherv',
  allgather: 'MPI_Allgather',
  allgatherv: 'MPI_Allgatherv',
  alltoall: 'MPI_Alltoall',
  alltoallv: 'MPI_Alltoallv',
  reduce: 'MPI_Reduce',
  allreduce: 'MPI_Allreduce',
  reduce_scatter: 'MPI_Reduce_scatter',
  scan: 'MPI_Scan',
  exscan: 'MPI_Exscan',
  barrier: 'MPI_Barrier',
};
const FORTRAN_CASES = { ...SHARED_CASES, bcast_even_ranks: 'MPI_Bcast', scatter_rows: 'MPI_Scatter' };
const C_CASES = {
  ...SHARED_CASES,
  bcast: 'MPI_Bcast',
  bcast_column: 'MPI_Bcast',
  bcast_odd_ranks: 'MPI_Bcast',
  scatter: 'MPI_Scatter',
  scatterv: 'MPI_Scatterv',
  scatter_columns: 'MPI_Scatter',
  allgather_rows: 'MPI_Allgather',
  halo: 'MPI_Neighbor_alltoallv',
  halo_row_and_column: 'MPI_Neighbor_alltoallw',
};

const compiled = (source, flags) => async (directory, replaced) => [
  await compile(source, directory, { flags: [...flags, ...(replaced ? ['-DREPLACED', `-I${directory}`] : [])] }),
];

const FIXTURES = [
  { name: 'C', language: 'c', cases: C_CASES, program: compiled('replace/cases.c', []) },
  {
    name: 'Fortran',
    language: 'fortran',
    cases: FORTRAN_CASES,
    program: compiled('replace/cases.f90', ['-cpp', '-ffree-line-length-none']),
  },
  {
    name: 'fixed-form Fortran',
    language: 'fortran',
    cases: { scatterv: 'MPI_Scatterv' },
    program: compiled('replace/cases.f', ['-cpp']),
  },
  {
    name: 'Python',
    language: 'python',
    cases: { MPI_Bcast: '.bcast', MPI_Allgatherv: '.Allgatherv', MPI_Scatter: '.Scatter' },
    program: (directory, replaced) => [
      python,
      join(root, 'fixtures/replace/cases.py'),
      ...(replaced ? [directory] : []),
    ],
  },
];

/** The values that a replacement's comment gives for one rank. */
function shownValues(replacement) {
  const lines = [...replacement.matchAll(/^ \* {3}(\w+) = \{?([^}\n*]+)/gm)];
  const values = Object.fromEntries(lines.map(([, name, list]) => [name, list.trim().split(', ')]));
  return { rank: Number(/Those of rank (\d+)/.exec(replacement)?.[1]), values };
}

/** Does what is left to the user in a neighbour exchange. On a ring, every rank's arguments follow from one's. */
function withRingArguments(replacement) {
  const { rank, values } = shownValues(replacement);
  const { indegree, outdegree, sources, destinations, ...pieces } = values;
  const around = (peers) => peers.map((peer) => `ahead(${peer - rank})`);
  const typeOf = (name) => {
    if (name.endsWith('types')) return 'MPI_Datatype';
    return name.endsWith('displs') && pieces.sendtypes ? 'MPI_Aint' : 'int';
  };
  const arrays = Object.entries(pieces).map(([name, list]) => `${typeOf(name)} ${name}[] = {${list}};\n`);
  return (
    `int indegree = ${indegree}, outdegree = ${outdegree};\n` +
    `int sources[] = {${around(sources)}}, destinations[] = {${around(destinations)}};\n` +
    replacement.replace(/^(?=MPI_Neighbor)/m, arrays.join(''))
  );
}

const reports = {};

describe.each(FIXTURES)('in $name', ({ name, language, cases, program }) => {
  const directory = join(scratch, name.replaceAll(' ', '-'));
  const candidates = {};
  let byHand: string;
  let replaced: string;
  const resultOf = (output, label) => output.split('\n').filter((line) => line.startsWith(`${label} `));

  beforeAll(async () => {
    mkdirSync(directory);
    const trace = join(directory, 'run.db');
    byHand = (await succeed(record(trace, RANKS, await program(directory, false)))).stdout;
    reports[name] = await detect(trace);
    for (const candidate of reports[name].candidates) {
      const { collective, sites, replacement } = candidate;
      const label = language === 'python' ? collective : sites[0].function.replace(/^.*(_MOD_|::)|_$/g, '');
      candidates[label] = candidate;
      const code = collective.includes('Neighbor') ? withRingArguments(replacement) : replacement;
      writeFileSync(join(directory, `${label}.inc`), language === 'c' ? `{\n${code}\n}\n` : `${code}\n`);
    }
    expect(Object.keys(candidates).sort()).toEqual(Object.keys(cases).sort());
    const [launcher, ...words] = launch(RANKS, await program(directory, true));
    replaced = (await succeed(run(launcher, words))).stdout;
  });

  test.each(Object.entries(cases))('%s becomes %s, with the same result', (label, call) => {
    expect(candidates[label].replacementLanguage).toBe(language);
    expect(candidates[label].replacement).toMatch(new RegExp(`${call}(_block)?\\(`));
    expect(resultOf(byHand, label)).toHaveLength(RANKS);
    expect(resultOf(replaced, label)).toEqual(resultOf(byHand, label));
  });

  test('the report fits the JSON Schema', () => {
    expect(schemaErrors(JSON.parse(readFileSync(SCHEMA_PATH, 'utf8')), reports[name])).toEqual([]);
  });
});

test.each(['c', 'fortran'])('the cases in %s cover every classic collective', (language) => {
  const candidates = Object.values(reports).flatMap((report) => report.candidates);
  const found = candidates.filter(({ replacementLanguage }) => replacementLanguage === language);
  expect(found.map(({ collective }) => collective)).toEqual(expect.arrayContaining([...CLASSIC_COLLECTIVES]));
});

test('an operator is named where the trace shows it, and is asked for where it does not', () => {
  const callOf = (name, routine) =>
    reports[name].candidates.find(({ sites }) => sites[0].function.endsWith(routine)).replacement;
  expect(callOf('C', 'allreduce')).toContain(
    'MPI_Allreduce(sendbuf, recvbuf, 4, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);',
  );
  expect(callOf('Fortran', 'allreduce')).toContain('4, MPI_DOUBLE_PRECISION, MPI_MAX,');
  expect(callOf('Fortran', '::reduce')).toMatch(/^! The trace does not show the operator: set op.*, op, 0,/s);
});

test("an alltoallv shows one rank's real counts and displacements", () => {
  const { replacement } = reports.C.candidates.find(({ collective }) => collective === 'MPI_Alltoallv');
  const { rank, values } = shownValues(replacement);
  const forEachRank = (entry) => Array.from({ length: RANKS }, (_, peer) => String(entry(peer)));
  expect(values).toEqual({
    sendcounts: forEachRank((peer) => 2 + ((rank + 2 * peer) % 5)),
    sdispls: forEachRank((peer) => 7 * peer),
    recvcounts: forEachRank((peer) => 2 + ((peer + 2 * rank) % 5)),
    rdispls: forEachRank((peer) => 8 * peer),
  });
});
