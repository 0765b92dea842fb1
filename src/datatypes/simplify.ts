/**
 * Finds the simplest constructors for a type's typemap.
 *
 * Contiguous, vector, index-block and subarray types are paths, whose optimum is known. For lists of unequal blocks
 * (indexed, struct) none is, so we take the best of a few readings of the list:
 *
 *   int at 0, double at 8, int at 16, double at 24   ->   2 x (int at 0, double at 8), 16 apart
 */
import { spellOut } from './arrays.js';
import { type Block, fuse, INT_MAX, unequalBlocks, withBounds } from './constructors.js';
import { cheapest, costOf, isCheaper } from './cost.js';
import { type Layout, treeOf } from './layout.js';
import { expand, gcd, lengthOf, type Path, pathOf, refine, shortestRepeat, vec } from './path.js';
import { withStretches } from './stretches.js';
import { childrenOf, extentOf, keyOf, type TreeOf, type TypeTree, typeInterner } from './tree.js';

/** Unequal blocks of one leaf are also tried as one index list, if that is no longer than this. */
const MAX_EXPANSION = 2 ** 16;

function around(inner: Layout, outer: Path): Layout {
  return { leaf: inner.leaf, offset: inner.offset + outer.offset, nodes: [...inner.nodes, ...outer.nodes] };
}

function copies(type: TypeTree, layout: Layout, count: number): Layout {
  return around(layout, { offset: 0, nodes: [vec(count, extentOf(type))] });
}

/** The shortest prefix of the blocks that the rest repeats, as a leaf. Its regular stretches may become vectors. */
function asRepeatedPrefix(blocks: Block[]): Layout {
  const offsets = blocks.map((block) => block.offset);
  const alike = (a: number, b: number) => blocks[a].type === blocks[b].type && blocks[a].length === blocks[b].length;
  const length = shortestRepeat(offsets, 1, alike);
  const starts = pathOf(offsets.filter((_, i) => i % length === 0));
  const [{ type, length: count }] = blocks;
  if (length === 1) return around(copies(type, layoutOf(type), count), starts);
  // The leaf takes the offset, which would otherwise need a node of its own.
  const prefix = blocks.slice(0, length);
  return { leaf: cheapest([prefix, withStretches(prefix)].map(unequalBlocks)), offset: 0, nodes: starts.nodes };
}

/** Blocks that all come down to one leaf, as a single index list over their common run. */
function asIndexList(blocks: Block[], layouts: Map<TypeTree, Layout>): Layout[] {
  const leaves = [...layouts.values()].map((layout) => layout.leaf);
  if (new Set(leaves.map(keyOf)).size > 1) return [];
  const extent = extentOf(leaves[0]);
  const isRun = ({ type }: Block) => layouts.get(type)?.nodes.length === 0 && extentOf(type) === extent;
  const run = blocks.reduce((common, block) => gcd(common, isRun(block) ? block.length : 1), 0);
  const displacements: number[] = [];
  for (const { type, length, offset } of blocks) {
    const layout = layouts.get(type) as Layout;
    const path = around(layout, { offset, nodes: [vec(length / run, run * extentOf(type))] });
    if (displacements.length + lengthOf(path.nodes) > MAX_EXPANSION) return [];
    for (const displacement of expand(path)) displacements.push(displacement);
  }
  return [around({ leaf: leaves[0], offset: 0, nodes: [vec(run, extent)] }, pathOf(displacements))];
}

/** What one copy of a field's type is in a block: a run of some leaf, or else its simplest form. */
function fieldUnit(type: TypeTree): Omit<Block, 'offset'> {
  const { leaf, offset, nodes } = layoutOf(type);
  const [node = vec(1, extentOf(leaf)), ...others] = refine(nodes);
  const isRun = offset === 0 && others.length === 0 && node.kind === 'vec' && node.stride === extentOf(leaf);
  if (isRun && node.stride > 0 && node.count * node.stride === extentOf(type))
    return { type: leaf, length: node.count };
  return { type: simplify(type), length: 1 };
}

function blocksOf(tree: TreeOf<'indexed' | 'hindexed' | 'struct'>): Block[] {
  const intern = typeInterner();
  const units = new Map<TypeTree, Omit<Block, 'offset'>>();
  for (const child of childrenOf(tree).filter(({ size }) => size > 0)) {
    const { type, length } = fieldUnit(child);
    units.set(child, { type: intern(type), length });
  }
  const scale = tree.combiner === 'indexed' ? extentOf(tree.type) : 1;
  return tree.blockLengths.flatMap((length, i) => {
    const unit = units.get(tree.combiner === 'struct' ? tree.fieldTypes[i] : tree.type);
    if (!unit || length === 0) return [];
    return [{ type: unit.type, length: length * unit.length, offset: tree.displacements[i] * scale }];
  });
}

