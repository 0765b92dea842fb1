/**
 * Finds the regular stretches of a list that is not regular as a whole, and makes a vector of each:
 *
 *   4 at 0, 4 at 10, 4 at 20, ... 4 at 90, 7 at 200   ->   (10 x 4, 10 apart) at 0, 7 at 200
 */
import { type Block, strided, unequalBlocks } from './constructors.js';
import { typeInterner } from './tree.js';

/** The most blocks in the pattern that a stretch repeats. */
const MAX_PERIOD = 8;
/** A vector and its place in a struct take about as many words as this many blocks. */
const BLOCKS_A_VECTOR = 4;

/** How often the `period` blocks from `start` occur in a row, evenly spaced. */
function repeatsAt(blocks: Block[], start: number, period: number): number {
  const stepTo = (i: number) => blocks[i].offset - blocks[i - period].offset;
  let end = start + period;
  while (
    end < blocks.length &&
    blocks[end].type === blocks[end - period].type &&
    blocks[end].length === blocks[end - period].length &&
    stepTo(end) === stepTo(start + period)
  ) {
    end++;
  }
  return Math.floor((end - start) / period);
}

function vectorOf(blocks: Block[], start: number, period: number, repeats: number): Block {
  const { type, length, offset } = blocks[start];
  const stride = blocks[start + period].offset - offset;
  if (period === 1) return { type: strided(type, repeats, length, stride), length: 1, offset };
  const pattern = blocks.slice(start, start + period).map((block) => ({ ...block, offset: block.offset - offset }));
  return { type: strided(unequalBlocks(pattern), repeats, 1, stride), length: 1, offset };
}

/** Greedy, from the left. The vectors may form stretches in their turn. */
export function withStretches(blocks: Block[]): Block[] {
  const intern = typeInterner();
  const shorter: Block[] = [];
  for (let start = 0; start < blocks.length; ) {
    let best = { period: 1, repeats: 1, spared: BLOCKS_A_VECTOR };
    for (let period = 1; period <= MAX_PERIOD; period++) {
      const repeats = repeatsAt(blocks, start, period);
      const spared = (repeats - 1) * period;
      if (spared > best.spared) best = { period, repeats, spared };
    }
    const vector = best.repeats > 1 ? vectorOf(blocks, start, best.period, best.repeats) : null;
    shorter.push(vector ? { ...vector, type: intern(vector.type) } : blocks[start]);
    start += best.period * best.repeats;
  }
  return shorter.length < blocks.length ? withStretches(shorter) : blocks;
}
