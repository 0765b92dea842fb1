/** The cost of a tree is the words that describe it: that of its path, where it is one. */
import { spellOut } from './arrays.js';
import { WORDS } from './path.js';
import { childrenOf, isPredefined, type TypeTree } from './tree.js';

/** The kind, two bounds and the child. */
const RESIZED_WORDS = 4;

/** Adjacent copies of a predefined type are only the count of the leaf. */
function blockCost(type: TypeTree, length: number): number {
  return length <= 1 || isPredefined(type) ? 0 : WORDS.vec;
}

function ownCost(tree: TypeTree): number {
  switch (tree.combiner) {
    case 'dup':
    case 'resized':
    case 'subarray':
    case 'darray':
      return 0;
    case 'contiguous':
      return isPredefined(tree.type) ? 0 : WORDS.vec;
    case 'vector':
    case 'hvector':
      return WORDS.vec + blockCost(tree.type, tree.blockLength);
    case 'indexed_block':
    case 'hindexed_block':
      return WORDS.idx + tree.displacements.length + blockCost(tree.type, tree.blockLength);
    case 'indexed':
    case 'hindexed':
      return WORDS.idx + 2 * tree.displacements.length;
    case 'struct':
      return WORDS.idx + 3 * tree.displacements.length;
    default:
      return WORDS.con;
  }
}

/** An array type costs as much as its dimensions spelled out, of which an innermost one of adjacent elements is free. */
function arrayCost(plain: TypeTree, element: TypeTree): number {
  if (plain === element) return 0;
  const isLeafCount = plain.combiner === 'vector' && plain.stride === 1 && isPredefined(plain.type);
  const own = isLeafCount ? 0 : ownCost(plain);
  return childrenOf(plain).reduce((sum, child) => sum + arrayCost(child, element), own);
}

export function costOf(tree: TypeTree, resizedWords = RESIZED_WORDS): number {
  let own = ownCost(tree);
  if (tree.combiner === 'resized') own = resizedWords;
  if (tree.combiner === 'subarray' || tree.combiner === 'darray') {
    own = resizedWords + arrayCost(spellOut(tree), tree.type);
  }
  return childrenOf(tree).reduce((sum, child) => sum + costOf(child, resizedWords), own);
}

/** Merely dropping a resize is no gain: it is what keeps a struct's extent right on every compiler. */
export function isCheaper(tree: TypeTree, than: TypeTree): boolean {
  return costOf(tree) < costOf(than) && costOf(tree, 0) < costOf(than, 0);
}

/** Of forms of one type, the first of the cheapest. One whose bounds are unknown may need a resize. */
export function cheapest(forms: TypeTree[]): TypeTree {
  const costs = forms.map((form) => costOf(form) + (form.bounds ? 0 : RESIZED_WORDS));
  return forms[costs.indexOf(Math.min(...costs))];
}
