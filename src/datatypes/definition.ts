/** Reads the hook's description of a type. Its contents end up in source code, so nothing in it is taken on trust. */
import type { Datatype } from '../../schema/tables.js';
import type { Bytes } from '../../schema/units.js';
import { spellOut } from './arrays.js';
import { type Bounds, type Call, DISTRIBUTIONS, ORDERS, type TypeTree } from './tree.js';

export interface Definition {
  /** The outermost constructor, such as `vector`. */
  combiner: string;
  signature: string;
  /** The program gave addresses as displacements; the tree's count from the first byte instead. */
  shifted: boolean;
  /** Null if the trace does not hold it, or its lists are too long to examine. */
  tree: TypeTree | null;
}

/** All the lists of one type together. */
const MAX_LIST_ENTRIES = 2 ** 22;
const MAX_DEPTH = 64;
const MAX_DIMENSIONS = 32;

type Json = Record<string, unknown>;

class Unreadable extends Error {}

function expect(condition: unknown): asserts condition {
  if (!condition) throw new Unreadable();
}

function integer(value: unknown, least = Number.MIN_SAFE_INTEGER, below = Number.POSITIVE_INFINITY): number {
  expect(typeof value === 'number' && Number.isSafeInteger(value) && value >= least && value < below);
  return value;
}

function boundsOf(node: Json): Bounds {
  return { lowerBound: integer(node.lowerBound), extent: integer(node.extent) };
}

function sizeFromParts(tree: TypeTree): Bytes {
  switch (tree.combiner) {
    case 'dup':
    case 'resized':
      return tree.type.size;
    case 'contiguous':
      return tree.count * tree.type.size;
    case 'vector':
    case 'hvector':
      return tree.count * tree.blockLength * tree.type.size;
    case 'indexed_block':
    case 'hindexed_block':
      return tree.displacements.length * tree.blockLength * tree.type.size;
    case 'indexed':
    case 'hindexed':
      return tree.blockLengths.reduce((size, length) => size + length * tree.type.size, 0);
    case 'struct':
      return tree.blockLengths.reduce((size, length, i) => size + length * tree.fieldTypes[i].size, 0);
    case 'subarray':
    case 'darray':
      return spellOut(tree).size;
    default:
      return tree.size;
  }
}

class TreeReader {
  private entriesLeft = MAX_LIST_ENTRIES;

  tree(value: unknown, depth: number): TypeTree {
    expect(typeof value === 'object' && value !== null && depth <= MAX_DEPTH);
    const node = value as Json;
    const tree = { ...this.call(node, depth), size: integer(node.size, 0), bounds: boundsOf(node) };
    expect(tree.size === sizeFromParts(tree));
    return tree;
  }

  /** An entry is a number, a run [first, count, step], or a rule that repeats the entries before it. */
  private list(value: unknown, length?: number, least?: number, below?: number): number[] {
    expect(Array.isArray(value));
    const numbers: number[] = [];
    const append = (count: unknown, at: (i: number) => number) => {
      const entries = integer(count, 1, this.entriesLeft + 1);
      this.entriesLeft -= entries;
      for (let i = 0; i < entries; i++) numbers.push(integer(at(i), least, below));
    };
    for (const entry of value) {
      if (Array.isArray(entry)) {
        const [first, step] = [integer(entry[0]), integer(entry[2])];
        append(entry[1], (i) => first + i * step);
      } else if (typeof entry === 'object' && entry !== null) {
        const [period, step] = [integer(entry.period, 1), integer(entry.step)];
        append(integer(entry.length) - numbers.length, () => numbers[numbers.length - period] + step);
      } else {
        append(1, () => entry);
      }
    }
    expect(length === undefined || numbers.length === length);
    return numbers;
  }

  private call(node: Json, depth: number): Call {
    const { combiner } = node;
    const child = () => this.tree(node.type, depth + 1);
    const name = () => {
      expect(typeof node.name === 'string' && /^MPI_\w+$/.test(node.name));
      return node.name;
    };
    const blocks = () => {
      const displacements = this.list(node.displacements);
      return { displacements, blockLengths: this.list(node.blockLengths, displacements.length, 0) };
    };
    const array = () => {
      const sizes = this.list(node.sizes, undefined, 1);
      expect(sizes.length <= MAX_DIMENSIONS);
      return { type: child(), sizes, order: integer(node.order, 0, ORDERS.length) };
    };
    switch (combiner) {
      case 'named':
        return { combiner, name: name() };
      case 'f90_integer':
        return { combiner, name: name(), range: integer(node.range) };
      case 'f90_real':
      case 'f90_complex':
        return { combiner, name: name(), precision: integer(node.precision), range: integer(node.range) };
      case 'dup':
        return { combiner, type: child() };
      case 'resized':
        return { combiner, type: child(), bounds: boundsOf(node) };
      case 'contiguous':
        return { combiner, type: child(), count: integer(node.count, 0) };
      case 'vector':
      case 'hvector': {
        const [count, blockLength] = [integer(node.count, 0), integer(node.blockLength, 0)];
        return { combiner, type: child(), count, blockLength, stride: integer(node.stride) };
      }
      case 'indexed_block':
      case 'hindexed_block': {
        const displacements = this.list(node.displacements);
        return { combiner, type: child(), blockLength: integer(node.blockLength, 0), displacements };
      }
      case 'indexed':
      case 'hindexed':
        return { combiner, type: child(), ...blocks() };
      case 'struct': {
        expect(Array.isArray(node.types));
        const types = node.types.map((type) => this.tree(type, depth + 1));
        const lists = blocks();
        const fields = this.list(node.fields, lists.displacements.length, 0, types.length);
        return { combiner, ...lists, fieldTypes: fields.map((field) => types[field]) };
      }
      case 'subarray': {
        const whole = array();
        const [subsizes, starts] = [node.subsizes, node.starts].map((list) => this.list(list, whole.sizes.length, 0));
        return { combiner, ...whole, subsizes, starts };
      }
      case 'darray': {
        const whole = array();
        return { combiner, ...whole, ...this.distribution(node, whole.sizes.length) };
      }
      default:
        throw new Unreadable();
    }
  }

  private distribution(node: Json, dimensions: number) {
    return {
      processes: integer(node.processes, 1),
      rank: integer(node.rank, 0),
      distributions: this.list(node.distributions, dimensions, 0, DISTRIBUTIONS.length),
      blockSizes: this.list(node.blockSizes, dimensions),
      grid: this.list(node.grid, dimensions, 1),
    };
  }
}

function parseObject(text: string): Json {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

function readTree(value: unknown): TypeTree | null {
  try {
    return new TreeReader().tree(value, 0);
  } catch (error) {
    if (error instanceof Unreadable) return null;
    throw error;
  }
}

export function readDefinition(type: Datatype): Definition {
  const { combiner, signature, shifted, tree } = parseObject(type.definition);
  return {
    combiner: typeof combiner === 'string' ? combiner : 'unknown',
    signature: typeof signature === 'string' ? signature : 'unknown',
    shifted: shifted === true,
    tree: readTree(tree),
  };
}
