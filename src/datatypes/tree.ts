/** A datatype as the tree of constructor calls that builds it. */
import { createHash } from 'node:crypto';
import type { Bytes } from '../../schema/units.js';

export interface Bounds {
  lowerBound: Bytes;
  extent: Bytes;
}

export type Call =
  | { combiner: 'named'; name: string }
  | { combiner: 'f90_integer'; name: string; range: number }
  | { combiner: 'f90_real' | 'f90_complex'; name: string; precision: number; range: number }
  | { combiner: 'dup'; type: TypeTree }
  | { combiner: 'resized'; type: TypeTree; bounds: Bounds }
  | { combiner: 'contiguous'; type: TypeTree; count: number }
  | { combiner: 'vector' | 'hvector'; type: TypeTree; count: number; blockLength: number; stride: number }
  | { combiner: 'indexed_block' | 'hindexed_block'; type: TypeTree; blockLength: number; displacements: number[] }
  | { combiner: 'indexed' | 'hindexed'; type: TypeTree; blockLengths: number[]; displacements: number[] }
  | { combiner: 'struct'; fieldTypes: TypeTree[]; blockLengths: number[]; displacements: number[] }
  | { combiner: 'subarray'; type: TypeTree; sizes: number[]; subsizes: number[]; starts: number[]; order: number }
  | {
      combiner: 'darray';
      type: TypeTree;
      processes: number;
      rank: number;
      sizes: number[];
      distributions: number[];
      blockSizes: number[];
      grid: number[];
      order: number;
    };

/** A recorded type has the bounds that MPI gave it. One of our own has none where MPI libraries may pad it. */
export type TypeTree = Call & { size: Bytes; bounds: Bounds | null };
export type TreeOf<Combiner> = TypeTree & { combiner: Combiner };
export type PredefinedType = Extract<Call, { name: string }> & TypeTree;

/** What the numbers in `order` and `distributions` stand for. A `blockSizes` entry of 0 is the default. */
export const ORDERS = ['MPI_ORDER_C', 'MPI_ORDER_FORTRAN'];
export const DISTRIBUTIONS = ['MPI_DISTRIBUTE_NONE', 'MPI_DISTRIBUTE_BLOCK', 'MPI_DISTRIBUTE_CYCLIC'];

export function isPredefined(tree: TypeTree): tree is PredefinedType {
  return 'name' in tree;
}

/** Each distinct type that a call takes. */
export function childrenOf(tree: TypeTree): TypeTree[] {
  if (tree.combiner === 'struct') return [...new Set(tree.fieldTypes)];
  return 'type' in tree ? [tree.type] : [];
}

/** The distance between copies in an array, or 0 if unknown. A type of unknown extent is only ever placed singly. */
export function extentOf(tree: TypeTree): Bytes {
  return tree.bounds?.extent ?? 0;
}

const knownKeys = new WeakMap<TypeTree, string>();

/** Two types are interchangeable if their keys are equal. A part stands in as its key, as it may occur many times. */
export function keyOf(tree: TypeTree): string {
  if (isPredefined(tree)) return tree.name;
  let key = knownKeys.get(tree);
  if (key === undefined) {
    const parts = tree.combiner === 'struct' ? { fieldTypes: tree.fieldTypes.map(keyOf) } : { type: keyOf(tree.type) };
    key = createHash('sha256')
      .update(JSON.stringify({ ...tree, ...parts }))
      .digest('base64');
    knownKeys.set(tree, key);
  }
  return key;
}

/** Gives equal types one object, so that blocks can be compared by identity. */
export function typeInterner(): (type: TypeTree) => TypeTree {
  const known = new Map<string, TypeTree>();
  return (type) => {
    const key = keyOf(type);
    if (!known.has(key)) known.set(key, type);
    return known.get(key) as TypeTree;
  };
}

/** The constructors from the outside in, such as `resized(vector(MPI_INT))`. */
export function outline(tree: TypeTree): string {
  if (isPredefined(tree)) return tree.name;
  const children = [...new Set(childrenOf(tree).map(outline))];
  return `${tree.combiner}(${children.slice(0, 3).join(', ')}${children.length > 3 ? ', ...' : ''})`;
}
