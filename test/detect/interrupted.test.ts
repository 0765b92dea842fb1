/** Cases from HPL, which polls for the next panel amid other work, and broadcasts the same panels in each of its runs. */

import { expect, test } from 'vitest';
import { readCode } from '../../dist/replay/code.js';
import { Court } from '../../dist/replay/search/verdict.js';
import { runs } from '../../dist/replay/segment/bursts.js';
import { flows } from '../../dist/replay/segment/flows.js';
import { Program, prepareSlab } from '../../dist/replay/slab/slab.js';
import { Arena } from '../../dist/replay/util/arena.js';
import { randomFrom, World } from '../support/world.ts';

const RANKS = 6;
const INSTANCES = 30;
const PIECE = 4;
const ELSEWHERE = 1024;

function otherTraffic(world, line) {
  for (let from = 0; from < RANKS / 2; from++) {
    world.fill(from, ELSEWHERE, 3);
    world.send(line, from, from + RANKS / 2, ELSEWHERE, 3)(ELSEWHERE);
  }
}

/** An allgather in which each rank swaps pieces with its two neighbours in turn, so that they go half way round in both directions. */
function roll(world, pollsAfter) {
  for (const rank of world.ranks) world.fill(rank, PIECE * rank, PIECE);
  for (let step = 0; step < RANKS - 1; step++) {
    const swaps = world.ranks.map((rank) => {
      const way = (rank + step) % 2 ? -1 : 1;
      const [to, piece] = [rank + way, rank - way * (step >> 1)].map((place) => (place + RANKS) % RANKS);
      return { piece, receive: world.send('roll', rank, to, PIECE * piece, PIECE) };
    });
    for (const { piece, receive } of swaps) receive(PIECE * piece);
    if (pollsAfter.includes(step)) otherTraffic(world, 'polled');
  }
}

test.each([
  ['early', 2, [1]],
  ['late', 27, [3]],
  ['twice', 20, [0, 2]],
])('an instance that other traffic interrupts on all ranks (%s) counts like the rest', (_, which, steps) => {
  const world = new World(RANKS, randomFrom(1));
  for (let instance = 0; instance < INSTANCES; instance++) {
    roll(world, instance === which ? steps : []);
    otherTraffic(world, 'between');
  }
  const tables = world.tables();
  const slab = prepareSlab(new Program(tables, readCode(tables)), world.columns(), new Arena());
  // Other segmenters can cut this roll too, but not HPL's.
  const episodes = runs(slab, slab.strands[slab.strandOf[0]].timeline);
  expect(episodes.length).toBeGreaterThan(INSTANCES);
  const { family, share, instances } = new Court(slab).weigh(episodes);
  expect([family, share, instances.length]).toEqual(['MPI_Allgather', 1, INSTANCES]);
});

test('data that goes out again along another tree is another broadcast', () => {
  const world = new World(RANKS, randomFrom(1));
  world.fill(0, 0, PIECE);
  // The root reaches rank 3 through a relay the first time, and itself the second.
  for (const parents of [
    [0, 0, 2, 3, 4],
    [0, 0, 0, 3, 4],
  ]) {
    for (const [at, parent] of parents.entries()) world.send('bcast', parent, at + 1, 0, PIECE)(0);
    for (let step = 0; step < 40; step++) otherTraffic(world, 'between');
  }
  const tables = world.tables();
  const slab = prepareSlab(new Program(tables, readCode(tables)), world.columns(), new Arena());
  const episodes = flows(slab, slab.strands[slab.strandOf[0]].timeline);
  expect(episodes.map(({ length }) => length / 2)).toEqual([RANKS - 1, RANKS - 1]);
});
