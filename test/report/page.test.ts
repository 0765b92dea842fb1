import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { afterAll, afterEach, describe, expect, test } from 'vitest';
import { htmlOf } from '../../src/report/html.js';
import { pageDataOf } from '../../src/report/page-data.js';
import { scratchDirectory } from '../support/mpi.js';
import { launchChromium, openPage } from './browser.js';
import {
  analysisOf,
  candidateOf,
  checkOf,
  hintOf,
  partyOf,
  problemOf,
  range,
  shapes,
  siteOf,
  specimenOf,
  variedAnalysis,
} from './made-up.js';

const path = join(scratchDirectory(), 'report.html');
const browser = await launchChromium();
let page: Page;
let faults: string[];
afterAll(() => browser.close());
afterEach(async () => {
  await page.close();
  expect(faults).toEqual([]);
});

async function show(analysis, { check = checkOf(), trace = '/scratch/run.db', ...options } = {}) {
  writeFileSync(path, htmlOf(pageDataOf(trace, analysis, check, analysis.report.warnings)));
  ({ page, faults } = await openPage(browser, path, options));
}
const listed = (section = '#collectives') => page.locator(`${section} .toggle`).allTextContents();
const text = (selector) => page.locator(selector).first().innerText();
const focused = () => page.evaluate(() => document.activeElement.textContent);
const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
async function press(...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

describe('the ranked list', () => {
  test('comes first, with neighbour exchanges apart and below', async () => {
    await show(variedAnalysis());
    expect(await text('h1')).toBe('4 hand-written collectives, with an estimated 1.4 s (14%) to save');
    const sections = ['Collectives', 'Neighbour exchanges', 'Hints', 'Traffic', 'Warnings', 'Method'];
    expect(await page.locator('h2').allTextContents()).toEqual(sections);
    expect([await listed(), await listed('#neighbors')]).toEqual([['c1', 'c2', 'c3', 'c4'], ['c5']]);
    expect(await text('.shares')).toMatch(/Likely collectives\s+560 KiB 19%\s+140 18%/);
  });

  test('sorts and filters', async () => {
    await show(variedAnalysis());
    await page.click('th.calls button');
    expect(await listed()).toEqual(['c2', 'c4', 'c1', 'c3']);
    await press('Enter');
    expect(await listed()).toEqual(['c3', 'c1', 'c4', 'c2']);
    await page.click('th.what button');
    expect(await listed()).toEqual(['c4', 'c2', 'c1', 'c3']);

    await page.getByLabel('Filter candidates').fill('all TRANSPOSE.c');
    expect([await listed('main'), await text('[role=status]')]).toEqual([['c2'], '1 of 5 shown']);
    await press('Escape');
    await page.getByLabel('Safety', { exact: true }).selectOption('needs reordering');
    expect(await listed('main')).toEqual(['c3']);
    await page.getByLabel('Evidence', { exact: true }).selectOption('proven');
    expect(await text('.ranking')).toContain('No candidate here matches');
  });

  test('works by keyboard alone', async () => {
    await show(variedAnalysis(), { permissions: ['clipboard-read', 'clipboard-write'] });
    await press('j', 'End', 'k', 'ArrowUp', 'Enter');
    expect([await focused(), new URL(page.url()).hash]).toEqual(['c3', '#c3']);
    const details = await text('#c3 .details');
    for (const part of ['receives into one buffer', 'MPI_Reduce', 'room for every piece', 'MPI_Send(mesh', '3.2 s']) {
      expect(details).toContain(part);
    }

    await press('t', 'c', 'Tab', 'Tab', 'Tab', 'ArrowRight', 'ArrowRight');
    expect(await text('#c3 .diagram')).toMatch(/Rank 2 → 0: 4 KiB, tag 7, step 2.*are cut out.*clocks disagreed/s);
    await page.getByText('Copied').waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(`${candidateOf().replacement}\n`);

    await press('Escape');
    expect([await focused(), await page.isVisible('#c3 .details')]).toEqual(['c3', false]);
    await press('/', 'h', 'a', 'l', 'o', 'Enter');
    expect(await focused()).toBe('c5');
    await press('Tab', 'ArrowDown', 'ArrowRight', 'ArrowRight');
    expect(await text('#traffic .readout')).toBe('121 KiB from rank 1 to rank 2');
  });

  test('shows a projection as one', async () => {
    await show(analysisOf([candidateOf({ projection: { ranks: 4096, groupSize: 4096, savingSeconds: 90 } })]));
    expect([await text('th.projected'), await text('td.projected')]).toEqual(['Projected, 4,096 ranks', '90 s']);
  });
});

test('follows the theme, fits a narrow window, and prints the best candidates in light', async () => {
  await show(variedAnalysis(), { colorScheme: 'dark' });
  const scheme = () => page.evaluate(() => getComputedStyle(document.body).colorScheme);
  expect(await scheme()).toBe('dark');
  await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
  for (const width of [360, 780, 1030]) {
    await page.setViewportSize({ width, height: 700 });
    const { x, width: badgeWidth } = await page.locator('#c3 .summary .needs-reordering').boundingBox();
    expect([await overflow(), x + badgeWidth < width], `${width} px`).toEqual([0, true]);
  }
  await page.emulateMedia({ media: 'print' });
  expect([await scheme(), await page.locator('.diagram:visible').count()]).toEqual(['light', 5]);
  await page.emulateMedia({ media: 'screen' });
  await page.click('.theme');
  expect(await scheme()).toBe('light');
});

test('says plainly that nothing was found', async () => {
  await show(analysisOf([]));
  expect(await text('h1')).toBe('No hand-written collectives found');
  expect(await text('#collectives')).toContain('examined 60 point-to-point messages among 8 ranks');
  await press('j', 't', 'c', 'Escape');
});

test('of a job that hung, opens on the problems, and says where each rank was', async () => {
  const problems = [problemOf({ occurrences: 12 }), ...range(9).map(() => problemOf({ rule: 'count' }))];
  const waiting = [partyOf([0, 1, 2, 3], 'in MPI_Barrier'), partyOf([4], 'in MPI_Bcast', { stack: [], code: '' })];
  await show(analysisOf([]), { check: checkOf({ problems, consequences: 3, waiting }) });
  expect([await text('h1'), await text('h2')]).toEqual(['10 problems in the MPI calls', 'Problems']);
  expect(await text('#problems')).toMatch(/root\s+rank 4\s+12 times.*2 more problems.*3 likely consequences/s);
  expect(await text('#waiting')).toMatch(
    /ranks 0-3\s+in MPI_Barrier\s+solve \(solve.c:42\) < main.*rank 4\s+in MPI_Bcast$/s,
  );
});

test('claims nothing of the MPI calls if they were not checked', async () => {
  await show(analysisOf([]), { check: null });
  expect(await text('main')).not.toMatch(/problem/i);
});

test('lists the candidates where scripts are turned off', async () => {
  await show(variedAnalysis(), { javaScriptEnabled: false, check: checkOf({ problems: [problemOf()] }) });
  expect(await text('h2 + ol')).toBe('Rank 4 gives another root.');
  expect(await text('li')).toBe('MPI_Bcast in share_mesh: proven, safe, saves 800 ms');
  faults.length = 0;
});

test('names, paths and source stay text', async () => {
  const name = `<img src=x onerror=alert(1)>"'&amp;<!--<script></script></noscript></title>$&\u202e\x1b[2J`;
  const shown = name.replace('\u202e', '\\u202e').replace('\x1b', '\\u001b');
  const sites = [siteOf(name, name)];
  const source = [{ file: name, firstLine: 1, lines: [name], marked: [1] }];
  const candidate = candidateOf({ sites, source, replacement: name, verified: [name], safetyNote: name });
  const analysis = analysisOf([candidate], {
    hints: [hintOf({ reason: name, sites })],
    warnings: [name],
    command: [name],
  });
  const party = partyOf([1], name, { stack: sites, code: name });
  const check = checkOf({ problems: [problemOf({ message: name, actual: [party] })], waiting: [party] });
  await show(analysis, { trace: '<b>run.db', check });

  const places = [
    '.where code',
    'figcaption',
    '.marked',
    '.replacement pre',
    '.verified',
    '#hints li p',
    '#warnings li',
    '#problems li > p',
    '.at-fault span',
    '.call',
    '#waiting span',
  ];
  for (const place of places) expect(await page.locator(place).first().textContent(), place).toBe(shown);
  expect(await page.textContent('.command')).toBe(`'${shown.replace("'", "'\\''")}'`);
  expect([await page.title(), await page.locator('img, b, body script').count()]).toEqual(['<b>run.db · collfind', 0]);
});

test('its policy lets no other script run', async () => {
  await show(variedAnalysis());
  const insertMarkup = () => document.body.insertAdjacentHTML('beforeend', '<b>markup</b>');
  await expect(page.evaluate(insertMarkup)).rejects.toThrow('TrustedHTML');
  const policy = await page.locator('meta[http-equiv]').getAttribute('content');
  expect(policy).toMatch(/^default-src 'none'; script-src 'sha256-[^' ]+'; style-src 'sha256-[^' ]+';/);
  faults.length = 0;
});

test('stays under 5 MB at 1,024 ranks, with a million messages in one instance and 20,000 candidates', async () => {
  const million = candidateOf({ specimen: specimenOf(1024, shapes.alltoall(1024), { root: -1 }), messages: 5e6 });
  const sites = [siteOf('<é>'.repeat(50_000))];
  const wordy = candidateOf({ sites, replacement: 'x'.repeat(5e6) });
  const [dense, halo] = ['MPI_Allgather', 'MPI_Neighbor_alltoall'].map((collective) =>
    candidateOf({ collective, specimen: specimenOf(12, shapes.ring(12)) }),
  );
  const many = (item) => range(10_000).map(() => item);
  const extras = { ranks: 1024, hints: many(hintOf({ sites })), warnings: many('w'.repeat(9000)) };
  const party = partyOf(
    range(512).map((half) => 2 * half),
    'v'.repeat(9000),
    { stack: sites },
  );
  const check = checkOf({ problems: many(problemOf({ actual: [party] })), waiting: many(party) });
  await show(analysisOf([million, wordy, ...many(dense), ...many(halo)], extras), { check });
  expect(statSync(path).size).toBeLessThan(5_000_000);

  await press('j', 'Enter', 'j', 'Enter');
  expect(await text('#c1 .diagram')).toContain(
    '1,047,552 messages among 1,024 ranks in 1,023 steps. Thinned to the first 240 messages among 16 of the ranks.',
  );
  expect(await text('#c2 .details')).toContain('collfind detect run.db --explain c2');
  expect(await text('#collectives > .note')).toMatch(/^[\d,]+ more did not fit/);
  expect([await listed(), await listed('#neighbors')].map((ids) => ids.length)).toEqual([50, 50]);
  expect(await overflow()).toBe(0);

  await page.click('#collectives .more');
  expect(await focused()).toBe('c51');
  await page.goto(`${page.url().split('#')[0]}#c120`);
  await page.locator('#c120 .diagram').waitFor();
});
