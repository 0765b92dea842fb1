import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { collfind, compile, detect, record, root, scratchDirectory, succeed } from '../support/mpi.ts';

const directory = scratchDirectory();
const readme = readFileSync(join(root, 'README.md'), 'utf8');

test("the README's loop runs as it is told", async () => {
  const [before, after] = ['before.db', 'after.db'].map((name) => join(directory, name));
  const original = await succeed(record(before, 8, [await compile('demo.c', directory)]));
  const rows = [...readme.matchAll(/^(c\d) +(MPI_\w+) +(\w+) +(\w+) demo\.c:(\d+) +(\d+)/gm)];
  const found = (await detect(before)).candidates.map(({ id, collective, evidence, sites: [site], instances }) =>
    [id, collective, evidence, site.function, site.line, instances].map(String),
  );
  expect(found).toEqual(rows.map((row) => row.slice(1)));

  const [, replacement] = /```c\n(.*?)```/s.exec(readme);
  const source = readFileSync(join(root, 'fixtures/demo.c'), 'utf8');
  writeFileSync(join(directory, 'replaced.c'), source.replace(/static void add_up_totals.*?\n}\n/s, replacement));
  const replaced = await succeed(record(after, 8, [await compile(join(directory, 'replaced.c'), directory)]));
  expect(replaced.stdout).toBe(original.stdout);
  expect((await detect(after)).candidates.map(({ collective }) => collective)).toEqual(['MPI_Bcast', 'MPI_Scatter']);
  expect(readme).toContain(`\n${(await succeed(collfind(['check', after]))).stdout}`);
});
