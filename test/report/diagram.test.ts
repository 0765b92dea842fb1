import CRC32 from 'crc-32';
import { describe, expect, test } from 'vitest';
import { Flag } from '../../schema/events.js';
import { diagramOf } from '../../src/report/diagram.js';
import { savingScale, stepScale, timeScale } from '../../src/report/page/scales.js';
import { range, shapes, specimenOf } from './made-up.js';

const diagram = (shape, size, options) => diagramOf(specimenOf(size, shapes[shape](size), options));
const edges = ({ arrows, lanes }) => arrows.map(({ from, to }) => `${lanes[from]}>${lanes[to]}`).sort();

describe('causal steps', () => {
  test.each([
    ['linear', 7],
    ['chain', 7],
    ['binomial', 3],
    ['gather', 7],
    ['gatherTree', 3],
    ['ring', 7],
    ['alltoall', 7],
  ])('%s on 8 ranks takes %i', (shape, steps) => {
    const { whole, arrows } = diagram(shape, 8);
    expect(whole).toEqual({ ranks: 8, messages: arrows.length, steps });
  });

  test('do not depend on the clocks', () => {
    const steps = (options) => diagram('binomial', 8, options).arrows.map((arrow) => arrow.step);
    expect(steps({ clock: (rank, time) => time - rank * 1e9 })).toEqual(steps());
  });

  test('are found where threads make every rank seem to wait for another', () => {
    const specimen = specimenOf(3, [...shapes.chain(3), [2, 0]]);
    specimen.messages.send.posted.fill(9);
    expect(diagramOf(specimen).arrows.map((arrow) => arrow.step[0])).toEqual([0, 1, 2]);
  });
});

describe('recorded time', () => {
  test('is kept where the clocks agree', () => {
    const { arrows, clocksCorrected } = diagram('chain', 3);
    expect(arrows.flatMap((arrow) => arrow.time)).toEqual([0, 1500, 2000, 3500]);
    expect(clocksCorrected).toBe(false);
  });

  test('keeps the intervals of a clock that is behind', () => {
    const { arrows, clocksCorrected } = diagram('chain', 3, { clock: (rank, time) => time - (rank === 1 ? 5e9 : 0) });
    expect(arrows.flatMap((arrow) => arrow.time)).toEqual([0, 0, 500, 3500]);
    expect(clocksCorrected).toBe(true);
  });

  test('gives a long wait little room, and says how long it was', () => {
    const scale = timeScale([0, 1000, 2000, 4_002_000, 4_003_000, 4_004_000]);
    expect(scale.cuts.map((cut) => cut.text)).toEqual(['+4 ms']);
    expect(scale.at(2000)).toBeGreaterThan(0.4);
    expect(scale.at(4_002_000)).toBeLessThan(0.6);
    expect(timeScale(range(20).map((tick) => tick * 1000)).cuts).toEqual([]);
  });
});

test('no arrow points backwards or leaves the picture, for any messages and clocks', () => {
  for (const seed of range(200)) {
    let state = seed + 1;
    const random = () => {
      state = (state * 48_271) % 0x7fffffff;
      return state / 0x7fffffff;
    };
    const below = (limit) => Math.floor(random() * limit);
    const size = 3 + below(60);
    const list = range(1 + below(300)).map((message) => [below(size), below(size), below(5), message >> (seed % 5)]);
    const clocks = range(size).map(() => ({ offset: below(10 ** below(11)), rate: 0.5 + random() }));
    const clock = (rank, time) => time * clocks[rank].rate + clocks[rank].offset;
    const { arrows } = diagramOf(specimenOf(size, list, { clock, root: list[0][0] }));
    const [steps, times] = [stepScale(arrows.flatMap((a) => a.step)), timeScale(arrows.flatMap((a) => a.time))];
    const isSound = ({ step, time }) => {
      const [[a, b], [c, d]] = [step.map(steps.at), time.map(times.at)];
      return a >= 0 && a < b && b < 1.001 && c >= 0 && c <= d && d < 1.001;
    };
    expect(arrows.length, `seed ${seed}`).toBeGreaterThan(0);
    expect(arrows.every(isSound), `seed ${seed}`).toBe(true);
  }
});

test('equal data is one piece, and data that was not hashed is none', () => {
  const specimen = specimenOf(
    6,
    [9, 4, 9, 0, 0].map((data, rank) => [rank, rank + 1, data]),
  );
  specimen.messages.bytes[3] = 0;
  specimen.messages.send.flags[4] = Flag.NoCrc;
  expect(diagramOf(specimen).arrows.map((arrow) => arrow.piece)).toEqual([0, 1, 0, null, null]);
});

test('a piece that is two others end to end names them in order', () => {
  const texts = ['headtail', 'tail', 'head', 'tailtale'];
  const specimen = specimenOf(
    5,
    texts.map((text, rank) => [rank, rank + 1, CRC32.str(text)]),
  );
  specimen.messages.bytes.set(texts.map((text) => text.length));
  expect(diagramOf(specimen).pieces.map((piece) => piece.parts)).toEqual([[2, 1], [], [], []]);
});

test.each([
  [
    [1, 2, 7],
    [0, 2, 4, 6, 8],
  ],
  [
    [2, 30, 400],
    [1, 10, 100, 1000],
  ],
  [
    [0, 2, 400],
    [0, 1, 10, 100, 1000],
  ],
  [
    [1, 1e9],
    [1, 100, 1e4, 1e6, 1e8, 1e10],
  ],
])('savings of %j are plotted against the levels %j', (savings, levels) => {
  const scale = savingScale(savings);
  expect(scale.levels).toEqual(levels);
  expect(levels.map(scale.at)).toEqual(levels.map((_, level) => expect.closeTo(level / (levels.length - 1))));
});

describe('thinning', () => {
  test.each(['linear', 'chain', 'binomial', 'gather'])('%s on 1,024 ranks is drawn as on 16', (shape) => {
    expect(edges(diagram(shape, 1024))).toEqual(edges(diagram(shape, 16)));
  });

  test('a tree that gathers stays a tree', () => {
    expect(edges(diagram('gatherTree', 1024))).toEqual(edges(diagram('gatherTree', 16)));
  });

  test('a long pipeline on few ranks keeps its start', () => {
    const { arrows, whole } = diagramOf(
      specimenOf(
        4,
        range(500).flatMap(() => shapes.chain(4)),
      ),
    );
    expect(whole).toEqual({ ranks: 4, messages: 1500, steps: 502 });
    expect(arrows.at(-1).step).toEqual([47, 48]);
  });
});
