/** A long trace is cut into slabs, sampled and folded. Small slabs bring all that about in runs of a test's size. */

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { soloTeam } from '../../dist/replay/team.js';
import { findCollectives } from '../../dist/src/parallel/index.js';
import { runOnThreads, wholeTeam } from '../../dist/src/parallel/threads.js';
import { copyRows } from '../../dist/src/store/columns.js';
import { replayDistributed } from '../parallel/distributed.ts';
import { firstOf } from '../support/extent.ts';
import { collfind, compile, record, scratchDirectory, succeed } from '../support/mpi.ts';
import { randomFrom, World } from '../support/world.ts';
import replayInSlabs from './replay-in-slabs.js';
import { bcast, doubling } from './schedules.ts';

const directory = scratchDirectory();
const ITERATIONS = 600;
const RANKS = 6;

async function recordLong(family, shape, iterations = ITERATIONS) {
  const name = `${family}-${shape}-${iterations}`;
  const program = await compile(`collectives/${family}.c`, directory, { name, flags: [`-DITERATIONS=${iterations}`] });
  await succeed(record(join(directory, `${name}.db`), RANKS, [program, shape]));
  return join(directory, `${name}.db`);
}

/** Which instances are kept as specimens, and the rounding of times, depend on the slabs. */
function essenceOf({ totals, findings, hints, traffic }) {
  const told = findings.map(({ specimens, measuredSeconds, ...finding }) => ({
    ...finding,
    weight: specimens.reduce((sum, { weight }) => sum + weight, 0),
    measuredSeconds: measuredSeconds.toPrecision(6),
  }));
  return { totals, findings: told, hints, traffic };
}

/** A share that is read a few hundred rows at a time. */
function inPieces(trace, first, end) {
  const [all, events] = [trace.load(first, end), trace.reserve(first, end)];
  const read = (rank, row, at) => {
    const rows = Math.min(333, trace.tables.ranks[rank].events - row);
    copyRows(all, all.rankStart[rank - first] + row, rows, events, at);
    return rows;
  };
  return { events, read };
}

const LONG_RUNS = [
  ['allgather', 'ring', 'MPI_Allgather'],
  ['plain_data', 'converged', 'MPI_Allreduce'],
  ['allgather', 'gather_bcast', 'MPI_Allgather'],
  ['allreduce', 'running_ring', 'MPI_Allreduce'],
  ['bcast', 'binomial', 'MPI_Bcast'],
  ['bcast', 'same_value', 'MPI_Bcast'],
  ['bcast_pieces', 'pipelined_chain', 'MPI_Bcast'],
  ['reduce', 'binomial', 'MPI_Reduce'],
  ['scatter', 'uneven', 'MPI_Scatterv'],
];

test.each(firstOf(LONG_RUNS, 4))(
  '%s by %s is found alike in one slab and in many',
  async (family, shape, collective) => {
    const path = await recordLong(family, shape);
    const replayWith = (options) => {
      const { findings, rounds } = replayInSlabs({ path, ...options }, soloTeam);
      return { findings: essenceOf(findings), slabs: rounds };
    };
    const whole = replayWith({ foldsLoops: false });
    const cut = replayWith({ slabEvents: 1500 });
    const streamed = replayWith({ slabEvents: 1500, shareOf: inPieces });
    expect(whole.findings.findings).toMatchObject([{ collective, instances: ITERATIONS, weight: ITERATIONS }]);
    expect([whole.slabs, cut.slabs > 2]).toEqual([1, true]);
    expect(cut.findings).toEqual(whole.findings);
    expect(streamed).toEqual(cut);
  },
);

/** How many slabs a trace falls into, after checking that any team finds in them what is in the whole. */
async function countSlabs(path, slabEvents, expected) {
  const whole = replayInSlabs({ path, slabEvents: 2 ** 30 }, soloTeam).findings;
  expect(whole.findings.map(({ collective, instances }) => [collective, instances]).sort()).toEqual(expected);
  const { findings, rounds } = replayInSlabs({ path, slabEvents }, soloTeam);
  expect(essenceOf(findings)).toEqual(essenceOf(whole));
  const module = new URL('replay-in-slabs.js', import.meta.url).href;
  expect((await runOnThreads({ module, input: { path, slabEvents } }, wholeTeam(3))).findings).toEqual(findings);
  return rounds;
}

