/** Turns a tree into the MPI calls that build it, in terms that C and Fortran share. */
import { childrenOf, DISTRIBUTIONS, isPredefined, ORDERS, type TypeTree } from './tree.js';

/** A number or a constant's name, or an array of them. An address is an MPI_Aint. */
export type Argument =
  | { kind: 'int' | 'address' | 'type'; value: number | string; isListLength?: true }
  | { kind: 'int' | 'address' | 'type'; values: (number | string)[]; label: string };

export interface ConstructorCall {
  function: string;
  arguments: Argument[];
  /** The variable that receives the new type. */
  result: string;
  mustBeFreed: boolean;
}

const int = (value: number | string): Argument => ({ kind: 'int', value });
const lengthOf = (list: unknown[]): Argument => ({ kind: 'int', value: list.length, isListLength: true });
const address = (value: number): Argument => ({ kind: 'address', value });
const ints = (label: string, values: (number | string)[]): Argument => ({ kind: 'int', values, label });

/** The parameterised Fortran types are recorded with the library's MPI_UNDEFINED, which is negative in all. */
const optional = (value: number) => int(value < 0 ? 'MPI_UNDEFINED' : value);

function displacements(tree: TypeTree & { displacements: number[] }): Argument {
  return { kind: tree.combiner.startsWith('indexed') ? 'int' : 'address', values: tree.displacements, label: 'displs' };
}

/** The arguments before the old type. */
function numbersOf(tree: TypeTree): Argument[] {
  switch (tree.combiner) {
    case 'f90_integer':
      return [int(tree.range)];
    case 'f90_real':
    case 'f90_complex':
      return [optional(tree.precision), optional(tree.range)];
    case 'contiguous':
      return [int(tree.count)];
    case 'vector':
    case 'hvector':
      return [int(tree.count), int(tree.blockLength), (tree.combiner === 'vector' ? int : address)(tree.stride)];
    case 'indexed_block':
    case 'hindexed_block':
      return [lengthOf(tree.displacements), int(tree.blockLength), displacements(tree)];
    case 'indexed':
    case 'hindexed':
    case 'struct':
      return [lengthOf(tree.displacements), ints('lengths', tree.blockLengths), displacements(tree)];
    case 'subarray': {
      const lists = [ints('sizes', tree.sizes), ints('subsizes', tree.subsizes), ints('starts', tree.starts)];
      return [lengthOf(tree.sizes), ...lists, int(ORDERS[tree.order])];
    }
    case 'darray': {
      const distributions = tree.distributions.map((distribution) => DISTRIBUTIONS[distribution]);
      const blockSizes = tree.blockSizes.map((size) => size || 'MPI_DISTRIBUTE_DFLT_DARG');
      const lists = [ints('sizes', tree.sizes), ints('distribs', distributions), ints('dargs', blockSizes)];
      const place = [int(tree.processes), int(tree.rank), lengthOf(tree.sizes)];
      return [...place, ...lists, ints('grid', tree.grid), int(ORDERS[tree.order])];
    }
    default:
      return [];
  }
}

const WITHOUT_CREATE = new Set(['dup', 'contiguous', 'vector', 'indexed']);

/** The calls in order. The last makes `name`, a new type that the caller may commit and free; the others its parts. */
export function callsOf(tree: TypeTree, name: string): ConstructorCall[] {
  const calls: ConstructorCall[] = [];
  const variables = new Map<TypeTree, string>();
  const variableOf = (type: TypeTree) => (type.combiner === 'named' ? type.name : (variables.get(type) as string));

  const add = (type: TypeTree, result?: string) => {
    if (type.combiner === 'named' || variables.has(type)) return;
    for (const child of childrenOf(type)) add(child);
    const args = numbersOf(type);
    if (type.combiner === 'struct')
      args.push({ kind: 'type', values: type.fieldTypes.map(variableOf), label: 'types' });
    if ('type' in type) args.push({ kind: 'type', value: variableOf(type.type) });
    if (type.combiner === 'resized') args.push(address(type.bounds.lowerBound), address(type.bounds.extent));
    variables.set(type, result ?? `${name}_${calls.length + 1}`);
    calls.push({
      function: `MPI_Type_${WITHOUT_CREATE.has(type.combiner) ? '' : 'create_'}${type.combiner}`,
      arguments: args,
      result: variableOf(type),
      mustBeFreed: !isPredefined(type),
    });
  };

  add(isPredefined(tree) ? { combiner: 'dup', type: tree, size: tree.size, bounds: tree.bounds } : tree, name);
  return calls;
}
