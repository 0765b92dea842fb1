/** Seeded random paths and types. */
import { contiguous, equalBlocks, strided, unequalBlocks, withBounds } from '../../src/datatypes/constructors.js';
import { expand, idx, lengthOf, vec } from '../../src/datatypes/path.js';

export const named = (name, size) => ({ combiner: 'named', name, size, bounds: { lowerBound: 0, extent: size } });
export const [CHAR, INT, DOUBLE] = [named('MPI_CHAR', 1), named('MPI_INT', 4), named('MPI_DOUBLE', 8)];

export class Random {
  constructor(private state: number) {}

  between(low, high) {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return low + Math.floor((this.state / 2 ** 32) * (high - low + 1));
  }

  pick(choices) {
    return choices[this.between(0, choices.length - 1)];
  }

  /** Strides often carry on from the node inside, so that neighbours can merge and split in other places. */
  path(maxLength) {
    const nodes = [];
    let carriedOn = 1;
    for (let left = this.between(1, 5); left > 0; left--) {
      const count = this.pick([1, 2, 2, 2, 3, 3, 4, 5, 6, 8, 12]);
      if (lengthOf(nodes) * count > maxLength) continue;
      const stride = this.pick([carriedOn, carriedOn, 1, this.between(-3, 9), carriedOn + this.between(1, 5)]);
      const style = this.between(0, 3);
      const indices = Array.from({ length: count }, (_, i) => i * stride + (style === 0 ? i && this.between(0, 2) : 0));
      nodes.push(style < 2 ? idx(indices.map((index) => index + 0)) : vec(count, stride));
      carriedOn = count * stride + 0;
    }
    return { offset: this.pick([0, 0, this.between(-9, 9)]), nodes };
  }

  /** Contiguous, vector and index-block calls over MPI_INT, one for each node of a path. */
  pathType(maxLength) {
    const { offset, nodes } = this.path(maxLength);
    const tree = nodes.reduce((inner, node) => {
      if (node.kind === 'vec') return strided(inner, node.count, 1, 4 * node.stride);
      const offsets = node.indices.map((index) => 4 * index);
      return equalBlocks(inner, 1, offsets);
    }, INT);
    return equalBlocks(tree, 1, [4 * offset]);
  }

  /** A few blocks, repeated along a path, perhaps with one left over, and all of it written as one flat list. */
  roundaboutType(depth) {
    if (depth === 0) return this.pick([CHAR, INT, DOUBLE, DOUBLE]);
    const kinds = [this.roundaboutType(depth - 1), this.roundaboutType(this.between(0, depth - 1))];
    let end = 0;
    const blocks = Array.from({ length: this.between(1, 3) }, () => {
      const [type, length, offset] = [this.pick(kinds), this.between(1, 3), end + this.pick([0, 0, 1, 8, 16])];
      end = offset + length * type.bounds.extent;
      return { type, length, offset };
    });
    const pitch = this.pick([end, end + 8, 8]);
    const starts = expand(this.path(12)).map((start) => start * pitch);
    const repeated = starts.flatMap((start) => blocks.map((each) => ({ ...each, offset: start + each.offset })));
    const list = unequalBlocks([...repeated, ...blocks.slice(0, this.pick([0, 0, 1]))]);
    const bounded = withBounds(list, list.bounds ?? { lowerBound: this.pick([0, 8]), extent: 8 * this.between(1, 20) });
    return contiguous(bounded, this.pick([1, 1, 2]));
  }
}
