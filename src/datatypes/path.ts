/**
 * Least-cost descriptions of a sequence of displacements, after Träff, "Optimal MPI Datatype Normalization for Vector
 * and Index-block Types" (2014).
 *
 * A path is a list of nodes, innermost first, each of which repeats all that lies inside it:
 *
 *   5 6 8   9 10 12   13 14 16    =    offset 5, idx <0 1 3>, vec 3 by 4
 *
 * A node can end only where the sequence so far is repeated throughout. The finest path, of the longest vectors and
 * the shortest index lists, ends its nodes at all such places but those inside a vector. Every other path comes from
 * it by splitting vectors and joining neighbours, so the cheapest is a shortest route over those places.
 */

/** The first index of an `idx` node is 0: the path holds the offset. */
export type PathNode = { kind: 'vec'; count: number; stride: number } | { kind: 'idx'; indices: number[] };

export interface Path {
  offset: number;
  nodes: PathNode[];
}

/** The words that a node takes. An `idx` node takes one more for each index. */
export interface Costs {
  con: number;
  vec: number;
  idx: number;
}
export const WORDS: Costs = { con: 2, vec: 4, idx: 3 };

export function vec(count: number, stride: number): PathNode {
  return { kind: 'vec', count, stride };
}

export function idx(indices: number[]): PathNode {
  return { kind: 'idx', indices };
}

export function countOf(node: PathNode): number {
  return node.kind === 'vec' ? node.count : node.indices.length;
}

export function lengthOf(nodes: PathNode[]): number {
  return nodes.reduce((length, node) => length * countOf(node), 1);
}

export function expand({ offset, nodes }: Path): number[] {
  let sequence = [offset];
  for (const node of nodes) {
    const longer: number[] = [];
    for (let i = 0; i < countOf(node); i++) {
      const start = node.kind === 'vec' ? i * node.stride : node.indices[i];
      for (const displacement of sequence) longer.push(start + displacement);
    }
    sequence = longer;
  }
  return sequence;
}

export function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

/** The shortest prefix, of `least` entries or more, that the rest repeats at other offsets and with `alike` entries. */
export function shortestRepeat(sequence: number[], least: number, alike = (_a: number, _b: number) => true): number {
  const repeats = (length: number) => {
    for (let i = length; i < sequence.length; i++) {
      const place = i % length;
      if (sequence[i] - sequence[i - place] !== sequence[place] - sequence[0] || !alike(i, place)) return false;
    }
    return true;
  };
  for (let length = least; 2 * length <= sequence.length; length++) {
    if (sequence.length % length === 0 && repeats(length)) return length;
  }
  return sequence.length;
}

/** The longest evenly strided prefix that the rest repeats: the stride may break only at multiples of its length. */
function longestVector(sequence: number[]): number {
  const stride = sequence[1] - sequence[0];
  let length = sequence.length;
  for (let i = 2; i < sequence.length && length > 1; i++) {
    if (sequence[i] - sequence[i - 1] !== stride) length = gcd(length, i);
  }
  return length;
}

function finestNodes(sequence: number[]): PathNode[] {
  if (sequence.length <= 1) return [];
  const vector = longestVector(sequence);
  const length = vector > 1 ? vector : shortestRepeat(sequence, 2);
  const node =
    vector > 1
      ? vec(length, sequence[1] - sequence[0])
      : idx(sequence.slice(0, length).map((displacement) => displacement - sequence[0]));
  return [node, ...finestNodes(sequence.filter((_, i) => i % length === 0))];
}

/** The finest path for the same sequence. Only the index lists are read, so the sequence may be of any length. */
export function refine(nodes: PathNode[]): PathNode[] {
  const finest: PathNode[] = [];
  for (const node of nodes.flatMap((each) => (each.kind === 'idx' ? finestNodes(each.indices) : [each]))) {
    const inner = finest.at(-1);
    if (node.kind === 'vec' && inner?.kind === 'vec' && node.stride === inner.count * inner.stride) {
      finest[finest.length - 1] = vec(inner.count * node.count, inner.stride);
    } else if (countOf(node) > 1) {
      finest.push(node);
    }
  }
  return finest;
}

