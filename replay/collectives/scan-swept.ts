import type { MemberIndex } from '../../schema/units.js';
import { collectingTree } from '../scene/graph.js';
import { isClosed, knowledge } from '../scene/knowledge.js';
import { fitOperators, isConfirmed, type Step } from '../scene/operators.js';
import type { Message, Scene } from '../scene/scene.js';
import { type Judge, read } from './reading.js';

/*
 * Totals go up a tree, and offsets come back down. No relay's operand travels, but two children that are next to each
 * other show the operator: the second's offset is the first's, combined with the first's total.
 *
 *   up     1→0 [b]      3→2 [d]      2→0 [c+d]
 *   down   0→1 [a]      0→2 [a+b]    2→3 [a+b+c]          a+b = a + b
 */

/** Before: each member has an operand of one size. After: each has been told the result of the members below its subtree. */
export const judgeSweptScan: Judge = (scene) => {
  if (!scene.hasData || !scene.hasOneSize || scene.messages.length > 3 * scene.size || !scene.view(isClosed))
    return null;
  const { carried, everyone } = scene.view(knowledge);
  const totals = scene.sent.map(([first]) => (carried[first.index] === everyone ? undefined : first));
  const offsets = totals.map((total, member) => scene.received[member].find(({ from }) => from === total?.to));
  if (totals.filter((total, member) => total && offsets[member]).length !== scene.size - 1) return null;
  // Where a child swaps with its parent on the way down, its total travels twice.
  const isTotal = ({ from, to, crc }: Message) => totals[from]?.to === to && totals[from]?.crc === crc;
  if (!scene.messages.every((message) => isTotal(message) || offsets[message.to] === message)) return null;
  const up = scene.select((message) => totals[message.from] === message);
  const subtrees = up.view(collectingTree) && subtreesOf(up);
  if (!subtrees) return null;

  const steps = up.received.flatMap((children) =>
    children
      .toSorted((a, b) => a.from - b.from)
      .flatMap(({ from: next }, at, inOrder): Step[] => {
        const first = inOrder[at - 1];
        if (!first || subtrees[first.from].last + 1 !== subtrees[next].first) return [];
        const [before, after] = [first.from, next].map((child) => (offsets[child] as Message).send);
        return [{ inputs: [before, first.receive], output: after, isPartial: false, isOptional: false }];
      }),
  );
  const operators = fitOperators(scene, steps);
  if (!isConfirmed(operators)) return null;
  return read(scene, 'MPI_Exscan', 'likely', {
    operators,
    verified: ['Totals go up a tree, and each rank gets back the result of the ranks below it.'],
    alternatives: ['MPI_Scan'],
    isTight: true,
  });
};

/** Null unless each is an unbroken run of members. */
function subtreesOf(up: Scene): { first: MemberIndex; last: MemberIndex }[] | null {
  const subtrees = up.members.map((member) => ({ first: member, last: member, size: 1 }));
  for (const { from, to } of up.messages) {
    const [child, parent] = [subtrees[from], subtrees[to]];
    if (child.last - child.first >= child.size) return null;
    parent.first = Math.min(parent.first, child.first);
    parent.last = Math.max(parent.last, child.last);
    parent.size += child.size;
  }
  return subtrees;
}
