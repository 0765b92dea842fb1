/** Builds the programs that hold the datatype engine alone, and programs that pack with printed code. */
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile, launch, python, root, run, succeed } from '../support/mpi.js';

/** What fixtures/datatypes/pattern.h fills its buffer with. Displacement 0 is at REACH. */
export const REACH = 2 ** 19;
export const PATTERN = Buffer.alloc(2 * REACH);
for (let i = 0, state = 1; i < PATTERN.length; i++) {
  state = Math.imul(state, 1664525) + 1013904223;
  PATTERN[i] = state >>> 24;
}

const SANITIZERS = ['-O1', '-g1', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'];
/** MPI libraries leak; engine_cases watches the engine's own heap. Open MPI 5 would patch the sanitizer's own `mmap`. */
const SANITIZER_ENV = { ASAN_OPTIONS: 'detect_leaks=0:quarantine_size_mb=8', OMPI_MCA_memory: '^patcher' };

/** Builds `programs` with AddressSanitizer and UBSan. Returns a function that runs one, and gives its lines. */
export async function buildWithEngine(programs, directory, mpi) {
  mkdirSync(directory);
  const sources = readdirSync(join(root, 'hook')).filter((file) => /^(crc|datatype).*\.c$/.test(file));
  const paths = sources.map((file) => join(root, 'hook', file));
  await succeed(run(`mpicc.${mpi}`, ['-c', ...SANITIZERS, ...paths], { cwd: directory }));
  const linked = [...SANITIZERS, ...sources.map((file) => file.replace(/c$/, 'o')), '-ldl'];
  for (const name of programs) await compile(`datatypes/${name}.c`, directory, { mpi, name, flags: linked });
  return (name, args = [], env = {}) => linesOf([join(directory, name), ...args], mpi, { ...SANITIZER_ENV, ...env });
}

async function linesOf(program, mpi, env) {
  const [launcher, ...args] = launch(1, program, mpi);
  const { stdout } = await succeed(run('timeout', ['120', launcher, ...args], { env }));
  return stdout.trim().split('\n');
}

const LANGUAGES = {
  c: {
    file: 'pack.c',
    routine: (i, lines, count) => [`static void case${i}(void) {`, ...lines, `show(newtype, ${count});`, '}'],
    program: (routines, names) => [
      '#include "datatypes/show_packed.h"',
      ...routines,
      'int main(void) { MPI_Init(0, 0); fill_pattern();',
      ...names.map((name) => `${name}();`),
      'return MPI_Finalize(); }',
    ],
  },
  fortran: {
    file: 'pack.f90',
    routine: (i, lines, count) => [`subroutine case${i}`, ...lines, `call show(newtype, ${count})`, 'end subroutine'],
    program: (routines, names) => [
      "include 'datatypes/show_packed.f90'",
      'program pack\nuse show_packed\nimplicit none\ninteger :: ierr\ncall MPI_Init(ierr)\ncall fill_pattern',
      ...names.map((name) => `call ${name}`),
      'call MPI_Finalize(ierr)\ncontains',
      ...routines,
      'end program',
    ],
  },
  python: {
    file: 'pack.py',
    routine: (_, lines, count) => [...lines, `show(newtype, ${count})`],
    program: (routines) => ['from mpi4py import MPI', 'from show_packed import show', ...routines],
  },
};

/** Runs each case's code, which builds `newtype`, and packs `count` of it from the pattern. */
export async function packWith(cases, language, directory, mpi) {
  const { file, routine, program } = LANGUAGES[language];
  const routines = cases.flatMap(({ code, count }, i) => routine(i, [...code.declarations, ...code.statements], count));
  const source = join(directory, `${mpi}-${file}`);
  const names = cases.map((_, i) => `case${i}`);
  writeFileSync(source, `${program(routines, names).join('\n')}\n`);
  const command =
    language === 'python'
      ? [python, '-B', source]
      : [await compile(source, directory, { mpi, name: `${mpi}-${language}`, flags: ['-O0', '-g0'] })];
  const lines = await linesOf(command, mpi, { PYTHONPATH: join(root, 'fixtures/datatypes') });
  return lines.map((line) => {
    const [lowerBound, extent, packed = ''] = line.trim().split(' ');
    return { lowerBound: Number(lowerBound), extent: Number(extent), packed: packed.toLowerCase() };
  });
}
