import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { firstOf } from '../support/extent.ts';
import { launch, MPIS, root, run, scratchDirectory, succeed } from '../support/mpi.ts';

const scratch = scratchDirectory();
const member = join(import.meta.dirname, 'member.js');

function start(mpi, size, tasks, env = {}) {
  const [command, ...args] = launch(size, [process.execPath, member, JSON.stringify(tasks)], mpi);
  return run(command, args, { env });
}

async function outcomes(...job) {
  const { stdout } = await succeed(start(...job));
  return stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

describe.each(MPIS)('a team of %s processes', (mpi) => {
  test('delivers every buffer, also one that takes several messages', async () => {
    const tasks = [['rounds', 10], ['awkward'], ['large', 3 * 4096]];
    const env = { COLLFIND_CFLAGS: '-DCF_MESSAGE_BYTES=4096 -Wall -Wextra -Werror' };
    expect(await outcomes(mpi, 3, tasks, env)).toEqual([
      [30, 30, 30],
      Array(4).fill([0, 1, 2].map((from) => [0, from])),
      [3 * 4096, 1, 2, 3],
    ]);
  });

  test("gives rank 0 another's error, and can go on", async () => {
    const failures = ['advice', 'bug', 'return'].map((how) => ['fail', how]);
    expect(await outcomes(mpi, 3, [...failures, ['forever'], ['rounds', 1], ['leave', 1]])).toEqual([
      {
        code: 'DAMAGED_TRACE',
        message: expect.stringMatching(/^Rank 2, on .+: run.db is damaged.$/),
        suggestions: ['Record it again.'],
      },
      { message: expect.stringMatching(/^Rank 2, on .+: A bug.$/) },
      { message: expect.stringContaining('finished while others waited') },
      { message: expect.stringContaining('aborted') },
      [3, 3, 3],
      expect.objectContaining({ code: 'JOB_ENDED', message: expect.stringContaining('Rank 1') }),
    ]);
  });

  test('ends when a process is killed', async () => {
    const { status, stdout } = await start(mpi, 2, [['fail', 'kill']]);
    expect(status).not.toBe(0);
    expect(stdout).not.toContain('late');
  });
});

test('UCX leaves the heap whole where it cannot grow', async () => {
  const wall = join(scratch, 'walled_heap.so');
  await succeed(run('gcc', ['-shared', '-fPIC', '-o', wall, join(root, 'fixtures/parallel/walled_heap.c')]));
  const [command, ...args] = launch(
    2,
    ['env', `LD_PRELOAD=${wall}`, process.execPath, member, '[["rounds", 1]]'],
    'mpich',
  );
  expect(await run(command, args)).toMatchObject({ status: 0, stdout: '[2,2]\n' });
});

test.each(firstOf([2 ** 20 + 5, 2 ** 31 + 5]))('a buffer of %i bytes arrives whole', async (length) => {
  expect(await outcomes('openmpi', 2, [['large', length]], { GLIBC_TUNABLES: 'glibc.malloc.hugetlb=1' })).toEqual([
    [length, 1, 2, 3],
  ]);
});

test("a bridge for another MPI than the launcher's is refused", async () => {
  const { status, stderr } = await start('mpich', 2, [], { COLLFIND_MPICC: 'mpicc.openmpi' });
  expect(status).not.toBe(0);
  expect(stderr).toMatch(/started 2 processes, but with the MPI of .*mpicc.openmpi each of them runs alone/);
});
