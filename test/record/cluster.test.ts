/** The hook must reach ranks that start with a bare environment, as on another host. */
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { collfind, root, run, scratchDirectory, succeed } from '../support/mpi.js';
import { compileEnding, fixtures, freshDirectory, readTrace, recorded, script } from './support.js';

const scratch = scratchDirectory();
const programs = await compileEnding(scratch);
const env = {
  OMPI_MCA_plm_rsh_agent: join(fixtures, 'mock-ssh'),
  OMPI_MCA_if_base_do_not_resolve: '1',
  OMPI_MCA_oob_tcp_if_include: 'lo',
  PRTE_MCA_plm_ssh_agent: join(fixtures, 'mock-ssh'),
  THEIRS: 'kept',
};
const rank = ['-n', '1', 'sh', '-c', 'echo "theirs $THEIRS"; exec "$0"', programs.openmpi];
const remote = (...options) => ['mpirun.openmpi', '--host', 'mock:2', ...options, ...rank];
const asScript = (command) => [script(scratch, command.map((word) => `'${word}'`).join(' '))];

test.each([
  ['-x, on an MPMD line', [...remote('-x', 'THEIRS', '-x', 'LD_PRELOAD=libm.so.6'), ':', ...rank], {}, 2],
  ['a list as an option', remote('--mca', 'mca_base_env_list', 'THEIRS'), {}, 1],
  ['a list in the environment', remote(), { OMPI_MCA_mca_base_env_list: 'THEIRS' }, 1],
  ['-x in a script', asScript(remote('-x', 'THEIRS')), {}, 1],
])('Open MPI, beside %s', async (_, command, settings, ranks) => {
  const { sends, stdout, run: summary } = await recorded(scratch, command, { env: { ...env, ...settings } });
  expect([sends, summary.complete]).toEqual([5 * ranks, true]);
  expect(stdout).toContain('theirs kept');
});

test('Open MPI, beside a list in its parameter file', async () => {
  const HOME = freshDirectory(scratch);
  mkdirSync(join(HOME, '.openmpi'));
  writeFileSync(join(HOME, '.openmpi/mca-params.conf'), 'mca_base_env_list = THEIRS\n');
  const { sends, stdout } = await recorded(scratch, remote(), { env: { ...env, HOME } });
  expect(sends).toBe(5);
  expect(stdout).toContain('theirs kept');
});

test.each([[[]], [['-genvnone']], [['-genvlist', 'PATH', '-genv', 'LD_PRELOAD', 'libm.so.6']]])(
  'Hydra %j',
  async (options) => {
    const ssh = ['-launcher', 'ssh', '-launcher-exec', join(fixtures, 'mock-ssh')];
    const hosts = ['-localhost', '127.0.0.1', '-hosts', '127.0.0.2'];
    const { sends } = await recorded(scratch, [
      'mpiexec.mpich',
      ...ssh,
      ...hosts,
      ...options,
      '-n',
      '2',
      programs.mpich,
    ]);
    expect(sends).toBe(10);
  },
);

test.each([
  [['--export=NONE'], {}],
  [[], { SLURM_EXPORT_ENV: 'NONE' }],
])('srun %j %j', async (options, env) => {
  const { sends } = await recorded(scratch, [join(fixtures, 'srun'), ...options, programs.mpich], { env });
  expect(sends).toBe(10);
});

test('a job script that sources `collfind hook` keeps its own preload, and is imported later', async () => {
  const cwd = freshDirectory(scratch, "it's here ");
  const { stdout } = await succeed(collfind(['hook', '--spool-dir', 'spools', '--', programs.openmpi], { cwd }));
  const job = `LD_PRELOAD=libm.so.6\n${stdout}echo "$LD_PRELOAD"\nmpirun.openmpi --host mock:2 -n 2 ${programs.openmpi}`;
  expect((await succeed(run(script(scratch, job), [], { env }))).stdout).toMatch(/^libm\.so\.6:\S+libcollfind\.so$/m);
  const imported = await succeed(collfind(['import', 'spools', '-o', 'run.db', '--json'], { cwd }));
  expect(JSON.parse(imported.stdout)).toMatchObject({ ranks: 2, complete: true, warnings: [] });
  expect(readTrace(join(cwd, 'run.db')).sends).toBe(10);
});

test('the Slurm steps of docs/recording.md work as written', async () => {
  const cwd = freshDirectory(scratch);
  copyFileSync(programs.mpich, join(cwd, 'app'));
  symlinkSync(join(root, 'bin/run.js'), join(cwd, 'collfind'));
  const steps = [...readFileSync(join(root, 'docs/recording.md'), 'utf8').matchAll(/```sh\n(.*?)```/gs)];
  expect(steps).toHaveLength(3);
  const env = { PATH: `${cwd}:${fixtures}:${process.env.PATH}`, SLURM_EXPORT_ENV: 'NONE' };
  for (const [, step] of steps) await succeed(run('bash', ['-euc', step], { cwd, env }));
  expect(readTrace(join(cwd, 'run.db'))).toMatchObject({ sends: 10, run: { complete: true } });
});

test('`collfind hook` does not guess in silence which MPI a program uses', async () => {
  const hookFor = (program) => collfind(['hook', '--', program], { cwd: freshDirectory(scratch) });
  expect(await hookFor('./absent')).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(/no such program/),
  });
  expect((await succeed(hookFor('true'))).stderr).toContain('names no program that loads MPI');
});
