import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { check } from '../../dist/src/check/index.js';
import { collfind, compile, record, root, succeed } from '../support/mpi.ts';

const TIMED_OUT = 124;
/** Open MPI otherwise waits a second or two before it ends a failed job's ranks. */
const env = { OMPI_MCA_odls_base_sigkill_timeout: '0' };

export function casesOf(family) {
  return JSON.parse(readFileSync(join(root, 'fixtures/check', `${family}.json`), 'utf8'));
}

/** Records the shapes of fixtures/check into `directory`, compiling each program once. */
export function recorder(directory) {
  const binaries = new Map();
  const hooks = new Map();
  let runs = 0;
  return async (family, { shape, ranks, hangs = false }, mpi = 'openmpi') => {
    const key = `${family} ${mpi}`;
    if (!binaries.has(key)) binaries.set(key, compile(`check/${family}.c`, directory, { mpi }));
    const program = [await binaries.get(key), shape];
    // Concurrent cases would each build the hook.
    if (!hooks.has(mpi)) hooks.set(mpi, succeed(collfind(['hook', '--mpicc', `mpicc.${mpi}`], { cwd: directory })));
    await hooks.get(mpi);
    const trace = join(directory, `${shape}-${runs++}.db`);
    // On a busy machine, a short timeout may end the job before it has hung.
    for (const seconds of hangs ? [2.5, 8, 40] : [60]) {
      const flags = ['--timeout', String(seconds)];
      const result = await record(trace, ranks, program, { mpi, flags, env, cwd: directory });
      if (!hangs || (result.status === TIMED_OUT && showsHang(trace))) return { ...result, trace };
    }
    throw new Error(`${shape} did not hang`);
  };
}

function showsHang(trace) {
  try {
    const { problems, waiting } = check(trace);
    return problems.length > 0 && waiting.every(({ value }) => !value.startsWith('not waiting'));
  } catch {
    return false;
  }
}

/** Holds a report's problems, in order, to those that the fixture lists. */
export function expectProblems(report, family, { shape, problems }) {
  const lines = readFileSync(join(root, 'fixtures/check', `${family}.c`), 'utf8').split('\n');
  const lineOf = (label) => `${family}.c:${1 + lines.findIndex((line) => line.includes(`/* wrong: ${label} */`))}`;
  const found = report.problems.map(({ rule, ranks, occurrences, actual, expected }) => ({
    rule,
    ranks,
    occurrences,
    lines: [...new Set(actual.map(({ stack: [call] }) => `${basename(call.file)}:${call.line}`))],
    actual: actual[0].value,
    expected: expected.map(({ value }) => value),
  }));
  const wanted = problems.map(({ rule, ranks, occurrences = 1, at = shape, actual, expected }) => ({
    rule,
    ranks,
    occurrences,
    lines: [lineOf(at)],
    actual: actual ?? expect.any(String),
    expected: expect.arrayContaining(expected ? [expected] : []),
  }));
  expect(found).toEqual(wanted);
}
