import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { checkOutput, writeOutput } from '../../src/report/output.js';
import { root, run, scratchDirectory } from '../support/mpi.js';

const scratch = scratchDirectory();
let directory = '';
const at = (name) => join(directory, name);
beforeEach(() => {
  directory = fs.mkdtempSync(join(scratch, 'größe '));
  fs.writeFileSync(at('run.db'), 'SQLite format 3\0 and so on');
  fs.writeFileSync(at('old.html'), 'old', { mode: 0o600 });
});

test.each([
  ['run.db', 'it is the trace itself'],
  ['symbolic.html', 'it is the trace itself'],
  ['hard.html', 'it is the trace itself'],
  ['other.db', 'it is a trace or another database'],
  ['machine.json', 'it is the machine file'],
  ['.', 'it is a directory'],
  ['new/', 'it is not the name of a file'],
  ['missing/report.html', 'no such file or directory'],
  ['run.db/report.html', 'not a directory'],
])('refuses to write to %s', async (name, cause) => {
  fs.symlinkSync(at('run.db'), at('symbolic.html'));
  fs.linkSync(at('run.db'), at('hard.html'));
  fs.copyFileSync(at('run.db'), at('other.db'));
  fs.writeFileSync(at('machine.json'), '{}');
  const inputs = { 'trace itself': at('run.db'), 'machine file': at('machine.json') };
  await expect(checkOutput(at(name), inputs)).rejects.toMatchObject({
    code: 'CANNOT_WRITE_REPORT',
    message: expect.stringContaining(cause),
  });
});

test('replaces an older report through a link, and keeps it private', async () => {
  fs.symlinkSync('old.html', at('latest.html'));
  await checkOutput(at('latest.html'), {});
  await writeOutput(at('latest.html'), 'new');
  expect([fs.readFileSync(at('old.html'), 'utf8'), fs.statSync(at('old.html')).mode & 0o777]).toEqual(['new', 0o600]);
  expect(fs.readdirSync(directory)).toEqual(['latest.html', 'old.html', 'run.db']);
});

test('writes into a pipe, and leaves it one', async () => {
  execFileSync('mkfifo', [at('pipe')]);
  await checkOutput(at('pipe'), {});
  const [read] = await Promise.all([readFile(at('pipe'), 'utf8'), writeOutput(at('pipe'), 'new')]);
  expect([read, fs.statSync(at('pipe')).isFIFO()]).toEqual(['new', true]);
});

test('a write that fails halfway or is interrupted loses nothing', async () => {
  const script = `import(process.argv[1]).then((m) => m.writeOutput(process.argv[2], 'x'.repeat(1e6)))`;
  const node = [process.execPath, '-e', script, join(root, 'dist/src/report/output.js'), at('old.html')];
  const { stderr } = await run('sh', ['-c', 'ulimit -f 8; exec "$@"', 'sh', ...node]);
  expect(stderr).toContain(`Cannot write the report ${at('old.html')}: file too large`);
  await expect(writeOutput(at('old.html'), 'new', AbortSignal.abort())).rejects.toThrow('aborted');

  expect(fs.readFileSync(at('old.html'), 'utf8')).toBe('old');
  expect(fs.readdirSync(directory)).toEqual(['old.html', 'run.db']);
});
