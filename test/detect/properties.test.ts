import { describe, expect, test } from 'vitest';
import { isFull } from '../support/extent.ts';
import { randomFrom, World } from '../support/world.ts';
import * as schedules from './schedules.ts';

const SEEDS = isFull ? 200 : 24;
/** With these, the noise happens to form a small gather or scatter, or broadcasts an allgather. */
const HARD_SEEDS = [83, 100, 122, 135, 154, 295];
const seedsUpTo = (count) => new Set([...Array(count).keys(), ...HARD_SEEDS]);
const OPERATORS = [
  { name: 'MPI_SUM', apply: (a, b) => a + b },
  { name: 'MPI_PROD', apply: (a, b) => a * b },
  { name: 'MPI_MIN', apply: Math.min },
  { name: 'MPI_MAX', apply: Math.max },
];

/** `plan` chooses a schedule, and returns a function that runs one instance of it, and what must be found. */
function holds(name, plan, { sizes = [4, 5, 6, 7, 9, 12, 17], noiseLine = 'noise' } = {}) {
  test(name, () => {
    for (const seed of seedsUpTo(SEEDS)) {
      const random = randomFrom(seed);
      const world = new World(random.pick(sizes), random);
      // Now and then a long run, of which the search tries only a sample.
      const instances = 1 + random.below(seed % 8 === 7 ? 60 : 6);
      const [run, expected] = plan(world, schedules.noiseOn(world, noiseLine));
      for (let instance = 0; instance < instances; instance++) run();
      const { findings, totals } = world.replay();
      expect(totals, `seed ${seed}`).toMatchObject({ unmatched: 0, crcMismatches: 0 });
      expect(findings, `seed ${seed}`).toMatchObject([
        { instances, groupSize: world.size, subgroup: false, ...expected },
      ]);
    }
  });
}

/** Equal pieces or unequal ones, and the letter that the collective's name gets for them. */
function piecesIn({ random, ranks }) {
  const isEven = random.next() < 0.5;
  const count = 2 + random.below(6);
  const offsets = [0];
  for (const rank of ranks) offsets.push(offsets[rank] + count + (isEven ? 0 : rank % 3));
  return [offsets, isEven ? '' : 'v'];
}

const rootedAt = ({ random, ranks }, root) => [root, ...random.shuffled(ranks.filter((rank) => rank !== root))];
const stepsFor = ({ size }) => [1, 2, 4, 8, 16].filter((step) => step < size);

describe('random broadcast trees', () => {
  const anyTree = (world, noise) => {
    const anew = () => schedules.randomTree(world, world.random.shuffled(world.ranks));
    const run = () => schedules.bcast(world, noise, anew(), 2 + world.random.below(23));
    return [run, { collective: 'MPI_Bcast', evidence: 'proven', redundantInstances: 0 }];
  };
  // On three ranks, two stray messages may be a scatter, and two broadcasts a swap.
  holds('are found among noise', anyTree, { sizes: [6, 4, 5, 8, 13, 40] });
  holds('are found among noise from the same line and tag', anyTree, {
    sizes: [6, 4, 5, 8, 13, 40],
    noiseLine: 'bcast',
  });

  holds('are one instance each when cut into segments', (world, noise) => {
    const segments = 2 + world.random.below(5);
    const run = () => {
      const edges = schedules.randomTree(world, world.random.shuffled(world.ranks));
      world.fill(edges[0][0], 0, 8 * segments);
      for (let at = 0; at < 8 * segments; at += 8) schedules.bcast(world, noise, edges, 8, { at, isFresh: false });
    };
    return [run, { collective: 'MPI_Bcast', evidence: 'proven' }];
  });

  test.each(['noise', 'bcast'])(
    'are not reported when one byte changes at one hop, with noise from "%s"',
    (noiseLine) => {
      for (const seed of seedsUpTo(2 * SEEDS)) {
        const random = randomFrom(seed);
        const world = new World(4 + random.below(12), random);
        const noise = schedules.noiseOn(world, noiseLine);
        const intact = random.below(4);
        const altered = random.below(intact + 1);
        for (let instance = 0; instance <= intact; instance++) {
          const edges = schedules.randomTree(world, random.shuffled(world.ranks));
          // Whatever the root's only message holds is what it broadcasts.
          const first = edges.filter(([parent]) => parent === edges[0][0]).length === 1 ? 1 : 0;
          const alteredHop = instance === altered ? first + random.below(edges.length - first) : -1;
          schedules.bcast(world, noise, edges, 3 + random.below(20), { alteredHop });
        }
        const expected = { collective: 'MPI_Bcast', instances: intact, messages: intact * (world.size - 1) };
        expect(world.replay().findings, `seed ${seed}`).toMatchObject(intact > 0 ? [expected] : []);
      }
    },
  );
});

