import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { alltoalls } from '../../bench/traces.js';
import { collfind, launch, root, run, scratchDirectory, succeed } from '../support/mpi.ts';

const directory = scratchDirectory();
const trace = join(root, 'fixtures/traces/format-1.db');
const cli = [process.execPath, join(root, 'bin/run.js')];

function distributed(path) {
  const [launcher, ...words] = launch(2, [...cli, 'detect', path, '--distributed', '--json']);
  return run(launcher, words);
}

test('--distributed prints one report, the same as on one machine', async () => {
  const alone = await succeed(collfind(['detect', trace, '--json']));
  expect((await succeed(distributed(trace))).stdout).toBe(alone.stdout);
});

test('--distributed writes no colours to the terminal that Open MPI gives it', async () => {
  const [launcher, ...words] = launch(2, [...cli, 'detect', trace, '--distributed']);
  const { stdout } = await succeed(
    run(launcher, words, { env: { TERM: 'xterm-256color', CI: undefined, NO_COLOR: undefined } }),
  );
  expect(stdout).toBe((await succeed(collfind(['detect', trace]))).stdout);
});

test('--distributed ends with the error of a process, printed once', async () => {
  const { status, stdout, stderr } = await distributed(join(directory, 'absent.db'));
  expect(status).not.toBe(0);
  expect(stdout).toBe('');
  expect(stderr.match(/absent\.db: no such file/g)).toHaveLength(1);
});

test('a trace too large for memory is refused, with the estimate and the way out', async () => {
  const { status, stderr } = await collfind(['detect', trace], { env: { COLLFIND_MEMORY: '100M' } });
  expect(status).toBe(2);
  expect(stderr).toMatch(/too large.*need about \d+ MiB.*--distributed/s);
});

test('a long analysis shows progress on a terminal, and stops at Ctrl-C', async () => {
  const long = alltoalls(join(directory, 'long.db'), 512, 4);
  const words = [...cli, 'detect', long].map((word) => `'${word}'`).join(' ');
  const terminal = spawn('script', ['--quiet', '--return', '--command', words, '/dev/null'], {
    env: { ...process.env, TERM: 'xterm' },
  });
  let screen = '';
  terminal.stdout.on('data', (text) => {
    screen += text;
  });
  const ended = once(terminal, 'close');
  while (!screen.includes('Replaying [') && terminal.exitCode === null) await setTimeout(20);
  terminal.stdin.write('\x03');
  expect((await ended)[0]).toBe(130);
  expect(screen).not.toMatch(/MPI_Alltoall|\n\s+at /);
});
