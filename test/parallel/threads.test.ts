import { describe, expect, test } from 'vitest';
import { CollfindError } from '../../src/errors.ts';
import { runOnThreads, wholeTeam } from '../../src/parallel/threads.ts';

const module = new URL('tasks.js', import.meta.url).href;
const run = (size, input, options = {}) =>
  runOnThreads({ module, input }, wholeTeam(size), { keepThreads: true, ...options });

describe('a team of threads', () => {
  test.each([1, 2, 5, 12])('of %i delivers every buffer, round after round', async (size) => {
    expect(await run(size, ['rounds', 20])).toEqual(Array(size).fill(20 * size));
  });

  test.each([true, false])('deals slabs that grow, shrink and run out (in shared memory: %s)', async (sharesMemory) => {
    const rounds = [5, 700, 0, 20, 3000].map((rows, round) => ({ rows, receivers: round < 4 ? 3 : 2 }));
    const slabs = await run(3, ['slabs', { rounds, sharesMemory }]);
    expect(slabs.map((taken) => taken.flat().sort())).toEqual([...Array(4).fill([0, 1, 2]), [0, 1]]);
  });

  test('lets a thread take the slabs of those that are late', async () => {
    const rounds = Array(2).fill({ rows: 20, receivers: 3 });
    const slabs = await run(3, ['slabs', { rounds, sharesMemory: true, late: [0, 2] }]);
    expect(slabs).toEqual(Array(2).fill([[], [1, 2, 0], []]));
  });

  test('detaches no buffer, which would slow every typed array of the thread', async () => {
    expect(await run(3, ['kept'])).toEqual([1000, 1000, 1000]);
  });

  test('delivers shared, unaligned and pooled views, aligned', async () => {
    expect(await run(3, ['awkward'])).toEqual(Array(4).fill([0, 1, 2].map((from) => [0, from])));
  });

  test('reports progress that rises to 1', async () => {
    const shares = [];
    await run(3, ['rounds', 10], { onProgress: (share) => shares.push(share) });
    expect(shares).toEqual(shares.toSorted((a, b) => a - b));
    expect(shares).toHaveLength(30);
    expect(shares.at(-1)).toBe(1);
  });

  test('runs two tasks at once', async () => {
    const results = await Promise.all([run(2, ['rounds', 9]), run(2, ['rounds', 4])]);
    expect(results.flat()).toEqual([18, 18, 8, 8]);
  });
});

describe('when a member goes wrong', () => {
  test('its CollfindError arrives as it was', async () => {
    const error = await run(3, ['fail', 'advice']).catch((error) => error);
    expect(error).toBeInstanceOf(CollfindError);
    expect(error).toMatchObject({
      code: 'DAMAGED_TRACE',
      message: 'run.db is damaged.',
      suggestions: ['Record it again.'],
    });
  });

  test('a bug keeps its stack', async () => {
    const error = await run(3, ['fail', 'bug']).catch((error) => error);
    expect(error).not.toBeInstanceOf(CollfindError);
    expect(error.stack).toMatch(/TypeError: A bug.*tasks\.js/s);
  });

  test.each([
    ['exit', /ended before its work was done/],
    ['return', /finished while others waited/],
  ])('an early %s is an error, not a hang', async (how, message) => {
    await expect(run(3, ['fail', how])).rejects.toThrow(message);
    expect(await run(3, ['rounds', 1])).toEqual([3, 3, 3]);
  });
});

describe('a signal', () => {
  test('stops members that compute and members that wait', async () => {
    const stop = new AbortController();
    const running = run(3, ['forever'], { signal: stop.signal, onProgress: () => stop.abort(new Error('Enough.')) });
    await expect(running).rejects.toThrow('Enough.');
  });

  test('that has fired already starts nothing', async () => {
    await expect(run(2, ['forever'], { signal: AbortSignal.abort(new Error('No.')) })).rejects.toThrow('No.');
  });
});