describe('random schedules among noise', () => {
  for (const [name, schedule] of Object.entries({ Scatter: schedules.scatter, Gather: schedules.gather })) {
    holds(name, (world, noise) => {
      const [offsets, v] = piecesIn(world);
      const edges = schedules.rangeTree(world, 0, world.size);
      const run = () => schedule(world, noise, edges, offsets);
      return [run, { collective: `MPI_${name}${v}`, evidence: 'proven', roots: [0] }];
    });
  }

  holds('Allgather', (world, noise) => {
    const { ranks, random } = world;
    const [offsets, v] = piecesIn(world);
    const trees = ranks.map((owner) => schedules.randomTree(world, rootedAt(world, owner)));
    const turns = random.shuffled(ranks.flatMap((owner) => trees[owner].map(() => owner)));
    const run = () => schedules.allgather(world, noise, trees, offsets, turns);
    return [run, { collective: `MPI_Allgather${v}`, evidence: 'proven' }];
  });

  holds('Alltoall', (world, noise) => {
    const isEven = world.random.next() < 0.5;
    const run = () => schedules.alltoall(world, noise, (from, to) => (isEven ? 3 : 2 + ((3 * from + to) % 5)));
    return [run, { collective: isEven ? 'MPI_Alltoall' : 'MPI_Alltoallv', evidence: 'proven' }];
  });

  holds('Reduce', (world, noise) => {
    const members = world.random.shuffled(world.ranks);
    const edges = schedules.branchingTree(world, members);
    const operator = { ...world.random.pick(OPERATORS), isDeclared: false };
    const run = () => schedules.reduce(world, noise, edges, 5, operator);
    return [run, { collective: 'MPI_Reduce', evidence: 'likely', roots: [members[0]] }];
  });

  holds('Reduce with declared operands', (world, noise) => {
    const edges = schedules.branchingTree(world, world.random.shuffled(world.ranks));
    const operator = { ...world.random.pick(OPERATORS), isDeclared: true };
    const run = () => schedules.reduce(world, noise, edges, 5, operator);
    return [run, { collective: 'MPI_Reduce', evidence: 'proven', op: operator.name }];
  });

  holds('Allreduce through a root', (world, noise) => {
    const root = world.random.pick(world.ranks);
    const [inwards, outwards] = [0, 1].map(() => schedules.randomTree(world, rootedAt(world, root)));
    const operator = world.random.pick(OPERATORS);
    const count = world.random.pick([1, 6]);
    const run = () => {
      schedules.reduce(world, noise, inwards, count, operator, 'allreduce:in');
      schedules.bcast(world, noise, outwards, count, { line: 'allreduce:out', isFresh: false });
    };
    return [run, { collective: 'MPI_Allreduce' }];
  });

  holds(
    'Allreduce on a hypercube',
    (world, noise) => {
      const operator = world.random.pick(OPERATORS);
      const [corners, steps] = [world.ranks, stepsFor(world)].map(world.random.shuffled);
      const partnerOf = (rank, step) => corners[corners.indexOf(rank) ^ step];
      const run = () => schedules.doubling(world, noise, 'allreduce', steps, partnerOf, 3, operator);
      return [run, { collective: 'MPI_Allreduce', evidence: 'proven', op: operator.name }];
    },
    { sizes: [4, 8, 16] },
  );

  holds('Reduce_scatter', (world, noise) => {
    const [offsets] = piecesIn(world);
    const ring = world.random.shuffled(world.ranks);
    const run = () => schedules.reduceScatter(world, noise, ring, offsets);
    return [run, { collective: 'MPI_Reduce_scatter', evidence: 'likely' }];
  });

  holds('Scan', (world, noise) => {
    const operator = world.random.pick(OPERATORS);
    const steps = world.random.shuffled(stepsFor(world));
    const run = () => schedules.doubling(world, noise, 'scan', steps, (rank, step) => rank + step, 3, operator);
    return [run, { collective: 'MPI_Scan' }];
  });

  holds('Barrier', (world, noise) => {
    const root = world.random.pick(world.ranks);
    const [inwards, outwards] = [0, 1].map(() => schedules.randomTree(world, rootedAt(world, root)));
    return [
      () => schedules.barrier(world, noise, inwards, outwards),
      { collective: 'MPI_Barrier', evidence: 'proven' },
    ];
  });
});

