import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { check } from '../../dist/src/check/index.js';
import { collfind, compile, python, record, root, scratchDirectory, succeed } from '../support/mpi.ts';
import { recorder } from './cases.ts';

const directory = scratchDirectory();
const recordCase = recorder(directory);
let wrong;

beforeAll(async () => {
  wrong = (await recordCase('papers', { shape: 'own_rank_as_root', ranks: 5 })).trace;
});

test('shows the rule, the ranks, both values and the source, and exits with 1', async () => {
  const { stdout, status } = await collfind(['check', wrong]);
  expect(status).toBe(1);
  expect(stdout.replace(/:\d+\)/g, ':N)')).toMatchInlineSnapshot(`
    "1. root: rank 4
       MPI_Bcast on MPI_COMM_WORLD: rank 4 gives root 4, but ranks 0-3 give root 0.

       > rank 4     root 4
         ranks 0-3  root 0
           at own_rank_as_root (papers.c:N) < run (mistakes.h:N) < main (papers.c:N)
              MPI_Bcast(out, 1, MPI_INT, is_last() ? rank : 0, WORLD); /* wrong: own_rank_as_root */

    Found 1 problem. Examined 1 collective call on 1 communicator and 0 messages, on 5 ranks.
    "
  `);
});

test('exits with 1 under --json too, and prints what the library returns', async () => {
  const { stdout, status } = await collfind(['check', wrong, '--json']);
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toEqual(check(wrong));
  expect(JSON.parse(stdout).problems).toMatchObject([{ rule: 'root', ranks: [4] }]);
});

test('says what it examined when it finds nothing, and exits with 0', async () => {
  const { trace } = await recordCase('correct', { shape: 'paused', ranks: 2 });
  const { stdout, stderr, status } = await collfind(['check', trace]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^No problems found\. Examined 3 collective calls on 1 communicator and 4 messages/);
  expect(stderr).toContain('Part of the run went unrecorded');
});

test('names a file that is no trace, and exits with 2', async () => {
  const path = join(directory, 'notes.txt');
  writeFileSync(path, 'not a trace');
  const { stdout, stderr, status } = await collfind(['check', path, '--json']);
  expect({ stdout, status }).toEqual({ stdout: '', status: 2 });
  expect(stderr).toContain(path);
});

test('refuses a trace that does not fit in memory', async () => {
  const { stderr, status } = await collfind(['check', wrong], { env: { COLLFIND_MEMORY: '1K' } });
  expect(status).toBe(2);
  expect(stderr).toContain('is too large');
  expect(stderr).not.toContain('--distributed');
});

test.concurrent.each([
  ['languages.f90', async () => [await compile('check/languages.f90', directory)]],
  ['languages.py', async () => [python, join(root, 'fixtures/check/languages.py')]],
])('pins the mistakes of %s', async (name, program) => {
  const trace = join(directory, `${name}.db`);
  await succeed(record(trace, 3, await program()));
  const lines = readFileSync(join(root, 'fixtures/check', name), 'utf8').split('\n');
  const lineOf = (call) => `${name}:${1 + lines.findIndex((line) => line.includes(call))}`;
  const found = check(trace).problems.map(({ rule, ranks, actual: [{ stack }] }) => [
    rule,
    ranks,
    `${basename(stack[0].file)}:${stack[0].line}`,
  ]);
  expect(found).toEqual([
    ['op', [1], lineOf('Allreduce(')],
    ['datatype', [2], lineOf('Bcast(')],
  ]);
});
