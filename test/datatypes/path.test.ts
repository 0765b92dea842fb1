/** Träff, "Optimal MPI Datatype Normalization for Vector and Index-block Types" (2014). */
import { describe, expect, test } from 'vitest';
import { expand, idx, normalize, pathCost, reconstruct, refine, vec, WORDS } from '../../src/datatypes/path.js';
import { leastCost } from './brute-force.js';
import { Random } from './random.js';

describe("the paper's examples", () => {
  // The paper prints this sequence with a 17 after the 15, which its own description of it does not produce.
  test('three vectors at 2, 9 and 1', () => {
    const sequence = [2, 4, 6, 8, 9, 11, 13, 15, 1, 3, 5, 7];
    expect(reconstruct(sequence)).toEqual({ offset: 2, nodes: [vec(4, 2), idx([0, 7, -1])] });
  });

  test('a vector of index lists, moved by 5', () => {
    const sequence = [5, 6, 8, 9, 10, 12, 13, 14, 16];
    const printed = { offset: 5, nodes: [idx([0, 1, 3]), vec(3, 4)] };
    expect(expand(printed)).toEqual(sequence);
    expect(refine([idx(sequence.map((displacement) => displacement - 5))])).toEqual(printed.nodes);
    expect(pathCost(reconstruct(sequence))).toBe(pathCost(printed));
  });
});

describe('table 2', () => {
  const [inner, outer] = [idx([0, 2, 7]), idx([0, 100, 350])];
  const columns = [
    [inner, vec(2, 10), vec(2, 20), outer],
    [inner, vec(4, 10), outer],
    [idx([0, 2, 7, 10, 12, 17]), idx([0, 20, 100, 120, 350, 370])],
  ].map((nodes) => ({ offset: 0, nodes }));

  // The table is of partial paths, which have no leaf.
  test.each([
    { costs: { con: 0, idx: 3, vec: 4 }, printed: [20, 16, 18], best: 1 },
    { costs: { con: 0, idx: 10, vec: 10 }, printed: [46, 36, 32], best: 2 },
  ])('costs $printed', ({ costs, printed, best }) => {
    expect(columns.map((path) => pathCost(path, 1, costs))).toEqual(printed);
    for (const path of columns) {
      expect(normalize(path, 1, costs)).toEqual(columns[best]);
      expect(reconstruct(expand(path), 1, costs)).toEqual(columns[best]);
    }
  });
});

describe('the least-cost path', () => {
  function expectOptimal(found, sequence, costs) {
    const context = JSON.stringify({ sequence, costs });
    expect(expand(found).join(), context).toBe(sequence.join());
    expect(pathCost(found, 1, costs), context).toBe(leastCost(sequence, costs));
  }

  test('keeps the sequence and equals brute force, for random paths and costs', () => {
    const random = new Random(2014);
    for (let i = 0; i < 1500; i++) {
      const costs = i % 2 ? WORDS : { con: 2, idx: random.between(0, 12), vec: random.between(1, 30) };
      const path = random.path(150);
      expectOptimal(normalize(path, 1, costs), expand(path), costs);
      expectOptimal(reconstruct(expand(path), 1, costs), expand(path), costs);
    }
  });

  test('equals brute force for every sequence of eight with steps of 1, 2 or 5', () => {
    for (let code = 0; code < 3 ** 7; code++) {
      const sequence = [code % 2];
      for (const digit of code.toString(3).padStart(7, '0')) sequence.push(sequence.at(-1) + [1, 2, 5][digit]);
      expectOptimal(reconstruct(sequence), sequence, WORDS);
    }
  });

  test('of 10^15 displacements is found without them', () => {
    const nodes = [idx([0, 2, 4]), vec(10 ** 8, 6), vec(10 ** 7, 10 ** 9)];
    expect(normalize({ offset: 0, nodes }).nodes).toEqual([vec(3 * 10 ** 8, 2), vec(10 ** 7, 10 ** 9)]);
  });
});