function unequalLayout(tree: TreeOf<'indexed' | 'hindexed' | 'struct'>): Layout {
  const blocks = blocksOf(tree);
  const asBuilt = { leaf: tree, offset: 0, nodes: [] };
  if (blocks.length === 0) return asBuilt;
  const layouts = new Map([...new Set(blocks.map((block) => block.type))].map((type) => [type, layoutOf(type)]));
  // On a tie, a true path is best, as it may join those around it; then the program's own, whose extent is known.
  const readings = [...asIndexList(blocks, layouts), asBuilt, asRepeatedPrefix(fuse(blocks)), asRepeatedPrefix(blocks)];
  const costs = readings.map((reading) => costOf(treeOf(reading)));
  return readings[costs.indexOf(Math.min(...costs))];
}

function findLayout(tree: TypeTree): Layout {
  switch (tree.combiner) {
    case 'dup':
    case 'resized':
      return layoutOf(tree.type);
    case 'contiguous':
      return copies(tree.type, layoutOf(tree.type), tree.count);
    case 'vector':
    case 'hvector': {
      const stride = tree.stride * (tree.combiner === 'vector' ? extentOf(tree.type) : 1);
      const block = copies(tree.type, layoutOf(tree.type), tree.blockLength);
      return around(block, { offset: 0, nodes: [vec(tree.count, stride)] });
    }
    case 'indexed_block':
    case 'hindexed_block': {
      const scale = tree.combiner === 'indexed_block' ? extentOf(tree.type) : 1;
      const block = copies(tree.type, layoutOf(tree.type), tree.blockLength);
      return around(block, pathOf(tree.displacements.map((displacement) => displacement * scale)));
    }
    case 'indexed':
    case 'hindexed':
    case 'struct':
      return unequalLayout(tree);
    case 'subarray':
    case 'darray':
      return layoutOf(spellOut(tree));
    default:
      return { leaf: tree, offset: 0, nodes: [] };
  }
}

/** Without this, each level of nested structs would multiply the work. */
const knownLayouts = new WeakMap<TypeTree, Layout>();

export function layoutOf(tree: TypeTree): Layout {
  const layout = knownLayouts.get(tree) ?? findLayout(tree);
  knownLayouts.set(tree, layout);
  return layout;
}

/** Whether every count suits the `int` arguments of the classic constructors. */
export function fitsInt(tree: TypeTree): boolean {
  const counts = [
    'count' in tree ? [tree.count] : [],
    'blockLength' in tree ? [tree.blockLength] : [],
    'blockLengths' in tree ? tree.blockLengths : [],
    'sizes' in tree ? tree.sizes : [],
    tree.combiner === 'vector' ? [tree.stride] : [],
    tree.combiner === 'indexed' || tree.combiner === 'indexed_block' ? tree.displacements : [],
  ];
  return counts.every((list) => list.every((count) => Math.abs(count) <= INT_MAX)) && childrenOf(tree).every(fitsInt);
}

/** A cheaper type with the same typemap and bounds, or else `tree` itself. */
export function simplify(tree: TypeTree): TypeTree {
  if (tree.size === 0) return tree;
  const bare = treeOf(layoutOf(tree));
  const simplest = tree.bounds ? withBounds(bare, tree.bounds) : bare;
  return isCheaper(simplest, tree) && fitsInt(simplest) ? simplest : tree;
}

/** The displacement of the first byte in typemap order. */
export function firstByte(tree: TypeTree): number {
  const { leaf, offset } = layoutOf(tree);
  if (!('blockLengths' in leaf)) return offset;
  const [block] = blocksOf(leaf);
  return block ? offset + block.offset + firstByte(block.type) : offset;
}

/** The same bytes, `distance` further on. The bounds are whatever the constructors give. */
export function moved(tree: TypeTree, distance: number): TypeTree {
  const { leaf, offset, nodes } = layoutOf(tree);
  const shift = offset + distance;
  if (!('blockLengths' in leaf) || shift === 0) return treeOf({ leaf, offset: shift, nodes });
  const blocks = blocksOf(leaf).map((block) => ({ ...block, offset: block.offset + shift }));
  return treeOf({ leaf: unequalBlocks(blocks), offset: 0, nodes });
}