/** A place where a node can end: after the first `part` repetitions of a node of the finest path. */
interface Cut {
  node: number;
  part: number;
}

/**
 * A split pays only if all its parts go into index lists and so save the vector. A part of p adds p - 1 indices or
 * more, which is at least log2(p), so a vector of 2^cost or longer is never split.
 */
function cutsOf(finest: PathNode[], costs: Costs): Cut[] {
  const cuts = finest.flatMap((node, position) => {
    const parts = [1];
    for (let part = 2; node.kind === 'vec' && node.count < 2 ** costs.vec && part < node.count; part++) {
      if (node.count % part === 0) parts.push(part);
    }
    return parts.map((part) => ({ node: position, part }));
  });
  return [...cuts, { node: finest.length, part: 1 }];
}

function between(finest: PathNode[], from: Cut, to: Cut): PathNode[] {
  return finest.slice(from.node, to.part > 1 ? to.node + 1 : to.node).map((node, i) => {
    if (node.kind === 'idx') return node;
    const begin = i === 0 ? from.part : 1;
    const end = from.node + i === to.node ? to.part : node.count;
    return vec(end / begin, node.stride * begin);
  });
}

/** An innermost vector of adjacent elements, `unit` apart, is the leaf's own count and costs nothing more. */
function vectorCost(node: PathNode, isInnermost: boolean, unit: number, costs: Costs): number {
  return isInnermost && node.kind === 'vec' && node.stride === unit ? 0 : costs.vec;
}

/** Any index list can take the offset in; without one, it needs a list of its own. */
export function pathCost({ offset, nodes }: Path, unit = 1, costs = WORDS): number {
  const hasList = nodes.some((node) => node.kind === 'idx');
  return nodes.reduce(
    (sum, node, i) => sum + (node.kind === 'idx' ? costs.idx + countOf(node) : vectorCost(node, i === 0, unit, costs)),
    costs.con + (offset === 0 || hasList ? 0 : costs.idx + 1),
  );
}

interface Route {
  cost: number;
  steps: { nodes: PathNode[]; asList: boolean }[];
}

/** The least-cost path for the same sequence, whose adjacent elements are `unit` apart. */
export function normalize({ offset, nodes }: Path, unit = 1, costs = WORDS): Path {
  const finest = refine(nodes);
  const cuts = cutsOf(finest, costs);
  const none: Route = { cost: Number.POSITIVE_INFINITY, steps: [] };
  // The cheapest route to each cut, by whether it has an index list yet.
  const routes = cuts.map((_, i) => ({ plain: i === 0 ? { cost: 0, steps: [] } : none, listed: none }));
  cuts.forEach((to, end) => {
    cuts.slice(0, end).forEach((from, start) => {
      if (from.node === to.node && to.part % from.part !== 0) return;
      const spanned = between(finest, from, to);
      for (const state of ['plain', 'listed'] as const) {
        const offer = (asList: boolean, price: number) => {
          const { cost, steps } = routes[start][state];
          const reached = asList ? 'listed' : state;
          if (cost + price >= routes[end][reached].cost) return;
          routes[end][reached] = { cost: cost + price, steps: [...steps, { nodes: spanned, asList }] };
        };
        if (spanned.length === 1 && spanned[0].kind === 'vec') {
          offer(false, vectorCost(spanned[0], start === 0, unit, costs));
        }
        offer(true, costs.idx + lengthOf(spanned));
      }
    });
  });
  const { plain, listed } = routes[cuts.length - 1];
  const best = plain.cost + (offset === 0 ? 0 : costs.idx + 1) <= listed.cost ? plain : listed;
  return {
    offset,
    nodes: best.steps.map((step) => (step.asList ? idx(expand({ offset: 0, nodes: step.nodes })) : step.nodes[0])),
  };
}

export function pathOf(displacements: number[]): Path {
  const offset = displacements[0];
  return { offset, nodes: [idx(displacements.map((displacement) => displacement - offset))] };
}

/** The least-cost path for a sequence of one or more displacements. */
export function reconstruct(displacements: number[], unit = 1, costs = WORDS): Path {
  return normalize(pathOf(displacements), unit, costs);
}
