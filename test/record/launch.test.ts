import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { collfind, compile, launch, MPIS, record, run, scratchDirectory, succeed } from '../support/mpi.js';
import { fixtures, freshDirectory, readTrace, start } from './support.js';

const scratch = scratchDirectory();
const programs = {};
beforeAll(async () => {
  for (const mpi of MPIS) programs[mpi] = await compile('record/ending.c', scratch, { mpi });
});

async function recorded(command, options) {
  const trace = join(freshDirectory(scratch), 'run.db');
  const result = await succeed(collfind(['trace-record', '-o', trace, '--', ...command], options));
  return { ...readTrace(trace), ...result };
}

function script(text) {
  const path = join(freshDirectory(scratch), 'job.sh');
  writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  return path;
}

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
  const job = script([1, 9].map((rounds) => `mpirun.mpich -n 2 ${programs.mpich} well ${rounds}`).join('\n'));
  const { sends, stderr } = await recorded([job]);
  expect(sends).toBe(18);
  const [, spools] = /2 MPI jobs were recorded.* collfind import (\S+) --job N/.exec(stderr);
  await succeed(collfind(['import', spools, '--job', '1', '-o', join(scratch, 'first.db')]));
  expect(readTrace(join(scratch, 'first.db'))).toMatchObject({ sends: 2, run: { command: [job] } });
});

describe('the hook reaches ranks with a bare environment', () => {
  const env = {
    OMPI_MCA_plm_rsh_agent: join(fixtures, 'mock-ssh'),
    OMPI_MCA_if_base_do_not_resolve: '1',
    OMPI_MCA_oob_tcp_if_include: 'lo',
    THEIRS: 'kept',
  };
  const rank = () => ['-n', '1', 'sh', '-c', 'echo "theirs $THEIRS"; exec "$0"', programs.openmpi];
  const remote = (...options) => ['mpirun.openmpi', '--host', 'mock:2', ...options, ...rank()];

  test.each([
    ['-x, on an MPMD line', () => [...remote('-x', 'THEIRS', '-x', 'LD_PRELOAD=libm.so.6'), ':', ...rank()], {}, 2],
    ['a list as an option', () => remote('--mca', 'mca_base_env_list', 'THEIRS'), {}, 1],
    ['a list in the environment', () => remote(), { OMPI_MCA_mca_base_env_list: 'THEIRS' }, 1],
    [
      '-x in a script',
      () => [
        script(
          `${remote('-x', 'THEIRS')
            .map((word) => `'${word}'`)
            .join(' ')}`,
        ),
      ],
      {},
      1,
    ],
  ])('Open MPI, beside %s', async (_, command, settings, ranks) => {
    const { sends, stdout, run: summary } = await recorded(command(), { env: { ...env, ...settings } });
    expect([sends, summary.complete]).toEqual([5 * ranks, true]);
    expect(stdout).toContain('theirs kept');
  });

  test('Open MPI, beside a list in its parameter file', async () => {
    const HOME = freshDirectory(scratch);
    mkdirSync(join(HOME, '.openmpi'));
    writeFileSync(join(HOME, '.openmpi/mca-params.conf'), 'mca_base_env_list = THEIRS\n');
    const { sends, stdout } = await recorded(remote(), { env: { ...env, HOME } });
    expect(sends).toBe(5);
    expect(stdout).toContain('theirs kept');
  });

  test.each([['-genvnone'], ['-genvlist PATH -genv LD_PRELOAD libm.so.6']])('Hydra %s', async (options) => {
    const { sends } = await recorded(['mpirun.mpich', ...options.split(' '), '-n', '2', programs.mpich]);
    expect(sends).toBe(10);
  });

  test.each([
    [['--export=NONE'], {}],
    [[], { SLURM_EXPORT_ENV: 'NONE' }],
  ])('srun %j %j', async (options, settings) => {
    const { sends } = await recorded([join(fixtures, 'srun'), ...options, programs.openmpi], { env: settings });
    expect(sends).toBe(5);
  });

  test('from a job script that sources `collfind hook`, for a later import', async () => {
    const cwd = freshDirectory(scratch, "it's here ");
    const { stdout } = await succeed(collfind(['hook', '--spool-dir', 'spools', '--', programs.openmpi], { cwd }));
    await succeed(run(script(`${stdout}mpirun.openmpi --host mock:2 -n 2 ${programs.openmpi}`), [], { env }));
    const imported = await succeed(collfind(['import', 'spools', '-o', 'run.db', '--json'], { cwd }));
    expect(JSON.parse(imported.stdout)).toMatchObject({ ranks: 2, complete: true, warnings: [] });
    expect(readTrace(join(cwd, 'run.db')).sends).toBe(10);
  });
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
  const { stderr } = await record(trace, 1, [programs.mpich, 'well', '0'], { mpi: 'openmpi' });
  expect(stderr).toMatch(/Warning: .* is Open MPI's launcher, but .* uses MPICH/);
  expect(readTrace(trace.replace(/db$/, 'previous.db')).sends).toBe(10);
});

test.each(['absent/run.db', '.', '/proc/run.db'])('the output %s is refused before the run', async (output) => {
  const cwd = freshDirectory(scratch);
  const { stderr } = await collfind(['trace-record', '-o', output, '--', 'touch', 'ran'], { cwd });
  expect(stderr).toContain(`Cannot write the trace ${output}`);
  expect(statSync(join(cwd, 'ran'), { throwIfNoEntry: false })).toBeUndefined();
});
