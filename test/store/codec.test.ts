import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { allocateColumns, COLUMN_NAMES } from '../../schema/events.js';
import { CHUNK_EVENTS, STORED_COLUMNS } from '../../src/store/column-format.js';
import { Damage } from '../../src/store/damage.js';
import { decodeChunk } from '../../src/store/decode.js';
import { encodeChunk } from '../../src/store/encode.js';
import { digests, pingPong, seeded } from './samples.js';

function decode(data, rows) {
  const events = allocateColumns(rows);
  decodeChunk(data, events);
  return events;
}

/** Columns of every shape that has an encoding of its own, with outliers, at the edges of their types. */
function shapedEvents(random, rows) {
  const events = allocateColumns(rows);
  const period = 1 + random(40);
  for (const { name, partner, rounded } of STORED_COLUMNS) {
    const origin = [0, 1, 2 ** 31 - 9, 2 ** 32 - 9, 2 ** 47, 2 ** 50 - 2 ** 20, 2 ** 60][random(7)];
    const spread = 2 ** random(36);
    const choices = Array.from({ length: 300 }, () => origin + random(spread));
    const distinct = 1 + random(300);
    const predicted = partner?.(events, rows);
    const shapes = [
      () => origin,
      () => origin + random(spread),
      (row) => origin + row * 3,
      (row) => choices[row % period],
      (row) => choices[row % period],
      (row) => choices[row % period] + Math.floor(row / period) * 8,
      () => choices[random(distinct)],
      (row) => (row > 0 ? events[name][row - 1] : origin) + random(spread),
      (row) => predicted?.[row] ?? -row,
      () => random(spread) / (rounded ? 1 : 8),
    ];
    const shape = shapes[random(shapes.length)];
    for (let row = 0; row < rows; row++) events[name][row] = shape(row) + 0;
    for (let outliers = [0, 0, 3, rows >> 5][random(4)]; outliers > 0; outliers--)
      events[name][random(rows)] = random();
  }
  return events;
}

test('the format stores every column of an event', () => {
  expect(STORED_COLUMNS.map((column) => column.name).sort()).toEqual([...COLUMN_NAMES].sort());
});

test('columns of any shape come back exactly', () => {
  for (let seed = 0; seed < 200; seed++) {
    const random = seeded(seed);
    const rows = [1, 2, 3, 1 + random(100), 1 + random(3000), 1 + random(3000), CHUNK_EVENTS][seed % 7];
    const events = shapedEvents(random, rows);
    expect(digests(decode(encodeChunk(events, rows), rows)), `seed ${seed}`).toEqual(digests(events));
  }
});

test('times are kept as whole nanoseconds', () => {
  const events = allocateColumns(2);
  events.time.set([10.4, 10.6]);
  events.busy.set([0.25, 99.75]);
  const { time, busy } = decode(encodeChunk(events, 2), 2);
  expect([...time, ...busy]).toEqual([10, 11, 0, 100]);
});

test('a ping-pong costs little more than its CRCs, samples and times', () => {
  expect(encodeChunk(pingPong(0, CHUNK_EVENTS), CHUNK_EVENTS).length / CHUNK_EVENTS).toBeLessThan(16.5);
});

test('the CRC of a payload that its samples cover takes no room', () => {
  const random = seeded('payloads');
  const events = allocateColumns(4000);
  for (let row = 0; row < 4000; row++) {
    const words = Uint32Array.from({ length: 1 + random(4) }, () => random());
    events.bytes[row] = words.byteLength;
    [events.headLow[row], events.headHigh[row] = 0] = words;
    [events.tailLow[row], events.tailHigh[row] = 0] = words.slice(-2);
    events.crc[row] = crc32(words);
  }
  const data = encodeChunk(events, 4000);
  expect(digests(decode(data, 4000))).toEqual(digests(events));
  events.crc.fill(0);
  expect(data.length).toBe(encodeChunk(events, 4000).length);
});

test('a changed chunk decodes or is called damaged, even with no checksum to guard it', () => {
  const random = seeded('chunks');
  const chunks = Array.from({ length: 100 }, () => encodeChunk(shapedEvents(random, 40), 40));
  let refused = 0;
  for (let round = 0; round < 2000; round++) {
    const data = Buffer.from(chunks[random(chunks.length)]);
    for (let flips = 0; flips < 8; flips++) data[random(data.length)] ^= 1 << random(8);
    try {
      decode(round % 10 === 0 ? data.subarray(0, random(data.length)) : data, 40);
    } catch (error) {
      expect(error).toBeInstanceOf(Damage);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(200);
});
