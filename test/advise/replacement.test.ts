/** Replacements for findings that the compiled cases do not give. */
import { expect, test } from 'vitest';
import { replacementFor } from '../../src/advise/replacement/index.ts';
import { generate } from './generated.ts';

/** The code for a generated run whose finding is changed, with its comments and line breaks taken out. */
async function codeFor(shape, size, fields, file = 'solver.c') {
  const world = generate(shape, size);
  const [finding] = (await world.replay()).findings;
  const { replacement } = replacementFor({ ...finding, ...fields }, { file, function: '', module: '' }, world.tables());
  return replacement.replace(/\/\*.*?\*\/|!.*?\n| &\n/gs, '').replace(/\s+/g, ' ');
}

test("an allgatherv whose typical call has equal pieces keeps the first rank's", async () => {
  const code = await codeFor('ringAllgather', 4, { collective: 'MPI_Allgatherv' });
  expect(code).toContain('counts[] = {4, 4, 4, 4}; static const int displs[] = {0, 4, 8, 12};');
});

test.each([
  [[0, 40, 80, 120], false],
  [[0, 9000, 4000, 70_000], true],
])('pieces at %j may be separate allocations: %s', async (offsets, isNoted) => {
  const world = generate('ringAllgather', 4);
  const [finding] = (await world.replay()).findings;
  Object.assign(finding.specimens[0].payload.receive, { bytes: [32, 8, 16, 32], offsets });
  const site = { file: 'solver.c', function: '', module: '' };
  const { replacement } = replacementFor({ ...finding, collective: 'MPI_Allgatherv' }, site, world.tables());
  expect(replacement.includes('The pieces lie far apart.')).toBe(isNoted);
});

// biome-ignore format: a table
test.each([
  [[[1, 2, 3, 4, 5, 6, 7]], 'rank >= 1 ? 0 : MPI_UNDEFINED', 'merge(0, MPI_UNDEFINED, rank >= 1)'],
  [[[1, 3, 5]], 'rank <= 5 && rank % 2 == 1 ? 0', 'rank <= 5 .and. mod(rank, 2) == 1'],
  [[[0, 1, 2, 3], [4, 5, 6, 7]], ', rank / 4, ', ', rank / 4, '],
  [[[0, 2, 4, 6], [1, 3, 5, 7]], ', rank % 2, ', ', mod(rank, 2), '],
  [[[0, 1, 5]], 'colors[] = {0, 0, -1, -1, -1, 0, -1, -1}', 'colors(0:7) = [0, 0, -1, -1, -1, 0, -1, -1]'],
  [[[0, 1, 2], [2, 3, 4]], ', color, ', ', color, '],
])('the groups %j are split by %s', async (members, c, fortran) => {
  const groups = members.map((ranks) => ({ comm: 0, members: ranks }));
  const fields = { subgroup: true, groups, participants: new Set(members.flat()).size };
  expect(await codeFor('linearBcast', 8, fields)).toContain(c);
  expect(await codeFor('linearBcast', 8, fields, 'solver.f90')).toContain(fortran);
});
