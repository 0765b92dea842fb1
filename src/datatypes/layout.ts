/** A datatype as a path over one leaf, and the way from there back to MPI's constructors. */
import { contiguous, equalBlocks, fuse, strided, unequalBlocks } from './constructors.js';
import { cheapest } from './cost.js';
import { idx, normalize, type Path } from './path.js';
import { withStretches } from './stretches.js';
import { extentOf, isPredefined, type TypeTree } from './tree.js';

/** The leaf is a predefined type, or a list of unequal blocks, which a path cannot describe. Distances are in bytes. */
export interface Layout extends Path {
  leaf: TypeTree;
}

/** An index list may be shorter still as blocks with lengths (the paper's section 6), or with vectors among them. */
function listed(type: TypeTree, blockLength: number, offsets: number[]): TypeTree {
  const blocks = fuse(offsets.map((offset) => ({ type, length: blockLength, offset })));
  return cheapest([equalBlocks(type, blockLength, offsets), ...[blocks, withStretches(blocks)].map(unequalBlocks)]);
}

/** The constructors of the least-cost path. The bounds are whatever they give. */
export function treeOf(layout: Layout): TypeTree {
  const { leaf } = layout;
  // Only a predefined leaf repeats for free; no stride equals NaN.
  const { offset, nodes } = normalize(layout, isPredefined(leaf) ? extentOf(leaf) : Number.NaN);
  if (offset !== 0 && !nodes.some((node) => node.kind === 'idx')) nodes.push(idx([0]));
  const takesOffset = nodes.findLast((node) => node.kind === 'idx');
  let tree = leaf;
  // Adjacent copies wait to become the block length of the next constructor.
  let blockLength = 1;
  for (const node of nodes) {
    if (node.kind === 'vec' && blockLength === 1 && node.stride > 0 && node.stride === extentOf(tree)) {
      blockLength = node.count;
      continue;
    }
    const shift = node === takesOffset ? offset : 0;
    const offsets = node.kind === 'idx' ? node.indices.map((index) => index + shift) : [];
    tree =
      node.kind === 'vec' ? strided(tree, node.count, blockLength, node.stride) : listed(tree, blockLength, offsets);
    blockLength = 1;
  }
  return contiguous(tree, blockLength);
}
