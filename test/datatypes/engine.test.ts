/** The hook's datatype engine against MPI_Pack, and the way from its definitions back to code that MPI runs. */
import { join } from 'node:path';
import CRC32 from 'crc-32';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildDatatype } from '../../src/datatypes/build.js';
import { readDefinition } from '../../src/datatypes/definition.js';
import { printType } from '../../src/datatypes/print.js';
import { simplify } from '../../src/datatypes/simplify.js';
import { outline } from '../../src/datatypes/tree.js';
import { MPIS, scratchDirectory } from '../support/mpi.js';
import { buildWithEngine, PATTERN, packWith, REACH } from './programs.js';
import { Random } from './random.js';
import { typemapOf } from './typemap.js';

const directory = scratchDirectory();
const engines = {};

beforeAll(async () => {
  const build = async (mpi) => {
    engines[mpi] = await buildWithEngine(['random_types', 'engine_cases'], join(directory, mpi), mpi);
  };
  await Promise.all(MPIS.map(build));
});

async function randomTypes(mpi, seed, types, shown, env) {
  const [implementation, ...lines] = await engines[mpi]('random_types', [seed, types, shown].map(String), env);
  const parsed = lines.map((line) => JSON.parse(line));
  return {
    implementation,
    shown: parsed.map((each) => ({ ...each, type: { definition: JSON.stringify(each.type) } })),
  };
}

function packedByTypemap(tree, count) {
  const typemap = typemapOf(tree);
  let packed = '';
  for (let copy = 0, start = REACH; copy < count; copy++, start += tree.bounds.extent) {
    for (const [, offset, size] of typemap) packed += PATTERN.toString('hex', start + offset, start + offset + size);
  }
  return packed;
}

test.each(['isal', ...(process.arch === 'x64' ? ['clmul'] : []), 'zlib', 'builtin'])(
  'the CRC from %s is that of crc-32',
  async (name) => {
    const { implementation, shown } = await randomTypes('mpich', 4, 300, 150, { COLLFIND_CRC: name });
    expect(implementation).toBe(name);
    expect(shown).toHaveLength(150);
    expect(shown.map(({ crc }) => crc)).toEqual(shown.map(({ packed }) => CRC32.buf(Buffer.from(packed, 'hex')) >>> 0));
  },
);

describe.each(MPIS)('on %s, under the sanitizers', (mpi) => {
  let samples = [];

  beforeAll(async () => {
    const { shown } = await randomTypes(mpi, 1, 200, 200);
    samples = shown.map((sample) => ({ ...sample, tree: readDefinition(sample.type).tree }));
  });

  test('1,000 random nested types, also cut short, have the CRC, samples and signature of what MPI packs', async () => {
    expect(await randomTypes(mpi, 2, 1000, 0)).toEqual({ implementation: 'isal', shown: [] });
  });

  test('memory is bounded, also for a vector of 10^8, and definitions are short', async () => {
    const lines = (await engines[mpi]('engine_cases', [], { COLLFIND_CRC: mpi === 'mpich' ? 'isal' : 'clmul' })).map(
      (line) => /^(\w+) (.*)/.exec(line),
    );
    const types = Object.fromEntries(lines.map(([, name, definition]) => [name, readDefinition({ definition })]));
    expect(types).toMatchObject({
      pair: { signature: 'MPI_DOUBLE, MPI_INT' },
      addresses: { shifted: true, tree: { displacements: [0, 80] } },
      long: { signature: '100000000 x MPI_DOUBLE', tree: { count: 10 ** 8 } },
      repeated: { signature: '5 x (3 x MPI_INT, MPI_DOUBLE)' },
      irregular: { combiner: 'indexed_block', tree: null },
      f90_vector: { tree: { type: { combiner: 'f90_real', precision: 15 } } },
      unknown: { signature: 'unknown', tree: null },
    });
    expect(outline(simplify(types.regular.tree))).toBe('vector(MPI_BYTE)');
    expect(types.periodic.tree.displacements.slice(-3)).toEqual([3 * 99997 + 9990, 3 * 99998 + 9992, 3 * 99999 + 9990]);
  });

  test('a definition, and its simplest form, have the typemap that MPI packs by', () => {
    expect(samples.length).toBeGreaterThan(150);
    for (const { type, tree, count, packed } of samples) {
      expect(packedByTypemap(tree, count) === packed, type.definition).toBe(true);
      expect(typemapOf(simplify(tree)).join() === typemapOf(tree).join(), type.definition).toBe(true);
    }
  });

  // Debian's mpi4py is built for Open MPI.
  test.each(['c', 'fortran', ...(mpi === 'openmpi' ? ['python'] : [])])(
    'suggestions in %s run, and pack the same bytes',
    async (language) => {
      const random = new Random(5);
      const cases = [];
      for (const { type, tree, count, packed } of samples.slice(0, language === 'c' ? 150 : 40)) {
        const expected = { ...tree.bounds, packed };
        if (tree.size === 0) continue;
        cases.push({ code: printType(tree, language, 'newtype'), count, expected });
        cases.push({ code: buildDatatype(type, { language, name: 'newtype' }), count, expected });
      }
      for (let i = 0; i < 30; i++) {
        const tree = random.roundaboutType(1 + (i % 2));
        const expected = { ...tree.bounds, packed: packedByTypemap(tree, 2) };
        cases.push({ code: printType(simplify(tree), language, 'newtype'), count: 2, expected });
      }
      const results = await packWith(cases, language, directory, mpi);
      for (const [i, { code, expected }] of cases.entries()) {
        expect(results[i], code.statements.join('\n')).toEqual(expected);
      }
    },
  );
});
