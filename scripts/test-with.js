// Runs the tests on other installations of MPI than Debian's, by putting them on PATH under Debian's names.
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { shellQuote } from '../dist/src/record/tools.js';
import { root, run, stop } from './shell.js';

const USAGE = 'node scripts/test-with.js [openmpi=PREFIX] [mpich=PREFIX] [TESTS...]';
const CHOICE = /^(openmpi|mpich)=(.+)$/;
const directory = join(root, 'build/other-mpi');

function standIn(mpi, prefix) {
  const tool = (name) => join(prefix, 'bin', name);
  if (!existsSync(tool('mpicc'))) stop(`There is no ${tool('mpicc')}.\n  Usage: ${USAGE}`);
  const runPath = shellQuote(`-Wl,-rpath,${join(prefix, 'lib')}`);
  for (const name of ['mpicc', 'mpicxx', 'mpifort']) {
    const text = `#!/bin/sh\nexec ${shellQuote(tool(name))} "$@" ${runPath}\n`;
    writeFileSync(join(directory, `${name}.${mpi}`), text, { mode: 0o755 });
  }
  for (const name of ['mpirun', 'mpiexec']) symlinkSync(tool(name), join(directory, `${name}.${mpi}`));
  // Debian's default is Open MPI. Hydra looks for its helper beside the name that it was called by.
  const plain = mpi === 'openmpi' ? 'mpicc' : 'hydra_pmi_proxy';
  symlinkSync(tool(plain), join(directory, plain));
}

const words = process.argv.slice(2);
const prefixes = Object.fromEntries(words.flatMap((word) => (CHOICE.test(word) ? [CHOICE.exec(word).slice(1)] : [])));
if (Object.keys(prefixes).length === 0) stop(`No installation is named.\n  Usage: ${USAGE}`);

rmSync(directory, { recursive: true, force: true });
mkdirSync(directory, { recursive: true });
for (const [mpi, prefix] of Object.entries(prefixes)) standIn(mpi, resolve(prefix));
const python = prefixes.openmpi && resolve(prefixes.openmpi, 'bin/python3');
const passed = run(['npx', 'vitest', 'run', ...words.filter((word) => !CHOICE.test(word))], {
  PATH: `${directory}${delimiter}${process.env.PATH}`,
  ...(python && existsSync(python) && { COLLFIND_TEST_PYTHON: python }),
});
process.exit(passed ? 0 : 1);
