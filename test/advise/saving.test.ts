import { describe, expect, test } from 'vitest';
import { DEFAULT_MACHINE } from '../../src/advise/machine/machine.ts';
import { candidateIn, generate } from './generated.ts';

const MICROSECOND = 1e-6;
const machineWith = (fields) => ({ machine: { ...DEFAULT_MACHINE, ...fields } });

describe('the model', () => {
  const network = { latencySeconds: 2, overheadSeconds: 1, gapSeconds: 3, bytesPerSecond: Infinity };

  test.each([
    ['linearBcast', 3, {}, 7],
    ['linearBcast', 3, { gapSeconds: 0 }, 5],
    ['linearBcast', 3, { bytesPerSecond: 8 }, 7 + 2 * 4],
    ['chainBcast', 5, {}, 4 * 4],
    ['chainBcast', 5, { bytesPerSecond: 8 }, 4 * 8],
    ['linearGather', 5, {}, 4 + 3 * 3],
    // With no eager messages, each piece leaves only when the root has taken the one before.
    ['linearGather', 5, { eagerBytes: 0, gapSeconds: 0 }, 4 + 3 * 3],
    ['linearGather', 5, { gapSeconds: 0 }, 4 + 3 * 1],
    ['ringAllgather', 5, {}, 4 * 4],
    ['chainBcast', 5, { handshakeSeconds: 10 }, 4 * 4],
    ['chainBcast', 5, { handshakeSeconds: 10, eagerBytes: 0 }, 4 * 14],
  ])('times %s on %i ranks with %o as LogGP does on paper', async (shape, size, fields, seconds) => {
    const { model } = await candidateIn(generate(shape, size), machineWith({ ...network, ...fields }));
    expect(model.handWrittenSeconds).toBe(3 * seconds);
  });

  test('gets past blocking sends that the recorded MPI buffered, and the modelled one would not', async () => {
    const { model } = await candidateIn(generate('ringAllgather', 5), machineWith({ ...network, eagerBytes: 0 }));
    expect(model.handWrittenSeconds).toBe(3 * 4 * 4);
  });

  test('saves the difference to the best algorithm, in every call', async () => {
    const candidate = await candidateIn(generate('linearBcast', 16, { calls: 10 }));
    const message = 2 * MICROSECOND + 32 / 1e10;
    expect(candidate.model).toMatchObject({ algorithm: 'binomial tree', shape: 'star', alreadyOptimal: false });
    expect(candidate.estimatedSavingSeconds / (10 * (15 - 4) * message)).toBeCloseTo(1, 4);
    expect(candidate.estimatedSavingShare).toBeCloseTo(candidate.estimatedSavingSeconds, 6);
  });

  test('prefers another algorithm for a long message', async () => {
    const world = generate('binomialBcast', 16, { count: 500 });
    const { model } = await candidateIn(world, machineWith({ bytesPerSecond: 1e7 }));
    expect(model).toMatchObject({ algorithm: 'scatter and allgather', alreadyOptimal: false });
  });

  test("uses a collective's calibrated time, unless ranks shared cores", async () => {
    const collectives = [{ collective: 'MPI_Bcast', ranks: 16, bytes: 32, seconds: 20 * MICROSECOND }];
    const timeWith = async (fields) =>
      (await candidateIn(generate('linearBcast', 16), machineWith(fields))).model.collectiveSeconds;
    expect((await timeWith({ collectives })) / MICROSECOND).toBeCloseTo(3 * 20);
    expect(await timeWith({ collectives, oversubscribed: true })).toBe(await timeWith({}));
  });
});

describe('a standard algorithm is already optimal', () => {
  test.each(['binomialBcast', 'doublingAllreduce', 'doublingScan'])('%s', async (shape) => {
    for (const size of [8, 9, 11, 14, 16, 23]) {
      const { model, estimatedSavingSeconds } = await candidateIn(generate(shape, size));
      expect([size, model.alreadyOptimal, estimatedSavingSeconds]).toEqual([size, true, 0]);
      expect(model.summary).toMatch(/already optimal: the gain is simpler code/);
    }
  });

  test.each([4, 5, 6, 7])('also on %i ranks, too few to project from', async (size) => {
    for (const shape of ['binomialBcast', 'doublingAllreduce']) {
      expect((await candidateIn(generate(shape, size))).model.alreadyOptimal, shape).toBe(true);
    }
  });

  test('but a ring only while it is short', async () => {
    const { model } = await candidateIn(
      generate('ringAllgather', 4, { count: 500 }),
      machineWith({ bytesPerSecond: 1e8 }),
    );
    expect(model.summary).toMatch(/already optimal at this size.* faster from \d+ ranks/);
  });
});

describe('a projection', () => {
  test.each(['linearBcast', 'chainBcast', 'binomialBcast', 'binaryBcast', 'linearGather', 'ringAllgather'])(
    'of %s from 16 ranks is within a third of what a run on 64 gives',
    async (shape) => {
      const { projection } = await candidateIn(generate(shape, 16), { atRanks: 64 });
      const { estimatedSavingSeconds: actual } = await candidateIn(generate(shape, 64));
      expect(projection).toMatchObject({ ranks: 64, groupSize: 64 });
      expect(Math.abs(projection.savingSeconds - actual)).toBeLessThanOrEqual(actual / 3);
    },
  );

  test('leaves the recorded saving alone, and is on the curve', async () => {
    const world = generate('linearBcast', 8);
    const [plain, projected] = [await candidateIn(world), await candidateIn(world, { atRanks: 100 })];
    expect(plain.projection).toBeNull();
    expect(projected.estimatedSavingSeconds).toBe(plain.estimatedSavingSeconds);
    expect(projected.savingCurve[0]).toEqual({ ranks: 8, groupSize: 8, savingSeconds: plain.estimatedSavingSeconds });
    expect(projected.savingCurve).toContainEqual(projected.projection);
  });
});

test.each([
  ['linearBcast', {}, []],
  ['linearBcast', { sameData: true }, [/^Repeated data: 2 of 3 instances/]],
  ['linearGather', {}, []],
  ['scatterFromOneBuffer', {}, [/^More memory: .* 256 B on the root, where one piece is 32 B/]],
  ['doublingAllreduce', {}, [/^Rounding: this is a floating-point sum/]],
  ['doublingMaximum', {}, []],
])('the cautions of %s with %o', async (shape, options, patterns) => {
  const { cautions } = await candidateIn(generate(shape, 8, options));
  expect(cautions).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
});
