import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Kind } from '../../schema/events.js';
import { prepareHook } from '../../src/record/hook.js';
import { importSpools } from '../../src/record/import/index.js';
import { CompletionAt, DefinitionAt, EventAt, HeaderAt, RepeatAt, State } from '../../src/record/spool/format.js';
import { listSpools } from '../../src/record/spool/jobs.js';
import { CAP_MEMORY } from '../support/extent.ts';
import { compile, root, run, scratchDirectory, succeed } from '../support/mpi.js';
import { SpoolWriter } from './spool-writer.js';
import { freshDirectory } from './support.js';

const scratch = scratchDirectory();
const { basic } = SpoolWriter;

function changed(spool, at, value) {
  const bytes = spool.bytes();
  bytes.writeInt32LE(value, at < 0 ? bytes.length + at : at);
  return bytes;
}

test.each([
  ['foreign', Buffer.from('#!/bin/sh\n'), /not a collfind spool/],
  ['empty', Buffer.alloc(0), /it is empty/],
  ['newer', basic(0, 1, { version: 2 }).bytes(), /format 2, which is newer/],
  ['truncated', basic(0, 1).event().bytes().subarray(0, -1), /truncated, to 4,\d+ of/],
  ['changed in its header', changed(basic(0, 2), HeaderAt.rank, 1), /header fails its checksum/],
  ['changed in an event', changed(basic(0, 1).event(), -20, 1), /record at byte 4,\d+ fails its checksum/],
  ['of two lengths', basic(0, 1, { state: State.Running, uncommitted: 8 }).bytes(), /length in its header/],
  ['of too many ranks', basic(0, 2 ** 31 - 1).bytes(), /over the limit/],
  ['of a rank outside the job', basic(4, 4).bytes(), /rank 4 of 4/],
  ['with a huge definition', changed(basic(0, 1).define('Call', '{}'), -12, 2 ** 31 - 1), /over the limit/],
  [
    'with a huge communicator',
    basic(0, 1)
      .comm('big', [[0, 2 ** 40, 0]])
      .bytes(),
    /more members than the limit/,
  ],
  ['with an undefined id', basic(0, 1).event({ stack: 5 }).bytes(), /uses stack 5, which is not defined/],
  ['with an early completion', basic(0, 1).completion(0, 1, 0).bytes(), /has not happened/],
])('a spool that is %s is refused by name', async (_, bytes, cause) => {
  const directory = freshDirectory(scratch);
  writeFileSync(join(directory, 'bad.spool'), bytes);
  const error = await importSpools(directory, join(directory, 'run.db')).catch((thrown) => thrown);
  expect(error.name).toBe('CollfindError');
  expect(error.message).toContain(join(directory, 'bad.spool'));
  expect(error.message).toMatch(cause);
  expect(readdirSync(directory)).toEqual(['bad.spool']);
});

test('a directory or a pipe is no spool', async () => {
  for (const make of [mkdirSync, (path) => succeed(run('mkfifo', [path]))]) {
    const directory = freshDirectory(scratch);
    await make(join(directory, 'odd.spool'));
    await expect(importSpools(directory, join(directory, 'run.db'))).rejects.toThrow(/not a regular file/);
  }
});

function writtenSpool() {
  const spool = basic(0, 4)
    .define('Module', { path: '/absent/app', buildId: '' })
    .define('Stack', [[0, 4096]])
    .comm('inter', [[0, 2, 2]], [[1, 2, 2]]);
  for (let i = 0; i < 4; i++) spool.event({ comm: 1, stack: 1, peer: i % 2, bytes: 8, time: i }).completion(i, i, 1);
  return spool.event({ kind: Kind.Collective }).write(freshDirectory(scratch));
}

async function recordedSpool() {
  const directory = freshDirectory(scratch);
  const program = await compile('record/ending.c', directory, { mpi: 'mpich' });
  const { environment } = await prepareHook(directory, [program]);
  await succeed(run('mpirun.mpich', ['-n', '2', program], { env: environment }));
  // Or every mutant would start an addr2line.
  rmSync(program);
  return listSpools(directory)[0];
}

test.each([
  ['written', writtenSpool],
  ['recorded', recordedSpool],
])('seeded mutations of a %s spool are refused or harmless, under a memory cap', async (_, makeSpool) => {
  const path = await makeSpool();
  const capped = ['-c', CAP_MEMORY, 'sh', process.execPath];
  const { stdout } = await succeed(run('sh', [...capped, 'test/record/mutate-spools.js', path, scratch, '200']));
  const { intact, truncated, flipped, forged } = JSON.parse(stdout);
  expect(intact).not.toBe('refused');
  expect(truncated.refused).toBe(200);
  expect(flipped.changed).toBe(0);
  expect(flipped.refused).toBeGreaterThan(160);
  expect(forged.refused).toBeGreaterThan(45);
});

test("the reader's offsets are those of the C header", async () => {
  const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const assertions = (struct, offsets, unit) =>
    Object.entries(offsets).map(([name, at]) => {
      const field = snakeCase(name).replace('blocked_', 'blocked.');
      const actual = name === 'end' ? `sizeof(struct ${struct})` : `offsetof(struct ${struct}, ${field})`;
      return `_Static_assert(${actual} == ${at * unit}, "${name}");`;
    });
  const lines = [
    '#include <stddef.h>\n#include "spool_format.h"',
    ...assertions('cf_header', HeaderAt, 1),
    ...assertions('cf_event', EventAt, 4),
    ...assertions('cf_repeat', RepeatAt, 4),
    ...assertions('cf_completion', CompletionAt, 4),
    ...assertions('cf_definition', DefinitionAt, 4),
  ];
  writeFileSync(join(scratch, 'layout.c'), lines.join('\n'));
  const { stderr, status } = await run('gcc', ['-fsyntax-only', `-I${join(root, 'hook')}`, join(scratch, 'layout.c')]);
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
});
