import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { ElfFile } from '../../src/symbols/elf.js';
import { readableName } from '../../src/symbols/names.js';
import { resolveStacks } from '../../src/symbols/stacks.js';
import { collfind, compile, launch, python, record, run, scratchDirectory, succeed } from '../support/mpi.js';
import { firstSendStack, fixtures, freshDirectory, recorded } from './support.js';

const scratch = scratchDirectory();
afterEach(() => vi.unstubAllEnvs());

async function stackOf(program, mpi = 'mpich') {
  return firstSendStack(await recorded(scratch, launch(2, [program], mpi)));
}

function lineOf(file, text) {
  const lines = readFileSync(join(fixtures, file), 'utf8').split('\n');
  return lines.findIndex((line) => line.includes(text)) + 1;
}

describe('a C program', () => {
  let program;
  let stack;
  let buildId;
  beforeAll(async () => {
    program = await compile('record/ending.c', scratch, { mpi: 'mpich', flags: ['-rdynamic'] });
    stack = await stackOf(program);
    buildId = ElfFile.read(program, (file) => file.buildId());
  });

  /** The send and the call in main, looked up in another file. */
  async function lookUpIn(path, id = buildId) {
    const raw = stack.slice(1).map(({ offset }) => ({ module: 0, offset }));
    const { frames, warnings } = await resolveStacks([raw], [{ path: Buffer.from(path), buildId: id }]);
    return { names: frames.map((frame) => frame.function), frames, warnings };
  }

  test('has function, file and line, with a frame for an inlined call and none below main', () => {
    const file = join(fixtures, 'ending.c');
    expect(stack).toMatchObject([
      { function: 'pass_on', file, line: lineOf('ending.c', 'the send'), module: program },
      { function: 'circulate', file, line: lineOf('ending.c', 'the inlined call'), offset: stack[0].offset },
      { function: 'main', file },
    ]);
  });

  test.each([
    ['--strip-debug', ['circulate', 'main']],
    ['--strip-all', ['', 'main']],
  ])('after %s is named only by a symbol that holds the call', async (option, expected) => {
    const stripped = join(scratch, option);
    await succeed(run('strip', [option, '-o', stripped, program]));
    const { names, frames } = await lookUpIn(stripped);
    expect(names).toEqual(expected);
    expect(frames[0]).toMatchObject({ module: stripped, offset: stack[0].offset, file: '', line: 0 });
  });

  test('is found under a name that is not UTF-8', async () => {
    const path = Buffer.concat([Buffer.from(scratch), Buffer.from('/café', 'latin1')]);
    copyFileSync(program, path);
    expect((await lookUpIn(path)).names).toEqual(['pass_on', 'circulate', 'main']);
  });

  test('gives a warning and no names if it has changed, has gone, or binutils is missing', async () => {
    const unnamed = (cause) => ({ names: ['', ''], warnings: [expect.stringContaining(cause)] });
    expect(await lookUpIn(program, '0123')).toMatchObject(unnamed('has changed since the run'));
    expect(await lookUpIn(join(scratch, 'gone'))).toMatchObject(unnamed('cannot be read'));
    vi.stubEnv('PATH', scratch);
    expect(await lookUpIn(program)).toMatchObject(unnamed('addr2line is missing'));
  });
});

test('a stripped program shows as module+offset, also once it has gone', async () => {
  const directory = freshDirectory(scratch);
  const program = await compile('demo.c', directory, { flags: ['-s'], name: 'stripped' });
  await succeed(record(join(directory, 'run.db'), 3, [program]));
  rmSync(program);
  const { stdout } = await succeed(collfind(['detect', join(directory, 'run.db')]));
  expect(stdout).toMatch(/MPI_Bcast.* stripped\+0x[\da-f]+ /);
});

test.each([[['-O2']], [['-O2', '-fcf-protection', '-Wl,-z,ibtplt']], [['-O2', '-no-pie']]])(
  'functions that end in a jump keep their frames, with %s',
  async (flags) => {
    const program = await compile('record/tail_calls.c', scratch, { mpi: 'mpich', flags });
    const { stacks, frames } = await recorded(scratch, launch(2, [program], 'mpich'));
    const shown = stacks.map((stack) => stack.slice(0, -1).map((id) => `${frames[id].function}:${frames[id].line}`));
    const at = (name, text) => `${name}:${lineOf('tail_calls.c', text)}`;
    expect(shown).toEqual(
      expect.arrayContaining([
        [at('put', 'a jump into MPI'), at('announce', 'a jump to a jump')],
        [at('get_twice', 'an ordinary call'), at('await_both', 'a jump to a frame')],
        [at('put_or_get', 'one of two jumps')],
      ]),
    );
  },
);

test.each(['-O0', '-O2'])('code that comes first, and from a header, is in that header at %s', async (level) => {
  const stack = await stackOf(await compile('record/header_first.c', scratch, { mpi: 'mpich', flags: [level] }));
  expect(stack).toMatchObject([
    { function: 'put', file: join(fixtures, 'header_first.h'), line: lineOf('header_first.h', 'MPI_Send') },
    { function: 'main', file: join(fixtures, 'header_first.c'), line: lineOf('header_first.c', 'put(') },
  ]);
});

test('C++ is demangled', async () => {
  const [top] = await stackOf(await compile('record/names.cpp', scratch, { mpi: 'mpich' }));
  expect(top.function).toBe('mesh::Halo<double>::exchange(int)');
});

test.each(['-O0', '-O2'])('Fortran reads as its source does, with one name a routine, at %s', async (level) => {
  const program = await compile('record/names.f90', scratch, { flags: [level] });
  const trace = await recorded(scratch, launch(2, [program]));
  const namesOf = (frames) => frames.map((frame) => frame.function);
  const names = namesOf(firstSendStack(trace));
  expect(names).toEqual(['halo::exchange', 'advance', 'step', expect.stringMatching(/^(solver|MAIN__)$/)]);
  expect(new Set(namesOf(trace.stacks.flat().map((id) => trace.frames[id])))).toEqual(new Set(names));
});

test('Python keeps the names that it came with', async () => {
  const [top] = firstSendStack(await recorded(scratch, launch(2, [python, join(fixtures, 'names.py')])));
  expect(top).toMatchObject({ function: 'exchange', line: lineOf('names.py', 'Sendrecv_replace') });
});

test.each([
  ['solve.constprop.0.isra.0', 'a.c', 'solve'],
  ['step(int) [clone .cold]', 'a.cpp', 'step(int)'],
  ['dgemm_', 'blas.c', 'dgemm_'],
  ['halo_mp_exchange_', 'halo.F90', 'halo::exchange'],
  ['__halo_MOD_exchange._omp_fn.0', '', 'halo::exchange'],
])('%s in "%s" reads as %s', (symbol, file, name) => {
  expect(readableName(symbol, file)).toBe(name);
});
