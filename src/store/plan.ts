/** Chooses how to narrow a column, from a sample of its rows. Any choice decodes exactly; a good one is only smaller. */
import type { EventColumns } from '../../schema/events.js';
import { type Lane, Predictor, type Width } from './column-format.js';

export interface Plan {
  predictor: number;
  lag: number;
  base: number;
  width: Width;
  bytesPerRow: number;
}

const SAMPLES = 96;
const MAX_PERIOD = 2048;
/** Decoding is quickest without a prediction, so a later candidate must be clearly smaller. */
const WORTHWHILE_BYTES = 0.05;
/** A column that is stored as it is decodes by one copy, which is worth a few bytes. */
const WORTHWHILE_SHARE = 0.75;
const differences = new Float64Array(SAMPLES);

/** Spreads samples over [from, to) by the golden ratio, which falls in step with no loop. */
function sampleRow(sample: number, from: number, to: number): number {
  return from + Math.floor(((sample * 0.6180339887498949) % 1) * (to - from));
}

/** The distance in rows at which events most often repeat: the length of the program's loop. */
export function findPeriod({ kind, stack, peer, address }: EventColumns, rows: number): number {
  const longest = Math.min(MAX_PERIOD, rows >> 2);
  const samples = Array.from({ length: 24 }, (_, sample) => sampleRow(sample, longest, rows));
  let period = 1;
  let fewestMisses = 2 * samples.length;
  for (let lag = 1; lag <= longest && fewestMisses > 0; lag++) {
    let misses = 0;
    for (const row of samples) {
      const above = row - lag;
      if (kind[row] !== kind[above] || stack[row] !== stack[above]) misses += 2;
      else if (peer[row] !== peer[above] || address[row] !== address[above]) misses++;
      if (misses >= fewestMisses) break;
    }
    if (misses < fewestMisses) [period, fewestMisses] = [lag, misses];
  }
  return period;
}

export function planColumn(values: Lane, partner: Lane | undefined, period: number): Plan {
  const candidates: [predictor: number, lag: number, prediction?: Lane][] = [[Predictor.Zero, 0]];
  if (partner) candidates.push([Predictor.Partner, 0, partner]);
  for (const lag of new Set([period, 1, 2])) if (lag < values.length) candidates.push([Predictor.Above, lag, values]);

  let best = planVerbatim(values);
  for (const [predictor, lag, prediction] of candidates) {
    if (best.bytesPerRow === 0) break;
    sampleDifferences(values, prediction, lag);
    for (const width of [0, 1, 2, 4] as const) {
      if (width >= best.bytesPerRow - WORTHWHILE_BYTES) break;
      const { base, missed } = bestWindow(width);
      const bytesPerRow = width + (missed + lag / values.length) * (2 + values.BYTES_PER_ELEMENT);
      if (bytesPerRow < best.bytesPerRow - WORTHWHILE_BYTES) best = { predictor, lag, base, width, bytesPerRow };
    }
  }
  return best.bytesPerRow > WORTHWHILE_SHARE * values.BYTES_PER_ELEMENT ? planVerbatim(values) : best;
}

/** Leaves them sorted in `differences`. */
function sampleDifferences(values: Lane, prediction: Lane | undefined, lag: number): void {
  const wraps = values instanceof Int32Array;
  const { length } = values;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const row = sampleRow(sample, lag, length);
    const difference = values[row] - (prediction ? prediction[row - lag] : 0);
    differences[sample] = wraps ? difference | 0 : difference;
  }
  differences.sort();
}

export function planVerbatim(values: Lane): Plan {
  const width = values instanceof Int32Array ? 4 : 8;
  return { predictor: Predictor.Zero, lag: 0, base: 0, width, bytesPerRow: width };
}

export function largestCode(width: Width): number {
  return width === 4 ? 2 ** 31 - 1 : 256 ** width - 1;
}

/** The base that lets codes of this width reach most of the sorted differences, and the share that they miss. */
function bestWindow(width: Width): { base: number; missed: number } {
  const span = largestCode(width);
  let first = 0;
  let count = 0;
  for (let low = 0, high = 0; high < SAMPLES; high++) {
    while (differences[high] - differences[low] > span) low++;
    if (high - low >= count) {
      first = low;
      count = high - low + 1;
    }
  }
  const lowest = differences[first];
  const highest = differences[first + count - 1];
  // A base of 0 saves the decoder a pass. Any other leaves room for values below the sample's.
  const base = lowest >= 0 && highest <= span ? 0 : lowest - Math.floor((span - (highest - lowest)) / 4);
  return { base, missed: 1 - count / SAMPLES };
}
