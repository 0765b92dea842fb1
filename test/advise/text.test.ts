/** A trace's names and the source that it points to are the user's text, and stay text. */
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Sources } from '../../src/advise/source.ts';
import { createTrace } from '../../src/store/create.ts';
import { collfind, scratchDirectory, succeed } from '../support/mpi.ts';
import { generate } from './generated.ts';

const scratch = scratchDirectory();
const ODD = '\x1b[2J\x1b]0;title\x07\x9b31m\u202e\r%s */';
const SHOWN = '\\u001b[2J\\u001b]0;title\\u0007\\u009b31m\\u202e\\u000d%s *';

function oddTrace() {
  const world = generate('linearBcast', 5);
  const tables = world.tables();
  const file = join(scratch, `${ODD.replace('/', '')}.c`);
  writeFileSync(file, `send("${ODD}");\n`.repeat(200));
  for (const frame of tables.frames) Object.assign(frame, { function: `\n${ODD}${frame.function}`, file });
  Object.assign(tables.communicators[0], { name: ODD, creator: ODD });
  tables.run.warnings.push(ODD);
  const path = join(scratch, 'odd\x1b[1m.db');
  const writer = createTrace(path);
  for (const rank of world.ranks) writer.append(rank, world.columns(rank, rank + 1), world.events[rank].length);
  writer.finish(tables);
  return path;
}

test('control characters in names, paths and source never reach the terminal', async () => {
  const trace = oddTrace();
  const outputs = [];
  for (const flags of [[], ['--explain', 'c1'], ['--json']]) {
    const { stdout, stderr } = await succeed(collfind(['detect', trace, ...flags]));
    expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    outputs.push(stdout);
  }
  const [table, explanation, json] = outputs;
  expect(table).toMatch(/^c1 +MPI_Bcast +proven +\\u000a\\u001b\[2J.* safe$/m);
  expect(explanation).toContain(`| send("${SHOWN}/");`);
  const [{ sites, replacement }] = JSON.parse(json).candidates;
  expect(sites[0].function).toBe(`\n${ODD}by_hand`);
  expect(replacement.replace(/\/\*.*?\*\//s, '').trim()).toBe('MPI_Bcast(buffer, 4, MPI_DOUBLE, 0, comm);');
});

test('only source files are shown, from their recorded place or from beside the trace', () => {
  const sources = new Sources(join(scratch, 'run.db'));
  writeFileSync(join(scratch, 'moved.f90'), '\ufeffone\r\ntwo\r\n');
  writeFileSync(join(scratch, 'notes.txt'), 'private\n');
  writeFileSync(join(scratch, 'binary.c'), '\0');
  symlinkSync(join(scratch, 'notes.txt'), join(scratch, 'link.c'));
  mkdirSync(join(scratch, 'directory.c'));
  expect(sources.linesOf('/on/a/cluster/moved.f90')).toEqual(['one', 'two']);
  for (const name of ['notes.txt', 'binary.c', 'link.c', 'directory.c', 'missing.c']) {
    expect(sources.linesOf(join(scratch, name)), name).toBeNull();
  }
});
