/** Makes trees from byte displacements, choosing the form of each constructor that counts in elements where it can. */
import type { Bytes } from '../../schema/units.js';
import { type Bounds, extentOf, type TypeTree } from './tree.js';

export const INT_MAX = 2 ** 31 - 1;

/** `length` adjacent copies of a type. */
export interface Block {
  type: TypeTree;
  length: number;
  offset: Bytes;
}

function inElements(type: TypeTree, offsets: Bytes[]): boolean {
  const extent = extentOf(type);
  return extent > 0 && offsets.every((offset) => offset % extent === 0 && Math.abs(offset / extent) <= INT_MAX);
}

/** The bounds of blocks that start at whole elements, which no library pads. */
function spanOf(type: TypeTree, offsets: Bytes[], lengthAt: (block: number) => number): Bounds {
  const low = offsets.reduce((least, offset) => Math.min(least, offset));
  const high = offsets.reduce((most, offset, i) => Math.max(most, offset + lengthAt(i) * extentOf(type)), low);
  return { lowerBound: low + (type.bounds?.lowerBound ?? 0), extent: high - low };
}

export function contiguous(type: TypeTree, count: number): TypeTree {
  if (count === 1) return type;
  return { combiner: 'contiguous', type, count, size: count * type.size, bounds: spanOf(type, [0], () => count) };
}

export function strided(type: TypeTree, count: number, blockLength: number, stride: Bytes): TypeTree {
  if (count === 1) return contiguous(type, blockLength);
  const common = { type, count, blockLength, size: count * blockLength * type.size };
  if (!inElements(type, [stride])) return { combiner: 'hvector', ...common, stride, bounds: null };
  const bounds = spanOf(type, [0, (count - 1) * stride], () => blockLength);
  return { combiner: 'vector', ...common, stride: stride / extentOf(type), bounds };
}

export function equalBlocks(type: TypeTree, blockLength: number, offsets: Bytes[]): TypeTree {
  if (offsets.length === 1 && offsets[0] === 0) return contiguous(type, blockLength);
  const common = { type, blockLength, size: offsets.length * blockLength * type.size };
  if (!inElements(type, offsets))
    return { combiner: 'hindexed_block', ...common, displacements: offsets, bounds: null };
  const displacements = offsets.map((offset) => offset / extentOf(type));
  return { combiner: 'indexed_block', ...common, displacements, bounds: spanOf(type, offsets, () => blockLength) };
}

/** An indexed type if the blocks are of one type, and otherwise a struct. */
export function unequalBlocks(blocks: Block[]): TypeTree {
  const { type } = blocks[0];
  const offsets = blocks.map((block) => block.offset);
  const blockLengths = blocks.map((block) => block.length);
  const size = blocks.reduce((sum, block) => sum + block.length * block.type.size, 0);
  const inBytes = { blockLengths, displacements: offsets, size, bounds: null };
  if (blocks.some((block) => block.type !== type)) {
    return { combiner: 'struct', fieldTypes: blocks.map((block) => block.type), ...inBytes };
  }
  if (!inElements(type, offsets)) return { combiner: 'hindexed', type, ...inBytes };
  const displacements = offsets.map((offset) => offset / extentOf(type));
  const bounds = spanOf(type, offsets, (i) => blockLengths[i]);
  return { combiner: 'indexed', type, blockLengths, displacements, size, bounds };
}

export function withBounds(tree: TypeTree, bounds: Bounds): TypeTree {
  if (tree.bounds?.lowerBound === bounds.lowerBound && tree.bounds.extent === bounds.extent) return tree;
  if (tree.combiner === 'resized') return withBounds(tree.type, bounds);
  return { combiner: 'resized', type: tree, size: tree.size, bounds };
}

/** Joins each block to the one before it where it carries straight on. */
export function fuse(blocks: Block[]): Block[] {
  const fused: Block[] = [];
  for (const block of blocks) {
    const last = fused.at(-1);
    const extent = extentOf(block.type);
    if (last?.type === block.type && extent > 0 && last.offset + last.length * extent === block.offset) {
      last.length += block.length;
    } else {
      fused.push({ ...block });
    }
  }
  return fused;
}
