import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { collfind, succeed } from '../support/mpi.js';
import { launchChromium, openPage } from './browser.js';

/** Writes the report of hpcc on a 2x5 grid, and uses it in Chromium: with no console error and no request. */
export async function expectSoundReport(trace, directory) {
  const path = join(directory, 'hpcc.html');
  const { stderr } = await succeed(collfind(['report', trace, '-o', path]));
  const candidates = Number(/: (\d+) candidates, \d+ hints?, 0 problems\.$/m.exec(stderr)?.[1]);
  expect(candidates, stderr).toBeGreaterThanOrEqual(6);
  expect(statSync(path).size).toBeLessThan(5_000_000);

  const browser = await launchChromium();
  try {
    const { page, faults } = await openPage(browser, path);
    const rows = await rowsOf(page);
    expect(rows.map(({ id }) => id)).toEqual(Array.from({ length: candidates }, (_, place) => `c${place + 1}`));
    expect(await page.locator('#c1').boundingBox()).toSatisfy(({ y, height }) => y + height < 900);
    const panelBroadcasts = await expectFiltering(page, rows);
    await expectSorting(page);
    await expectKeyboardUse(page, panelBroadcasts);
    await expectEveryCandidateDrawn(page, rows);
    expect(await page.innerText('#method')).toMatch(/No problems found.*0 unmatched, 0 CRC mismatches/s);
    expect(faults).toEqual([]);
  } finally {
    await browser.close();
  }
}

function rowsOf(page, section = 'main') {
  return page.locator(`${section} .candidate`).evaluateAll((rows) =>
    rows.map((row) => {
      const [collective, evidence, calls, ranks] = ['.what strong', '.what .badge', '.calls', '.ranks'].map(
        (cell) => row.querySelector(cell).textContent,
      );
      return { id: row.id, collective, evidence, calls: Number(calls.replaceAll(',', '')), ranks: Number(ranks) };
    }),
  );
}

/** Returns the ids of HPL's six panel broadcasts: ten panels on each of two rows of five ranks. */
async function expectFiltering(page, rows) {
  const [collective, evidence] = ['Collective', 'Evidence'].map((name) => page.getByLabel(name, { exact: true }));
  await collective.selectOption('MPI_Bcast');
  await evidence.selectOption('proven');
  const left = await rowsOf(page);
  expect(left).toEqual(rows.filter((row) => row.collective === 'MPI_Bcast' && row.evidence === 'proven'));
  expect(await page.innerText('[role=status]')).toBe(`${left.length} of ${rows.length} shown`);
  await page.getByLabel('Filter candidates').press('Escape');
  expect(await rowsOf(page)).toEqual(rows);

  const ids = left.filter(({ calls, ranks }) => calls === 20 && ranks === 5).map(({ id }) => id);
  expect(ids).toHaveLength(6);
  return ids;
}

async function expectSorting(page) {
  const before = await rowsOf(page, '#collectives');
  await page.click('#collectives th.calls button');
  expect(await rowsOf(page, '#collectives')).toEqual(before.toSorted((a, b) => b.calls - a.calls));
  await page.click('#collectives th.id button');
  expect(await rowsOf(page, '#collectives')).toEqual(before);
}

async function expectKeyboardUse(page, [id]) {
  const place = await page.textContent(`#${id} .where`);
  await page.keyboard.type(`/${place}`);
  for (const key of ['Enter', 'Enter', 't', 'Tab', 'Tab', 'Tab', 'ArrowRight']) await page.keyboard.press(key);
  expect(await page.innerText(`#${id} .diagram`)).toMatch(/Rank \d → \d: .* KiB, tag 20\d\d.*time inside MPI/s);
  expect(await page.innerText(`#${id} .replacement`)).toMatch(/MPI_Bcast\(.*, root, comm\);/);
  await page.keyboard.press('Escape');
  expect(await page.isVisible(`#${id} .details`)).toBe(false);
  for (const key of ['/', 'Escape']) await page.keyboard.press(key);

  await page.focus('.matrix');
  await page.keyboard.press('ArrowRight');
  expect(await page.innerText('#traffic .readout')).toMatch(/^[\d.]+ [KMG]iB from rank 0 to rank 1$/);
}

/** Chromium logs a console error for any coordinate that is not a number, so this draws both axes of each. */
async function expectEveryCandidateDrawn(page, rows) {
  const drawn = await page.locator('.candidate').evaluateAll((candidates) =>
    candidates.map((candidate) => {
      candidate.querySelector('.toggle').click();
      candidate.querySelector('.switch [aria-pressed=false]').click();
      return {
        hasArrows: candidate.querySelectorAll('.shaft').length >= 2,
        panels: [...candidate.querySelectorAll('h3')].map((title) => title.textContent).sort(),
        replacement: candidate.querySelector('.replacement code').textContent,
      };
    }),
  );
  const panels = ['Evidence', 'Hand-written', 'One instance', 'Replacement', 'Safety', 'Saving'];
  expect(drawn).toEqual(
    rows.map(({ collective }) => ({ hasArrows: true, panels, replacement: expect.stringContaining(collective) })),
  );
  expect(await page.innerText('main')).not.toMatch(/\b(NaN|undefined|null|Infinity)\b/);
  await page.setViewportSize({ width: 360, height: 700 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
}
