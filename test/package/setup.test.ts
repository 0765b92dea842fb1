import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, run, scratchDirectory } from '../support/mpi.js';

const scratch = scratchDirectory();

/** Runs Node.js as an ordinary user, with only a shell and the given stand-in commands on PATH. They log their calls. */
async function onMachine(name, commands, args) {
  const bin = join(scratch, name);
  const log = join(bin, 'log');
  mkdirSync(bin);
  writeFileSync(log, '');
  symlinkSync('/bin/sh', join(bin, 'sh'));
  symlinkSync(process.execPath, join(bin, 'node'));
  for (const [command, script] of Object.entries({ 'apt-get': '', npm: '', ...commands })) {
    writeFileSync(join(bin, command), `#!/bin/sh\necho "${command} $*" >> "${log}"\n${script}\n`, { mode: 0o755 });
  }
  const asUser = ['--import', 'data:text/javascript,process.getuid = () => 1000'];
  const result = await run(process.execPath, [...asUser, ...args], { env: { PATH: bin } });
  const calls = readFileSync(log, 'utf8').split('\n');
  return { ...result, changes: calls.filter((call) => /apt-get|^npm/.test(call)) };
}

const lacking = (pattern) => `for name; do case $name in ${pattern}) ;; *) echo "$name installed";; esac; done`;
const SET_UP = ['scripts/setup.js', 'test'];

test('set-up installs nothing that is in place', async () => {
  const { status, changes } = await onMachine('ready', { 'dpkg-query': lacking('-*') }, SET_UP);
  expect({ status, changes }).toEqual({ status: 0, changes: ['npm run --silent build'] });
});

test('set-up installs the missing packages alone, and says so', async () => {
  const { status, stderr, changes } = await onMachine('sudo', { 'dpkg-query': lacking('hpcc'), sudo: '' }, SET_UP);
  expect(status).toBe(0);
  expect(stderr).toContain('Installing Debian packages: hpcc\n');
  expect(changes[0]).toMatch(/DEBIAN_FRONTEND=noninteractive apt-get .* update$/);
  expect(changes[1]).toMatch(/install --yes --no-install-recommends hpcc$/);
});

test('without the right to install, set-up prints the command', async () => {
  const commands = { 'dpkg-query': lacking('mpich|hpcc'), sudo: 'exit 1' };
  const { status, stderr, changes } = await onMachine('user', commands, SET_UP);
  expect({ status, changes }).toEqual({ status: 1, changes: [] });
  expect(stderr).toContain('sudo apt-get update && sudo apt-get install --yes --no-install-recommends hpcc mpich\n');
});

test('where MPI cannot be had, the demo analyses the stored trace', async () => {
  const { status, stdout, stderr } = await onMachine('no-mpi', { 'dpkg-query': lacking('*mpi*') }, ['scripts/demo.js']);
  expect(status).toBe(0);
  expect(stderr).toContain('openmpi-bin libopenmpi-dev\n');
  expect(stderr).toContain('stored trace');
  expect(stdout).toContain('MPI_Bcast');
});

test('an unbuilt checkout says how to build it', async () => {
  for (const file of ['bin/run.js', 'bin/package.json', 'package.json'])
    cpSync(join(root, file), join(scratch, 'unbuilt', file));
  const { status, stderr } = await run(process.execPath, [join(scratch, 'unbuilt/bin/run.js'), 'detect']);
  expect(status).toBe(2);
  expect(stderr).toMatch(/not built yet.*npm ci && npm run build/s);
});
