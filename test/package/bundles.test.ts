import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bytecodePath, loadBundle } from '../../src/bundles.js';
import { root, run, scratchDirectory, succeed } from '../support/mpi.js';

const scratch = scratchDirectory();

test.each(['cli-detect.cjs', 'oclif.cjs', 'replay.cjs'])(
  'a new process accepts the saved bytecode of %s',
  async (name) => {
    const script = `const { bytecodePath, compileBundle } = require('./dist/bundles/load.cjs'), path = process.argv[1];
    console.log(compileBundle(path, fs.readFileSync(bytecodePath(path))).cachedDataRejected)`;
    const { stdout } = await succeed(run(process.execPath, ['-e', script, join(root, 'dist/bundles', name)]));
    expect(stdout).toBe('false\n');
  },
);

test('a bundle runs from its text where its bytecode is missing, or not its own', () => {
  const path = join(scratch, 'bundle.cjs');
  writeFileSync(path, "module.exports = ['µs', require('node:path').basename(__filename)];");
  expect(loadBundle(path)).toEqual(['µs', 'bundle.cjs']);
  copyFileSync(bytecodePath(join(root, 'dist/bundles/replay.cjs')), bytecodePath(path));
  expect(loadBundle(path)).toEqual(['µs', 'bundle.cjs']);
});
