import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { checkInThread } from '../../dist/src/report/check-thread.js';
import { collfind, compile, record, root, scratchDirectory, succeed } from '../support/mpi.js';
import { launchChromium, openPage } from './browser.js';

const cwd = scratchDirectory();
const STORED = join(root, 'fixtures/traces/format-1.db');
const MARKUP = `<img src=x onerror=alert(1)>'&amp;<!--<script>`;
const browser = await launchChromium();
afterAll(() => browser.close());

const report = (...words) => collfind(['report', ...words], { cwd });

/** A hand-written broadcast, then a real one in which rank 3 names the wrong root. */
const PROGRAM = `#include <mpi.h>
static void share(int *data, int rank) {
  if (rank > 0)
    MPI_Recv(data, 4, MPI_INT, 0, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE); /* </script>${MARKUP} */
  for (int to = 1; rank == 0 && to < 4; to++)
    MPI_Send(data, 4, MPI_INT, to, 1, MPI_COMM_WORLD);
}
int main(int argc, char **argv) {
  int rank, data[4] = {31, 41, 59, 26};
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  share(data, rank);
  MPI_Bcast(data, 1, MPI_INT, rank == 3 ? 3 : 0, MPI_COMM_WORLD); /* ${MARKUP} */
  return MPI_Finalize();
}
`;

beforeAll(async () => {
  mkdirSync(join(cwd, MARKUP));
  const source = join(cwd, MARKUP, 'größe.c');
  writeFileSync(source, PROGRAM);
  await succeed(record(join(cwd, 'my run.db'), 4, [await compile(source, cwd, { name: 'app' })]));
});

test('a real run: its candidate, source and problem are on the page, all as text', async () => {
  const { stdout, stderr } = await succeed(report('my run.db', '--at-ranks', '256'));
  expect(stdout).toBe('');
  expect(stderr).toMatch(/^Wrote report\.html \([\d.]+ KiB\): 1 candidate, 0 hints, 1 problem\.\n$/);

  const { page, faults } = await openPage(browser, join(cwd, 'report.html'));
  expect(await page.innerText('#c1 .summary')).toMatch(/MPI_Bcast proven\s+share größe\.c:\d/);
  expect(await page.innerText('.overview')).toContain('Projected saving, 256 ranks');
  expect(await page.textContent('#c1 figcaption')).toBe(join(cwd, MARKUP, 'größe.c'));
  expect(await page.textContent('#c1 .marked')).toContain(`/* </script>${MARKUP} */`);
  expect(await page.locator('#c1 .shaft').count()).toBe(3);

  await page.getByText('1 problem in the MPI calls').click();
  expect(new URL(page.url()).hash).toBe('#problems');
  expect(await page.innerText('#problems li > p')).toContain('MPI_Bcast on MPI_COMM_WORLD: rank 3 gives root 3');
  expect(await page.innerText('#problems .at-fault')).toMatch(/rank 3\s+root 3/);
  expect(await page.innerText('#problems .parties')).toMatch(/ranks 0-2\s+root 0\s+main \(größe\.c:13\)/);
  expect(await page.textContent('#problems .call')).toContain(MARKUP);
  expect([await page.locator('img').count(), faults]).toEqual([0, []]);
});

test('a name that ends in .json gets what detect --json prints, under the same flags', async () => {
  const flags = ['--collective', 'bcast', '--at-ranks', '64', '--jobs', '1'];
  const [{ stdout }] = await Promise.all([
    succeed(collfind(['detect', STORED, '--json', ...flags], { cwd })),
    succeed(report(STORED, '-o', 'findings.JSON', ...flags)),
  ]);
  expect(readFileSync(join(cwd, 'findings.JSON'), 'utf8')).toBe(stdout);
  expect(JSON.parse(stdout).hidden.candidates).toBeGreaterThan(0);
});

test.each([
  ['absent.db -o new.html', /Cannot read the trace absent\.db/],
  ['copy.db -o copy.db', /Cannot write the report copy\.db: it is the trace itself/],
])('"report %s" fails with status 2, and writes nothing', async (words, message) => {
  copyFileSync(STORED, join(cwd, 'copy.db'));
  const { status, stderr } = await report(...words.split(' '));
  expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringMatching(message) });
  expect(existsSync(join(cwd, 'new.html'))).toBe(false);
  expect(readFileSync(join(cwd, 'copy.db')).equals(readFileSync(STORED))).toBe(true);
});

test('a check that fails becomes a warning, and one that is interrupted ends the report', async () => {
  expect(await checkInThread(join(cwd, 'absent.db'))).toEqual({
    check: null,
    warnings: [expect.stringMatching(/^The MPI calls were not checked for problems: Cannot read the trace/)],
  });
  await expect(checkInThread(STORED, AbortSignal.abort())).rejects.toThrow('aborted');
});
