import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../schema/upgrades.js';
import { detect, root } from '../support/mpi.js';
import { digest, digests, readTrace } from './samples.js';

const directory = join(root, 'fixtures/traces');
const stored = readdirSync(directory).filter((name) => name.endsWith('.db'));
const recorded = Array.from({ length: FORMAT_VERSION }, (_, i) => `format-${i + 1}.db`);

test.each(stored)('%s opens whole', async (name) => {
  const { tables, events } = readTrace(join(directory, name));
  const lines = [
    `events ${events.kind.length}`,
    ...Object.entries(tables).map(
      ([table, rows]) => `table ${table} ${rows.length ?? 1} ${digest(JSON.stringify(rows))}`,
    ),
    ...Object.entries(digests(events)).map(([column, hash]) => `column ${column} ${hash}`),
  ];
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(join(directory, name.replace(/db$/, 'txt')));
});

test.each(recorded)('detect finds the three collectives of the demo in %s', async (name) => {
  const { trace, candidates } = await detect(join(directory, name));
  expect(trace).toMatchObject({ ranks: 8, messages: 182, unmatched: 0, crcMismatches: 0, complete: true });
  const found = candidates.map((c) => [c.collective, c.instances, c.groupSize, c.sites[0].function]);
  expect(found.sort()).toEqual([
    ['MPI_Allreduce', 12, 8, 'add_up_totals'],
    ['MPI_Bcast', 1, 8, 'share_centres'],
    ['MPI_Scatter', 1, 8, 'deal_points'],
  ]);
});

test.each(stored)('%s names no directory of the machine that made it', (name) => {
  expect(readFileSync(join(directory, name), 'latin1')).not.toMatch(/\/(home|root|tmp|work)\//);
});
