import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { startProgress } from '../../src/cli/progress.js';
import { pingPong, writeTrace } from '../store/samples.js';
import { collfind, root, run, scratchDirectory, succeed } from '../support/mpi.js';

const scratch = scratchDirectory();
afterEach(() => vi.useRealTimers().unstubAllEnvs());

test('--help lists every command, and each has help of its own', async () => {
  const { stdout } = await succeed(collfind(['--help']));
  for (const file of readdirSync(join(root, 'commands'))) expect(stdout).toContain(`\n  ${file.replace('.ts', '')} `);
  for (const words of ['query --help', 'query run.db -h', 'help query']) {
    expect((await succeed(collfind(words.split(' ')))).stdout).toContain('$ collfind query TRACE SQL');
  }
});

test.each([
  ['dettect run.db', /"dettect" is not a collfind command.*detect, /s],
  ['query', /Missing 2 required args.*See: collfind query --help/s],
  ['query run.db select --jsno', /--jsno/],
  ['import spools -o run.db --job 0', /^Error: Parsing --job: Expected an integer.*\n {2}See: .*\n$/],
  ['detect absent.db --json', /^Error: Cannot read the trace absent\.db: no such file\.\n {2}Record one with: .*\n$/],
])('"collfind %s" fails with status 2 and a message on stderr', async (words, message) => {
  const { status, stdout, stderr } = await collfind(words.split(' '));
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(message);
});

test('output that cannot be written is an error', async () => {
  const trace = writeTrace(join(scratch, 'small.db'), [pingPong(0, 2), pingPong(1, 2)]);
  const command = [process.execPath, 'bin/run.js', 'query', trace, 'select 1'];
  const { status, stderr } = await run('sh', ['-c', '"$@" > /dev/full', 'sh', ...command]);
  expect(status).toBe(2);
  expect(stderr).toMatch(/^Error: .*no space left on device.*\n$/);
});

test.each([
  [true, ['\r\x1b[KLoading [##------------------] 10%', '\r\x1b[KMatching [##########----------] 50%', '\r\x1b[K']],
  [false, []],
])('progress is drawn after a moment, and only on a terminal (%s)', (isTTY, expected) => {
  vi.useFakeTimers().stubEnv('TERM', 'xterm');
  const written = [];
  const progress = startProgress('Loading', { isTTY, columns: 80, write: (text) => written.push(text) });
  progress.update(0.1);
  vi.advanceTimersByTime(600);
  progress.update(0.5, 'Matching');
  progress.update(0.6);
  progress.stop();
  vi.advanceTimersByTime(1000);
  progress.update(0.9);
  expect(written).toEqual(expected);
});
