/** The typemap of a tree, straight from the MPI standard's definitions and sharing no code with the product. */
const PAIRS = {
  MPI_SHORT_INT: [
    ['MPI_SHORT', 0, 2],
    ['MPI_INT', 4, 4],
  ],
};

const range = (length) => Array.from({ length }, (_, i) => i);

/** Each element's index along every dimension, in memory order. */
function arrayPlaces({ sizes, order }) {
  const slowestFirst = order === 0 ? [...sizes.keys()] : [...sizes.keys()].reverse();
  return slowestFirst.reduce(
    (places, d) => places.flatMap((place) => range(sizes[d]).map((index) => ({ ...place, [d]: index }))),
    [{}],
  );
}

function isOwned(tree, d, index) {
  if (tree.combiner === 'subarray') return index >= tree.starts[d] && index < tree.starts[d] + tree.subsizes[d];
  if (tree.distributions[d] === 0) return true;
  const block = tree.blockSizes[d] || (tree.distributions[d] === 2 ? 1 : Math.ceil(tree.sizes[d] / tree.grid[d]));
  const process = tree.grid.slice(d + 1).reduceRight((rank, count) => Math.floor(rank / count), tree.rank);
  return Math.floor(index / block) % tree.grid[d] === process % tree.grid[d];
}

/** As [type, copies, displacement]. */
function blocksOf(tree) {
  const { combiner, type } = tree;
  const unit = /^(h|struct)/.test(combiner) ? 1 : type.bounds?.extent;
  if (combiner === 'dup' || combiner === 'resized') return [[type, 1, 0]];
  if (combiner === 'contiguous') return [[type, tree.count, 0]];
  if ('stride' in tree) return range(tree.count).map((i) => [type, tree.blockLength, i * tree.stride * unit]);
  if ('sizes' in tree) {
    const owned = (place) => tree.sizes.every((_, d) => isOwned(tree, d, place[d]));
    return arrayPlaces(tree).flatMap((place, i) => (owned(place) ? [[type, 1, i * unit]] : []));
  }
  return tree.displacements.map((displacement, i) => [
    type ?? tree.fieldTypes[i],
    tree.blockLength ?? tree.blockLengths[i],
    displacement * unit,
  ]);
}

/** As [name, displacement, size]. Copies of a type whose extent is unknown land at NaN. */
export function typemapOf(tree) {
  if (tree.name) return PAIRS[tree.name] ?? [[tree.name, 0, tree.size]];
  const typemap = [];
  const known = new Map();
  for (const [type, copies, start] of blocksOf(tree)) {
    if (!known.has(type)) known.set(type, typemapOf(type));
    for (let copy = 0; copy < copies; copy++) {
      const offset = start + (copy === 0 ? 0 : copy * type.bounds?.extent);
      for (const [name, displacement, size] of known.get(type)) typemap.push([name, offset + displacement + 0, size]);
    }
  }
  return typemap;
}
