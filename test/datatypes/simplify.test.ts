import { describe, expect, test } from 'vitest';
import { buildDatatype } from '../../src/datatypes/build.js';
import { contiguous, equalBlocks, strided, unequalBlocks, withBounds } from '../../src/datatypes/constructors.js';
import { costOf } from '../../src/datatypes/cost.js';
import { readDefinition } from '../../src/datatypes/definition.js';
import { treeOf } from '../../src/datatypes/layout.js';
import { WORDS } from '../../src/datatypes/path.js';
import { firstByte, layoutOf, moved, simplify } from '../../src/datatypes/simplify.js';
import { outline } from '../../src/datatypes/tree.js';
import { leastCost } from './brute-force.js';
import { CHAR, DOUBLE, INT, Random } from './random.js';
import { typemapOf } from './typemap.js';

const range = (length, at) => Array.from({ length }, (_, i) => at(i));

test('nested vector and index-block types reach the brute-force optimum', () => {
  const random = new Random(1);
  for (let i = 0; i < 800; i++) {
    const tree = random.pathType(120);
    const best = treeOf(layoutOf(tree));
    const typemap = typemapOf(tree);
    expect(typemapOf(best).join()).toBe(typemap.join());
    const optimum = leastCost(
      typemap.map(([, displacement]) => displacement / 4),
      WORDS,
    );
    // Unequal blocks lie outside the paper's model, and are only chosen to beat it.
    if (/(indexed|struct)\(/.test(outline(best))) expect(costOf(best)).toBeLessThan(optimum);
    else expect(costOf(best), JSON.stringify(tree)).toBe(optimum);
  }
});

test('lists of unequal blocks keep their typemap and bounds, and mostly get cheaper', () => {
  const random = new Random(2);
  let cheaper = 0;
  for (let i = 0; i < 200; i++) {
    const tree = random.roundaboutType(1 + (i % 2));
    const [simplest, typemap] = [simplify(tree), typemapOf(tree)];
    expect(typemapOf(simplest).join()).toBe(typemap.join());
    expect(simplest.bounds).toEqual(tree.bounds);
    expect(firstByte(tree)).toBe(typemap[0][1]);
    const back = typemapOf(moved(tree, 24)).map(([name, displacement, size]) => [name, displacement - 24, size]);
    expect(back.join()).toBe(typemap.join());
    if (simplest === tree) continue;
    expect(costOf(simplest)).toBeLessThan(costOf(tree));
    cheaper++;
  }
  expect(cheaper).toBeGreaterThan(120);
});

const pair = (offset) => [
  { type: INT, length: 1, offset },
  { type: DOUBLE, length: 1, offset: offset + 8 },
];
const doubles = (count, block) => unequalBlocks(range(count, (i) => ({ type: DOUBLE, ...block(i) })));

test.each([
  ['a listed column', doubles(50, (i) => ({ length: 1, offset: 800 * i })), 'vector(MPI_DOUBLE)'],
  ['blocks that touch', doubles(9, (i) => ({ length: i + 1, offset: 4 * i * (i + 1) })), 'contiguous(MPI_DOUBLE)'],
  ['a vector without gaps', strided(DOUBLE, 10, 4, 32), 'contiguous(MPI_DOUBLE)'],
  ['equal lengths', doubles(9, (i) => ({ length: 2, offset: 24 * i * i })), 'indexed_block(MPI_DOUBLE)'],
  [
    'long runs listed one by one',
    equalBlocks(
      INT,
      1,
      range(61, (i) => 4 * i + (i > 20 ? 400 : 0)),
    ),
    'indexed(MPI_INT)',
  ],
  [
    'a panel and a trailer',
    doubles(41, (i) => (i < 40 ? { length: 160, offset: 1600 * i } : { length: 1641, offset: -80000 })),
    'resized(struct(vector(MPI_DOUBLE), MPI_DOUBLE))',
  ],
  [
    'the rim of a matrix',
    equalBlocks(
      INT,
      1,
      range(900, (i) => 4 * i).filter((_, i) => [i % 30, Math.floor(i / 30)].some((at) => at % 29 === 0)),
    ),
    'resized(struct(MPI_INT, vector(MPI_INT)))',
  ],
  [
    'an array of structs, field by field',
    withBounds(unequalBlocks(range(20, (i) => pair(16 * i)).flat()), { lowerBound: 0, extent: 320 }),
    'resized(hvector(struct(MPI_INT, MPI_DOUBLE)))',
  ],
])('%s', (_, tree, expected) => {
  expect(outline(simplify(tree))).toBe(expected);
});

test.each([
  ['a vector', strided(DOUBLE, 10, 4, 80)],
  ['a resized column', withBounds(strided(DOUBLE, 10, 1, 80), { lowerBound: 0, extent: 8 })],
  ['a triangle', doubles(9, (i) => ({ length: i + 1, offset: 80 * i }))],
  ['a resized struct', withBounds(unequalBlocks(pair(0)), { lowerBound: 0, extent: 16 })],
])('%s is left as it is', (_, tree) => {
  expect(simplify(tree)).toBe(tree);
});

describe('large types are never expanded', () => {
  test('10^13 elements in nested vectors', () => {
    const plane = strided(strided(CHAR, 10 ** 4, 1, 2), 10 ** 5, 1, 2 * 10 ** 4);
    const bounds = { lowerBound: 0, extent: 10 ** 14 };
    const { type } = simplify(withBounds(strided(plane, 10 ** 4, 1, 10 ** 10), bounds));
    expect(type).toMatchObject({ count: 10 ** 4, stride: 10 ** 10, type: { count: 10 ** 9, stride: 2, type: CHAR } });
  });

  test('a struct of two vectors of 10^9', () => {
    const half = strided(CHAR, 10 ** 9, 1, 2);
    const fields = [0, 2 * 10 ** 9 + 8].map((offset) => ({ type: contiguous({ ...half }, 1), length: 1, offset }));
    expect(outline(simplify(unequalBlocks(fields)))).toBe('hvector(vector(MPI_CHAR))');
  });

  test('structs of 100 fields, six deep, and of two fields, 45 deep', () => {
    for (const [fields, depth] of [
      [100, 6],
      [2, 45],
    ]) {
      let tree = CHAR;
      for (let level = 0; level < depth; level++) {
        const pitch = tree.bounds.extent + 8;
        const blocks = range(fields, (i) => ({ type: i % 2 ? INT : tree, length: 1, offset: i * pitch }));
        tree = withBounds(unequalBlocks(blocks), { lowerBound: 0, extent: fields * pitch });
      }
      expect(simplify(tree)).toMatchObject({ size: tree.size, bounds: tree.bounds });
      expect(simplify(tree) === tree).toBe(fields === 2);
    }
  });

  test('a form whose count would not fit an int is not suggested', () => {
    const tree = contiguous(contiguous(strided(CHAR, 2 ** 10, 1, 1), 2 ** 10), 2 ** 20);
    expect(simplify(tree)).toBe(tree);
  });
});

describe('a definition', () => {
  const int = { combiner: 'named', name: 'MPI_INT', size: 4, lowerBound: 0, extent: 4 };
  const listed = { combiner: 'indexed_block', size: 32, lowerBound: 0, extent: 92, blockLength: 1, type: int };
  const typeOf = (tree) => ({ definition: JSON.stringify({ tree }) });

  test('has lists of numbers, runs and repeats', () => {
    const { tree } = readDefinition(
      typeOf({ ...listed, displacements: [[0, 3, 2], 7, { period: 4, step: 15, length: 8 }] }),
    );
    expect(tree.displacements).toEqual([0, 2, 4, 7, 15, 17, 19, 22]);
  });

  test.each([
    ['code in a name', { ...int, name: 'MPI_INT); system("id"' }],
    ['code in a number', { ...listed, displacements: [[0, 7, 1], '1}; //'] }],
    ['an endless run', { ...listed, displacements: [[0, 2 ** 40, 1]] }],
    ['an endless repeat', { ...listed, displacements: [0, { period: 1, step: 1, length: 2 ** 40 }] }],
    ['a repeat of nothing', { ...listed, displacements: [{ period: 2, step: 1, length: 8 }] }],
    ['a wrong size', { ...listed, displacements: [] }],
    ['an unknown constructor', { ...int, combiner: 'spiral' }],
    ['no tree', null],
  ])('with %s gives no code', (_, tree) => {
    expect(buildDatatype(typeOf(tree), { language: 'c', name: 'type' })).toBeNull();
  });
});
