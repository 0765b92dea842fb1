import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { collfind, detect, launch, MPIS, record, scratchDirectory, succeed } from '../support/mpi.js';
import { compileEnding, freshDirectory, isRunning, readTrace, start, waitingRanks } from './support.js';

const scratch = scratchDirectory();
const PATIENCE = { timeout: 60_000 };
const programs = await compileEnding(scratch);

async function startHanging(command) {
  const directory = freshDirectory(scratch);
  const trace = join(directory, 'run.db');
  const job = start(['trace-record', '-o', trace, '--', ...command]);
  await vi.waitFor(() => expect(waitingRanks(job.output.stdout)).toHaveLength(2), PATIENCE);
  return { ...job, directory, trace, ranks: waitingRanks(job.output.stdout) };
}

function expectAllBeforeTheEnd(trace) {
  expect(readTrace(trace)).toMatchObject({ sends: 10, receives: 10, run: { complete: false } });
}

describe.each(MPIS)('%s', (mpi) => {
  test.each(['kill', 'abort', 'segfault'])('the trace survives a rank that ends by %s', async (ending) => {
    const trace = join(freshDirectory(scratch), 'run.db');
    const { status, stderr } = await record(trace, 2, [programs[mpi], ending], { mpi });
    expect(status).not.toBe(0);
    expect(stderr).toContain(ending === 'abort' ? 'MPI_Abort was called on rank 0' : 'MPI_Finalize was not reached');
    expectAllBeforeTheEnd(trace);
  });

  test.each([
    ['Ctrl-C', 130, (child) => process.kill(-child.pid, 'SIGINT')],
    ['SIGTERM', 143, (child) => child.kill('SIGTERM')],
  ])('%s ends the job and keeps its trace', async (_, status, send) => {
    const job = await startHanging(launch(2, [programs[mpi], 'hang'], mpi));
    send(job.child);
    expect((await job.ended).status).toBe(status);
    expect(job.ranks.filter(isRunning)).toEqual([]);
    expectAllBeforeTheEnd(job.trace);
  });
});

test('a timeout reaches through a script, shows where ranks waited, and keeps the earlier trace', async () => {
  const directory = freshDirectory(scratch);
  const trace = join(directory, 'run.db');
  await succeed(record(trace, 2, [programs.mpich], { mpi: 'mpich' }));
  const script = `mpirun.mpich -n 2 ${programs.mpich} hang; echo never`;
  const { status, stdout } = await collfind(['trace-record', '-o', trace, '--timeout', '3', '--', 'sh', '-c', script]);
  expect(status).toBe(124);
  expect(waitingRanks(stdout).map(isRunning)).toEqual([false, false]);
  expect(readTrace(trace).ranks[0].waiting).toMatchObject({ function: 'MPI_Recv', operation: { peer: 1, tag: 99 } });
  const { run, ranks } = readTrace(trace);
  expect(run.seconds * 1e9).toBeGreaterThan(ranks[0].waiting.since);
  expect((await detect(trace)).trace).toMatchObject({ complete: false, messages: 10, unmatched: 0 });
  expect(readTrace(join(directory, 'run.previous.db')).run.complete).toBe(true);
});

test('a checkpoint signal reaches the command, which runs on', async () => {
  const trace = join(freshDirectory(scratch), 'run.db');
  const script = `trap 'exec mpirun.mpich -n 2 ${programs.mpich}' USR1; echo ready; for i in $(seq 600); do sleep 0.1; done`;
  const job = start(['trace-record', '-o', trace, '--', 'sh', '-c', script]);
  await vi.waitFor(() => expect(job.output.stdout).toContain('ready'), PATIENCE);
  job.child.kill('SIGUSR1');
  expect((await job.ended).status).toBe(0);
  expect(readTrace(trace)).toMatchObject({ sends: 10, run: { complete: true } });
});

test('a hang-up that takes stderr with it still gives the trace', async () => {
  const job = await startHanging(launch(2, [programs.mpich, 'hang'], 'mpich'));
  job.child.stderr.destroy();
  job.child.kill('SIGHUP');
  expect((await job.ended).status).toBe(129);
  expectAllBeforeTheEnd(job.trace);
});

test('if collfind itself is killed, the job ends and its spools can be imported', async () => {
  const job = await startHanging(launch(2, [programs.openmpi, 'hang']));
  job.child.kill('SIGKILL');
  await vi.waitFor(() => expect(job.ranks.filter(isRunning)).toEqual([]), PATIENCE);
  await succeed(collfind(['import', join(job.directory, readdirSync(job.directory)[0]), '-o', job.trace]));
  expectAllBeforeTheEnd(job.trace);
});

test('when a spool cannot grow, the program runs on and the trace says so', async () => {
  const trace = join(freshDirectory(scratch), 'run.db');
  const limited = ['sh', '-c', 'ulimit -f 16384 && exec "$@"', 'sh', programs.openmpi, 'well', '300000'];
  const { stdout, stderr } = await succeed(record(trace, 1, limited));
  expect(stdout).toBe('token 300000\n');
  expect(stderr).toContain('Recording stopped early on rank 0 (file too large)');
  const { sends, run } = readTrace(trace);
  expect(run.complete).toBe(false);
  expect(sends).toBeGreaterThan(40_000);
});

test('a failed import keeps the spools, and its advice works', async () => {
  const cwd = freshDirectory(scratch);
  writeFileSync(join(cwd, 'job.sh'), `mpirun.mpich -n 2 ${programs.mpich} && mkdir run.db`);
  const { status, stderr } = await collfind(['trace-record', '-o', 'run.db', '--', 'sh', 'job.sh'], { cwd });
  expect(status).toBe(2);
  const [, spools] = /collfind import (\S+) -o run\.db/.exec(stderr);
  await succeed(collfind(['import', spools, '-o', 'other.db'], { cwd }));
  expect(readTrace(join(cwd, 'other.db'))).toMatchObject({ sends: 10, run: { complete: true } });
});
