/** Random schedules. Each runs one instance in a World, and calls `noise` wherever other traffic may come between. */

const DATA = 0;
const RESULT = 2048;
const INBOX = 4096;
const NOISE = 6144;

/** Returns a function that now and then sends random data between two random ranks. */
export function noiseOn(world, line) {
  const { random } = world;
  return () => {
    while (random.next() < 0.25) {
      const [from, to] = random.shuffled(world.ranks);
      const count = 1 + random.below(24);
      world.fill(from, NOISE, count);
      world.send(line, from, to, NOISE, count)(NOISE + 64);
    }
  };
}

/** Edges from parent to child, parents first. Anything from a chain to a star. */
export function randomTree({ random }, members) {
  const reach = random.pick([1, 2, 3, members.length]);
  const isBushy = random.next() < 0.5;
  return members.slice(1).map((child, at) => {
    const steps = random.below(Math.min(reach, at + 1));
    return [members[isBushy ? steps : at - steps], child];
  });
}

/** A tree in which someone has two children, and someone relays. */
export function branchingTree(world, members) {
  for (;;) {
    const edges = randomTree(world, members);
    const parents = new Set(edges.map(([parent]) => parent)).size;
    if (parents > 1 && parents < edges.length) return edges;
  }
}

/** `alteredHop` has one byte changed in what it sends. */
export function bcast(world, noise, edges, count, { line = 'bcast', at = DATA, alteredHop = -1, isFresh = true } = {}) {
  if (isFresh) world.fill(edges[0][0], at, count);
  edges.forEach(([parent, child], hop) => {
    noise();
    const bytes = new Uint8Array(world.memory[parent].buffer, 8 * at, 8 * count);
    const altered = world.random.below(8 * count);
    if (hop === alteredHop) bytes[altered] ^= 1;
    const receive = world.send(line, parent, child, at, count);
    if (hop === alteredHop) bytes[altered] ^= 1;
    receive(at);
  });
}

/** Splits the ranks into runs, again and again, so that each subtree's pieces lie together. Rank 0 is the root. */
export function rangeTree({ random }, first, end) {
  const edges = [];
  const subtrees = [];
  for (let rest = end; rest > first + 1; ) {
    const child = first + 1 + random.below(rest - first - 1);
    edges.push({ parent: first, child, end: rest });
    subtrees.push(...rangeTree({ random }, child, rest));
    rest = child;
  }
  return [...edges, ...subtrees];
}

export function scatter(world, noise, edges, offsets) {
  world.fill(0, DATA, offsets.at(-1));
  for (const { parent, child, end } of edges) {
    noise();
    world.send('scatter', parent, child, DATA + offsets[child], offsets[end] - offsets[child])(DATA + offsets[child]);
  }
}

export function gather(world, noise, edges, offsets) {
  for (const rank of world.ranks) world.fill(rank, DATA + offsets[rank], offsets[rank + 1] - offsets[rank]);
  for (const { parent, child, end } of edges.toReversed()) {
    noise();
    world.send('gather', child, parent, DATA + offsets[child], offsets[end] - offsets[child])(DATA + offsets[child]);
  }
}

/** Each piece spreads along a random tree of its own, and the trees take random turns. */
export function allgather(world, noise, trees, offsets, turns) {
  for (const rank of world.ranks) world.fill(rank, DATA + offsets[rank], offsets[rank + 1] - offsets[rank]);
  const done = world.ranks.map(() => 0);
  for (const owner of turns) {
    noise();
    const [from, to] = trees[owner][done[owner]++];
    world.send(
      'allgather',
      from,
      to,
      DATA + offsets[owner],
      offsets[owner + 1] - offsets[owner],
    )(DATA + offsets[owner]);
  }
}

/** Every pair once, in any order, with any number of messages in flight. */
export function alltoall(world, noise, countOf) {
  const { ranks, random } = world;
  const before = (end, count) => ranks.slice(0, end).reduce((total, rank) => total + count(rank), 0);
  for (const rank of ranks)
    world.fill(
      rank,
      DATA,
      before(ranks.length, (to) => countOf(rank, to)),
    );
  const inFlight = [];
  for (const [from, to] of random.shuffled(ranks.flatMap((from) => ranks.map((to) => [from, to])))) {
    if (from === to) continue;
    noise();
    const receive = world.send(
      'alltoall',
      from,
      to,
      DATA + before(to, (peer) => countOf(from, peer)),
      countOf(from, to),
    );
    inFlight.push(() => receive(RESULT + before(from, (peer) => countOf(peer, to))));
    while (inFlight.length > 0 && random.next() < 0.5) inFlight.splice(random.below(inFlight.length), 1)[0]();
  }
  for (const receive of inFlight) receive();
}

function combine(world, rank, at, count, operator) {
  const memory = world.memory[rank];
  for (let i = 0; i < count; i++) memory[at + i] = operator(memory[at + i], memory[INBOX + i]);
}

export function reduce(world, noise, edges, count, operator, line = 'reduce') {
  for (const rank of world.ranks) {
    world.fill(rank, DATA, count);
    if (operator.isDeclared) world.declare(line, rank, DATA, count);
  }
  for (const [parent, child] of edges.toReversed()) {
    if (!operator.isDeclared) noise();
    world.send(line, child, parent, DATA, count)(INBOX);
    combine(world, parent, DATA, count, operator.apply);
  }
  noise();
}

/** In each step every rank sends its running result to `targetOf(rank, step)`, if there is such a rank. */
export function doubling(world, noise, line, steps, targetOf, count, operator) {
  for (const rank of world.ranks) world.fill(rank, DATA, count);
  for (const step of steps) {
    noise();
    const senders = world.ranks.filter((rank) => targetOf(rank, step) < world.size);
    const receives = senders.map((rank) => [
      targetOf(rank, step),
      world.send(line, rank, targetOf(rank, step), DATA, count),
    ]);
    noise();
    for (const [rank, receive] of receives) {
      receive(INBOX);
      combine(world, rank, DATA, count, operator.apply);
    }
  }
}

/** Partial sums go round a ring whose ranks are in any order. */
export function reduceScatter(world, noise, ring, offsets) {
  const { size } = world;
  const countOf = (owner) => offsets[owner + 1] - offsets[owner];
  for (const rank of ring) world.fill(rank, DATA, offsets.at(-1));
  for (let step = 1; step < size; step++) {
    noise();
    const ownerAt = (place) => ring[(place - step + size) % size];
    const receives = ring.map((rank, place) =>
      world.send(
        'reduce_scatter',
        rank,
        ring[(place + 1) % size],
        DATA + offsets[ownerAt(place)],
        countOf(ownerAt(place)),
      ),
    );
    receives.forEach((receive, place) => {
      receive(INBOX);
      combine(
        world,
        ring[(place + 1) % size],
        DATA + offsets[ownerAt(place)],
        countOf(ownerAt(place)),
        (a, b) => a + b,
      );
    });
  }
}

/** In along one tree, and out along another. */
export function barrier(world, noise, inwards, outwards) {
  for (const [parent, child] of inwards.toReversed()) {
    noise();
    world.send('barrier:in', child, parent, DATA, 0)(DATA);
  }
  for (const [parent, child] of outwards) {
    noise();
    world.send('barrier:out', parent, child, DATA, 0)(DATA);
  }
}
