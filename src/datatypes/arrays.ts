/** Spells out MPI's two array constructors in plainer ones, one dimension at a time. */
import type { Bytes } from '../../schema/units.js';
import { equalBlocks, strided, unequalBlocks } from './constructors.js';
import { DISTRIBUTIONS, extentOf, ORDERS, type TreeOf, type TypeTree } from './tree.js';

/** A type whose first byte lies `offset` bytes further on. */
interface Placed {
  type: TypeTree;
  offset: Bytes;
}

function subarrayDimension(array: TreeOf<'subarray'>, dimension: number, row: TypeTree, stride: Bytes): Placed {
  return { type: strided(row, array.subsizes[dimension], 1, stride), offset: array.starts[dimension] * stride };
}

/** Rows are dealt out to the processes a block at a time; the last block that one gets may be short. */
function darrayDimension(array: TreeOf<'darray'>, dimension: number, row: TypeTree, stride: Bytes): Placed {
  const [size, processes] = [array.sizes[dimension], array.grid[dimension]];
  const distribution = DISTRIBUTIONS[array.distributions[dimension]];
  const given = distribution === 'MPI_DISTRIBUTE_NONE' ? 0 : array.blockSizes[dimension];
  const block = given > 0 ? given : distribution === 'MPI_DISTRIBUTE_CYCLIC' ? 1 : Math.ceil(size / processes);
  // The process grid is in row-major order, whatever the array's.
  const faster = array.grid.slice(dimension + 1).reduce((product, count) => product * count, 1);
  const start = (Math.floor(array.rank / faster) % processes) * block;
  const round = processes * block;
  const whole = Math.floor((size - start - block) / round) + 1;
  const left = size - start - whole * round;
  const parts: Placed[] = [];
  if (whole > 0) parts.push({ type: strided(strided(row, block, 1, stride), whole, 1, round * stride), offset: 0 });
  if (left > 0) parts.push({ type: strided(row, left, 1, stride), offset: whole * round * stride });
  const type = parts.length > 1 ? unequalBlocks(parts.map((part) => ({ ...part, length: 1 }))) : parts[0]?.type;
  return { type: type ?? strided(row, 0, 1, stride), offset: start * stride };
}

/** The same bytes, without the array's bounds. */
export function spellOut(array: TreeOf<'subarray' | 'darray'>): TypeTree {
  const dimensions = [...array.sizes.keys()];
  if (ORDERS[array.order] === 'MPI_ORDER_C') dimensions.reverse();
  let row = array.type;
  let stride = extentOf(array.type);
  let offset = 0;
  for (const dimension of dimensions) {
    const placed =
      array.combiner === 'subarray'
        ? subarrayDimension(array, dimension, row, stride)
        : darrayDimension(array, dimension, row, stride);
    row = placed.type;
    offset += placed.offset;
    stride *= array.sizes[dimension];
  }
  return equalBlocks(row, 1, [offset]);
}
