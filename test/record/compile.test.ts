import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { compileCached } from '../../src/record/compile.js';
import { buildHook } from '../../src/record/hook.js';
import { inspectCommand } from '../../src/record/inspect.js';
import { chooseMpi, mismatches } from '../../src/record/mpicc.js';
import { compile, MPIS, python, run, scratchDirectory, succeed } from '../support/mpi.js';
import { fixtures, freshDirectory } from './support.js';

const scratch = scratchDirectory();
const SONAMES = { openmpi: /^libmpi\.so\.\d0/, mpich: /^libmpi(ch)?\.so\.12/ };
const at = (name) => join(scratch, name);
afterEach(() => vi.unstubAllEnvs());

beforeAll(async () => {
  for (const mpi of MPIS) await compile('record/ending.c', scratch, { mpi, name: `app-${mpi}` });
  const scripts = {
    'wrapper.sh': 'exec "$(dirname "$0")/app-mpich" "$@"',
    'job.sh': `# was ./app-openmpi\ncd "${scratch}"\nRUN=./wrapper.sh\n$RUN >log 2>&1`,
    'variable.sh': 'APP=$BUILD/app\nNAME=mpich\n"$APP-$NAME" input',
  };
  for (const [name, text] of Object.entries(scripts)) writeFileSync(at(name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
});

test.each([
  ['the program', ['mpirun.openmpi', '-n', '2', at('app-mpich')], 'mpich'],
  ['the program behind other tools', ['env', 'A=1', 'nice', at('app-mpich'), at('app-openmpi')], 'mpich'],
  ['a working directory', ['mpirun.openmpi', '-wdir', scratch, './app-mpich'], 'mpich'],
  ['a quoted command', ['sh', '-c', `time '${at('app-mpich')}' > out`], 'mpich'],
  ['a script within a script', ['bash', at('job.sh')], 'mpich'],
  ["a script's variables", [at('variable.sh')], 'mpich'],
  ['mpi4py', ['mpirun.mpich', python, 'solver.py'], 'openmpi'],
  ['the interpreter of a script', ['mpirun.mpich', join(fixtures, 'names.py')], 'openmpi'],
  ['the launcher', ['mpirun.mpich', '-n', '2', './unknown'], 'mpich'],
  ['the other launcher', ['mpiexec.openmpi', './unknown'], 'openmpi'],
])('mpicc is chosen by %s', async (_, command, mpi) => {
  vi.stubEnv('BUILD', scratch);
  const { library } = await chooseMpi(await inspectCommand(command), undefined);
  expect(library.soname).toMatch(SONAMES[mpi]);
});

test('--mpicc overrides, with a warning where it does not fit', async () => {
  const inspection = await inspectCommand([at('app-mpich')]);
  const mpi = await chooseMpi(inspection, 'mpicc.openmpi');
  expect(mismatches(inspection, mpi)).toEqual([expect.stringMatching(/builds for Open MPI .* uses MPICH/)]);
});

test('a wrapper that sets no run path gets one', async () => {
  const prefix = freshDirectory(scratch);
  for (const name of ['bin', 'lib', 'include']) mkdirSync(join(prefix, name));
  const [mpicc, library, main] = ['bin/mpicc', 'lib/libmpi.so.77', 'main.c'].map((name) => join(prefix, name));
  writeFileSync(join(prefix, 'include/mpi.h'), 'int MPI_Init(int *, char ***);\n');
  writeFileSync(main, 'int MPI_Init(int *count, char ***words) { return count || words ? 0 : 7; }\n');
  await succeed(run('gcc', ['-shared', '-fPIC', '-Wl,-soname,libmpi.so.77', '-o', library, main]));
  writeFileSync(mpicc, `#!/bin/sh\nexec gcc -I${prefix}/include "$@" -L${prefix}/lib -l:libmpi.so.77\n`, {
    mode: 0o755,
  });
  writeFileSync(main, '#include <mpi.h>\nint main(void) { return MPI_Init(0, 0); }\n');
  vi.stubEnv('COLLFIND_CACHE_DIR', freshDirectory(scratch));
  const build = await compileCached({ name: 'main', sources: [main], mpicc });
  expect((await run(build.path, [])).status).toBe(7);
});

test('a statically linked MPI is explained', async () => {
  writeFileSync(at('static.c'), 'int PMPI_Init(void) { return 0; }\nint main(void) { return PMPI_Init(); }\n');
  await succeed(run('gcc', ['-o', at('static'), at('static.c')]));
  const inspection = await inspectCommand(['mpirun.mpich', at('static')]);
  await expect(async () => buildHook(inspection, {})).rejects.toThrow(/static has MPI linked statically/);
});

test('a build is shared by racing callers, and made again only when its inputs change', async () => {
  const cache = freshDirectory(scratch, 'my caché ');
  const directory = freshDirectory(scratch, "größe's sources ");
  vi.stubEnv('COLLFIND_CACHE_DIR', cache);
  writeFileSync(join(directory, 'main.c'), '#include "status.h"\nint main(void) { return STATUS; }\n');
  writeFileSync(join(directory, 'status.h'), '#define STATUS 5\n');
  const onBuild = vi.fn();
  const build = (mpi) =>
    compileCached({ name: 'main', sources: [join(directory, 'main.c')], command: [`mpirun.${mpi}`], onBuild });
  const statusOf = async ({ path }) => (await run(path, [])).status;

  const [first, second] = await Promise.all([build('mpich'), build('mpich')]);
  expect([second.path, await statusOf(first)]).toEqual([first.path, 5]);
  onBuild.mockClear();
  await build('mpich');
  expect(onBuild).not.toHaveBeenCalled();

  expect((await build('openmpi')).path).not.toBe(first.path);
  writeFileSync(join(directory, 'status.h'), '#define STATUS 6\n');
  expect(await statusOf(await build('mpich'))).toBe(6);
  vi.stubEnv('COLLFIND_CFLAGS', '-fno-such-option');
  await expect(build('mpich')).rejects.toThrow(/could not build main.*no-such-option/s);
  expect(readdirSync(cache).filter((name) => name.includes('.tmp'))).toEqual([]);
});
