import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { collfind, compile, launch, MPIS, record, root, run, scratchDirectory, succeed } from '../support/mpi.js';
import { compileEnding, freshDirectory, readTrace, recorded, script, start } from './support.js';

const scratch = scratchDirectory();
const programs = await compileEnding(scratch);

test.each(MPIS)('%s: streams and status pass through, and only the trace is left', async (mpi) => {
  const directory = freshDirectory(scratch);
  const command = launch(2, [programs[mpi], 'echo', '5', '--json', '--help'], mpi);
  const { child, ended } = start(['trace-record', '-o', join(directory, 'run.db'), '--', ...command]);
  child.stdin.end('a line\n');
  const { stdout, stderr, status } = await ended;
  expect({ stdout, status }).toEqual({ stdout: 'token 10\n', status: 3 });
  expect(stderr).toContain('read a line');
  expect(readdirSync(directory)).toEqual(['run.db']);
  const trace = readTrace(join(directory, 'run.db'));
  expect(trace).toMatchObject({ sends: 10, receives: 10, run: { command, complete: true, warnings: [] } });
});

test('paths may have spaces, colons and any letters, and the preload of the user stays first', async () => {
  const directory = freshDirectory(scratch, 'größe 测试: a,b ');
  const program = await compile('record/ending.c', directory, { name: 'my app' });
  const trace = join(directory, 'my trace.db');
  const show = ['sh', '-c', 'echo "$LD_PRELOAD"; exec "$0"', program];
  const env = { LD_PRELOAD: 'libm.so.6' };
  const { stdout } = await succeed(record(trace, 2, show, { env, flags: ['--no-samples'] }));
  expect(stdout).toMatch(/^libm\.so\.6:\S+libcollfind\.so$/m);
  const { sends, frames, run: summary, events } = readTrace(trace);
  expect([sends, summary.hasSamples, Math.max(...events.headLow)]).toEqual([10, false, 0]);
  expect(frames).toContainEqual(expect.objectContaining({ module: program, function: 'circulate' }));
});

test('a script that runs two jobs gives the larger, and the other on request', async () => {
  const job = script(scratch, [1, 9].map((rounds) => `mpirun.mpich -n 2 ${programs.mpich} well ${rounds}`).join('\n'));
  const { sends, stderr } = await recorded(scratch, [job]);
  expect(sends).toBe(18);
  const [, spools] = /2 MPI jobs were recorded.* collfind import (\S+) --job N/.exec(stderr);
  await succeed(collfind(['import', spools, '--job', '1', '-o', join(scratch, 'first.db')]));
  expect(readTrace(join(scratch, 'first.db'))).toMatchObject({ sends: 2, run: { command: [job] } });
});

describe('a run that gives no trace says why, and leaves the old one', () => {
  async function refused(args, env = {}) {
    const cwd = freshDirectory(scratch);
    writeFileSync(join(cwd, 'run.db'), 'old');
    const { stderr, status } = await collfind(['trace-record', '-o', 'run.db', ...args], { cwd, env });
    expect(status).not.toBe(0);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(readdirSync(cwd)).toEqual(['run.db']);
    expect(readFileSync(join(cwd, 'run.db'), 'utf8')).toBe('old');
    return stderr;
  }

  test.each([
    ['--', /no command to record/],
    ['mpirun.mpich -n 2 true', /after two dashes/],
    ['-- ./absent', /Cannot run \.\/absent: no such program/],
    ['-- mpirun.mpich -n 2 ./absent', /Cannot run \.\/absent: no such program/],
    ['-- mpirun.mpich -n 2 true', /made no MPI call/],
    ['-- false', /ended with status 1 before any process started MPI/],
    ['--mpicc absent -- true', /--mpicc absent: there is no such program/],
    ['--timeout soon -- true', /--timeout.*\n?.*seconds above 0/],
  ])('%s', async (args, cause) => {
    expect(await refused(args.split(' '))).toMatch(cause);
  });

  test('a job that is only queued', async () => {
    const sbatch = join(freshDirectory(scratch), 'sbatch');
    writeFileSync(sbatch, '#!/bin/sh\necho queued >&2\n', { mode: 0o755 });
    const stderr = await refused(['--', sbatch, '--wait-all-nodes=1', 'job.sh']);
    expect(stderr).toMatch(/sbatch returns before its job runs.*--wait/s);
    expect(stderr).not.toContain('queued');
    expect(await refused(['--', sbatch, '--wait', 'job.sh'])).toContain('queued');
  });

  test.each(MPIS)('collfind inside the launcher of %s', async (mpi) => {
    const cwd = freshDirectory(scratch);
    const inside = [process.execPath, join(root, 'bin/run.js'), 'trace-record', '-o', 'run.db', '--', programs[mpi]];
    const [launcher, ...words] = launch(2, inside, mpi);
    expect((await run(launcher, words, { cwd })).stderr).toMatch(/started 2 times.*after the two dashes/s);
    expect(readdirSync(cwd)).toEqual([]);
  });

  test('no MPI', async () => {
    const env = { PATH: freshDirectory(scratch) };
    expect(await refused(['--', 'mpirun', '-n', '2', programs.mpich], env)).toMatch(/No MPI was found.*\n.*install/);
    expect(await refused(['--', '/bin/true'], env)).toMatch(/no mpicc on PATH/);
  });

  test('no compiler', async () => {
    const env = { OMPI_CC: 'absent-cc', COLLFIND_CACHE_DIR: freshDirectory(scratch) };
    expect(await refused(['--', ...launch(2, [programs.openmpi])], env)).toMatch(/cannot compile.*absent-cc/s);
  });
});

test('a launcher of another MPI is warned of, and its run keeps the earlier trace', async () => {
  const trace = join(freshDirectory(scratch), 'run.db');
  await succeed(record(trace, 2, [programs.mpich], { mpi: 'mpich' }));
  const { stderr } = await record(trace, 1, [programs.openmpi, 'well', '0'], { mpi: 'mpich' });
  expect(stderr).toMatch(/Warning: .* is MPICH's launcher, but .* uses Open MPI/);
  expect(readTrace(trace.replace(/db$/, 'previous.db')).sends).toBe(10);
});

test('processes that each ran alone are warned of, and keep the earlier trace', async () => {
  const trace = join(freshDirectory(scratch), 'run.db');
  await succeed(record(trace, 2, [programs.mpich], { mpi: 'mpich' }));
  const job = script(scratch, `${programs.mpich} well 0 & ${programs.mpich} well 0; wait`);
  const { stderr } = await succeed(collfind(['trace-record', '-o', trace, '--', job]));
  expect(stderr).toMatch(/Each process ran alone as rank 0.*--mpi=pmix/s);
  expect(readTrace(trace.replace(/db$/, 'previous.db')).sends).toBe(10);
});

test.each(['absent/run.db', '.', '/proc/run.db'])('the output %s is refused before the run', async (output) => {
  const cwd = freshDirectory(scratch);
  const { stderr } = await collfind(['trace-record', '-o', output, '--', 'touch', 'ran'], { cwd });
  expect(stderr).toContain(`Cannot write the trace ${output}`);
  expect(statSync(join(cwd, 'ran'), { throwIfNoEntry: false })).toBeUndefined();
});
