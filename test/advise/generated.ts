/** Advice on generated runs, which can have any size. */
import { DEFAULT_MACHINE } from '../../src/advise/machine/machine.ts';
import { advise } from '../../src/advise/report.ts';
import { Sources } from '../../src/advise/source.ts';
import { randomFrom, World } from '../support/world.ts';

const INBOX = 4096;
const powersBelow = (size) => Array.from({ length: Math.ceil(Math.log2(size)) }, (_, round) => 2 ** round);

/** One round: every message leaves before any arrives. Each is [from, to, where it lies, where it lands]. */
function round(world, count, messages) {
  const sent = messages.map(([from, to, at]) => world.send('by_hand', from, to, at, count));
  for (const [index, receive] of sent.entries()) receive(messages[index][3]);
}

function combine(world, count, pairs, operator = (a, b) => a + b) {
  round(
    world,
    count,
    pairs.map(([from, to]) => [from, to, 0, INBOX]),
  );
  for (const [, to] of pairs) {
    const memory = world.memory[to];
    for (let i = 0; i < count; i++) memory[i] = operator(memory[i], memory[INBOX + i]);
  }
}

const broadcast = (parentOf) => (world, count) => {
  for (const rank of world.ranks.slice(1)) round(world, count, [[parentOf(rank), rank, 0, 0]]);
};

/** Ranks beyond a power of two hand their data in first, and get the result back last. */
const allreduce = (operator) => (world, count) => {
  const core = 2 ** Math.floor(Math.log2(world.size));
  const [inner, outer] = [world.ranks.slice(0, core), world.ranks.slice(core)];
  combine(
    world,
    count,
    outer.map((rank) => [rank, rank - core]),
    operator,
  );
  for (const width of powersBelow(core))
    combine(
      world,
      count,
      inner.map((rank) => [rank, rank ^ width]),
      operator,
    );
  round(
    world,
    count,
    outer.map((rank) => [rank - core, rank, 0, 0]),
  );
};

export const SHAPES = {
  linearBcast: broadcast(() => 0),
  chainBcast: broadcast((rank) => rank - 1),
  binomialBcast: broadcast((rank) => rank - 2 ** Math.floor(Math.log2(rank))),
  binaryBcast: broadcast((rank) => (rank - 1) >> 1),
  linearGather(world, count) {
    round(
      world,
      count,
      world.ranks.slice(1).map((rank) => [rank, 0, 0, rank * count]),
    );
  },
  scatterFromOneBuffer(world, count) {
    for (const rank of world.ranks.slice(1)) {
      world.fill(0, 0, count);
      round(world, count, [[0, rank, 0, 0]]);
    }
  },
  ringAllgather(world, count) {
    const { size, ranks } = world;
    for (let step = 0; step < size - 1; step++) {
      const place = (rank) => ((rank - step + size) % size) * count;
      round(
        world,
        count,
        ranks.map((rank) => [rank, (rank + 1) % size, place(rank), place(rank)]),
      );
    }
  },
  doublingAllreduce: allreduce(undefined),
  doublingMaximum: allreduce(Math.max),
  doublingScan(world, count) {
    for (const width of powersBelow(world.size)) {
      combine(
        world,
        count,
        world.ranks.slice(width).map((rank) => [rank - width, rank]),
      );
    }
  },
};

/** A run of `calls` instances, on pieces of `count` doubles. */
export function generate(shape, size, { count = 4, calls = 3, sameData = false } = {}) {
  const world = new World(size, randomFrom(size));
  for (let call = 0; call < calls; call++) {
    if (call === 0 || !sameData) for (const rank of world.ranks) world.fill(rank, 0, size * count);
    SHAPES[shape](world, count);
  }
  return world;
}

/** The one candidate of a generated run. */
export async function candidateIn(world, options = {}) {
  const [tables, findings] = [world.tables(), await world.replay()];
  const { report } = advise({ tables, findings, sources: new Sources('.'), machine: DEFAULT_MACHINE, ...options });
  if (report.candidates.length !== 1) throw new Error(`There are ${report.candidates.length} candidates.`);
  return report.candidates[0];
}