test.each([
  ['has new buffers, too few times for a cut', 'bcast', 'nonblocking', 'MPI_Bcast', 600, 1500, 1],
  ['has new buffers each time', 'bcast', 'nonblocking', 'MPI_Bcast', 3400, 8500, 3],
  ['declares its operands', 'reduce', 'chain_declared', 'MPI_Reduce', 600, 1500, 6],
  ['skips other pairs each time', 'alltoall', 'skip_empty', 'MPI_Alltoallv', 500, 3375, 8],
])('a loop that %s is counted exactly', async (_, family, shape, collective, iterations, slabEvents, slabs) => {
  const path = await recordLong(family, shape, iterations);
  expect(await countSlabs(path, slabEvents, [[collective, iterations]])).toBe(slabs);
});

test.each([
  ['solver', 4000, 10, { MPI_Allreduce: 8000, MPI_Bcast: 400, MPI_Neighbor_alltoall: 4000 }],
  ['farm', 60_000, 2, {}],
])('the ranks of a %s run at uneven rates, and are still cut', async (name, length, slabs, expected) => {
  const path = join(directory, `${name}.db`);
  await succeed(record(path, 4, [await compile(`long/${name}.c`, directory), String(length)]));
  expect(await countSlabs(path, 20_000, Object.entries(expected))).toBeGreaterThanOrEqual(slabs);
});

test.each([
  ['messages that nobody receives', 'unreceived'],
  ['a rank that is no longer recorded', 'paused'],
])('a trace with %s is still cut', async (_, which) => {
  const path = join(directory, `${which}.db`);
  await succeed(record(path, 4, [await compile('long/loose_ends.c', directory), which, '3000']));
  expect(await countSlabs(path, 2000, [['MPI_Bcast', 3000]])).toBeGreaterThanOrEqual(7);
});

test('a trace that cannot be cut is refused if it does not fit in one piece', async () => {
  const path = join(directory, 'overlapped.db');
  await succeed(record(path, 4, [await compile('long/loose_ends.c', directory), 'overlapped', '40000']));
  const { status, stderr } = await collfind(['detect', path], { env: { COLLFIND_MEMORY: '400M' } });
  expect(status).toBe(2);
  expect(stderr.replace(/\s+(› +)?/g, ' ')).toMatch(/560,012 of its events can only be analysed together.* 423 MiB/);
});

test('one changed byte in a late lap of a steady loop is noticed', () => {
  const world = new World(4, randomFrom(1));
  const chain = [
    [0, 1],
    [1, 2],
    [1, 3],
  ];
  for (let lap = 0; lap < 100; lap++) bcast(world, () => {}, chain, 8, { alteredHop: lap === 77 ? 2 : -1 });
  const { findings, hints } = world.replay();
  expect(findings).toMatchObject([{ collective: 'MPI_Bcast', instances: 99 }]);
  expect(hints).toMatchObject([{ collective: 'MPI_Bcast', instances: 1 }]);
});

test.each([
  ['only sums', -1, 'MPI_SUM'],
  ['one late product', 77, null],
])('every lap of a loop of reductions is checked: %s', (_, otherLap, op) => {
  const world = new World(4, randomFrom(1));
  for (let lap = 0; lap < 100; lap++) {
    const apply = lap === otherLap ? (a, b) => a * b : (a, b) => a + b;
    doubling(
      world,
      () => {},
      'allreduce',
      [1, 2],
      (rank, step) => rank ^ step,
      3,
      { apply },
    );
  }
  expect(world.replay().findings).toMatchObject([{ collective: 'MPI_Allreduce', instances: 100, op }]);
});

test('threads and MPI processes share the slabs of a long trace, and find the same', async () => {
  const trace = await recordLong('allgather', 'ring', 14_000);
  const alone = await findCollectives(trace, { jobs: 1 });
  expect(alone.findings).toMatchObject([{ collective: 'MPI_Allgather', evidence: 'proven', instances: 14_000 }]);
  expect(await findCollectives(trace, { jobs: 4 })).toEqual(alone);
  expect(await replayDistributed([trace], 2)).toEqual([alone]);
});
