import { expect, test } from 'vitest';
import { LapMarker } from '../../replay/partition/laps.ts';
import { allocateColumns, Kind } from '../../schema/events.ts';

/** Where a rank that only sends starts its laps. `sendAt` gives each row's line and buffer. */
function lapsOf(rows, sendAt) {
  const events = allocateColumns(rows);
  events.kind.fill(Kind.Send);
  for (let row = 0; row < rows; row++) [events.stack[row], events.address[row]] = sendAt(row);
  const marks = new Uint8Array(rows);
  new LapMarker({ patience: 100, commSizes: [4] }).mark(events, 0, rows, marks);
  return [...marks.keys()].filter((row) => marks[row]);
}

test('a lap starts where its first line comes again on the same buffer', () => {
  expect(lapsOf(20, (row) => [row % 2, row % 6])).toEqual([0, 6, 12, 18]);
});

test('a lap may be far longer than the patience', () => {
  expect(lapsOf(2000, (row) => [row % 500, 8])).toEqual([0, 500, 1000, 1500]);
});

test.each([1, 3, 7])('a loop of %i sends that never reuses a buffer is marked between instances', (sends) => {
  const laps = lapsOf(2000 * sends, (row) => [row % sends, row]);
  expect(laps.map((row) => row / sends)).toEqual([0, 840, 1680]);
});