test('noise alone is nothing', () => {
  for (let seed = 0; seed < 4 * SEEDS; seed++) {
    const random = randomFrom(seed);
    const world = new World(4 + random.below(12), random);
    const noises = ['a', 'b', 'c'].slice(random.below(3)).map((line) => schedules.noiseOn(world, line));
    for (let turn = 60 + random.below(400); turn > 0; turn--) random.pick(noises)();
    expect(world.replay().findings, `seed ${seed}`).toEqual([]);
  }
});

test('any traffic at all can be replayed, and no message counts twice', () => {
  for (let seed = 0; seed < 5 * SEEDS; seed++) {
    const random = randomFrom(seed);
    const world = new World(3 + random.below(3), random);
    // Few sizes, places and values, so that messages are often empty, equal, forwarded or to oneself.
    const draw = () => [
      random.pick(['a', 'a:b', 'c']),
      random.pick(world.ranks),
      random.pick(world.ranks),
      random.below(3) * 2,
      random.below(4),
      random.below(3) * 2,
    ];
    const lap = Array.from({ length: 2 + random.below(14) }, draw);
    const inFlight = [];
    for (let laps = random.pick([1, 2, 3, 20]); laps > 0; laps--) {
      for (const [line, from, to, at, count, into] of lap) {
        if (random.next() < (seed % 3) / 3) world.fill(from, at, count);
        if (seed % 7 === 0 && random.next() < 0.3) world.declare(line, from, at, count);
        const receive = world.send(line, from, to, at, count);
        inFlight.push(() => receive(into));
        while (inFlight.length > (seed % 4) * random.below(2)) inFlight.shift()();
      }
    }
    const { totals, findings, hints } = world.replay();
    const counted = [...findings, ...hints].reduce((sum, { messages }) => sum + messages, 0);
    expect(counted, `seed ${seed}`).toBeLessThanOrEqual(totals.messages);
    expect(totals, `seed ${seed}`).toMatchObject({ unmatched: inFlight.length });
  }
});

test('a broadcast that each relay enters from another caller is found whole', () => {
  for (let seed = 0; seed < 2; seed++) {
    const random = randomFrom(seed);
    const world = new World(9, random);
    for (let instance = 0; instance < 6; instance++) {
      const chain = random.shuffled(world.ranks);
      world.fill(chain[0], 0, 8);
      for (let hop = 1; hop < world.size; hop++)
        world.send(hop === 1 ? 'bcast' : `bcast:${instance}-${hop}`, chain[hop - 1], chain[hop], 0, 8)(0);
    }
    const { findings } = world.replay();
    const instances = findings.reduce((sum, finding) => sum + (finding.subgroup ? 0 : finding.instances), 0);
    expect(instances, `seed ${seed}`).toEqual(6);
  }
});

test('a chain whose members keep what they received, by an unknown operator, is a hint', () => {
  const world = new World(5, randomFrom(1));
  for (let instance = 0; instance < 3; instance++) {
    for (let from = 0; from + 1 < world.size; from++) {
      world.fill(from, 0, 4);
      world.send('scan', from, from + 1, 0, 4)(8);
    }
    for (const rank of world.ranks.slice(1)) world.declare('scan:result', rank, 8, 4);
  }
  expect(world.replay()).toMatchObject({ findings: [], hints: [{ instances: 3 }] });
});
