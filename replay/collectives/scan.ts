import { collectingTree, pairsOf, spreadingTree } from '../scene/graph.js';
import { agreements, knowledge, phases } from '../scene/knowledge.js';
import { fitOperators, isConfirmed, type OperatorFit, type Step } from '../scene/operators.js';
import type { Scene } from '../scene/scene.js';
import { declarationsOf, runningSteps } from '../scene/steps.js';
import { sameData } from '../slab/payload.js';
import { allEqual } from '../util/lists.js';
import { ALL_EQUAL, type Judge, read } from './reading.js';
import { ANY_PIPELINE } from './reduce.js';

const PREFIX = 'After messages of one size, each rank has heard from exactly the ranks below it.';

/** Before: each member has an operand of one size. After: each has heard from all the members below it, and no other. */
export const judgeScan: Judge = (scene) => {
  if (!scene.hasData || !scene.hasOneSize) return null;
  if (!scene.messages.every(({ from, to }) => from < to)) return judgeThroughRoot(scene);
  if (!knowsPrefixes(scene) || !usesEachPairOnce(scene)) return null;
  const collective = isExclusive(scene) ? 'MPI_Exscan' : 'MPI_Scan';
  // Only in an exclusive scan does a member send two values, its operand and a result, with nothing heard in between.
  if (collective === 'MPI_Scan' && !agreements(scene, scene.view(knowledge))) return null;
  const operators = operatorsOf(scene, collective === 'MPI_Exscan');
  const isChain = scene.messages.length === scene.size - 1;
  const other = collective === 'MPI_Scan' ? (['MPI_Exscan'] as const) : [];
  const details = {
    operators,
    verified: [PREFIX],
    alternatives: [...other, ...(isChain ? (['MPI_Reduce'] as const) : [])],
  };
  if (isConfirmed(operators)) return read(scene, collective, 'likely', { ...details, isTight: true });
  if (isChain) return read(scene, collective, 'hint', { unverified: [ANY_PIPELINE] });
  if (scene.hasOneValue) return read(scene, collective, 'mute', { ...details, unverified: [ALL_EQUAL] });
  // Without an operator, only members that fold everything into one variable tell it from a triangular solve.
  if (scene.received.some((messages) => scene.addressesIn(messages, 'receive') > (collective === 'MPI_Scan' ? 1 : 2)))
    return null;
  const isTriangle = 2 * scene.messages.length === scene.size * (scene.size - 1);
  if (isTriangle && !scene.isScalar) return null;
  const resendsOperand = isTriangle && scene.sent.every((messages) => allEqual(messages, ({ crc }) => crc));
  return read(scene, collective, 'likely', { ...details, operators: resendsOperand ? null : operators });
};

/** Operands that first move up by one rank replace those that were there. */
function operatorsOf(scene: Scene, mayShiftFirst: boolean): OperatorFit {
  const whole = fitOperators(scene, runningSteps(scene, null));
  if (isConfirmed(whole) || !mayShiftFirst || scene.messages.length < scene.size) return whole;
  const shifted = scene.select((message) => message !== scene.received[message.to][0]);
  const rest = fitOperators(shifted, runningSteps(shifted, null));
  return rest.fits === 0 ? whole : rest;
}

/** But for the shift of an exclusive scan, a pair that talks twice is in two instances. */
function usesEachPairOnce(scene: Scene): boolean {
  const pairs = scene.view(pairsOf).size;
  const repeats = scene.messages.length - pairs;
  return repeats === 0 || (repeats < scene.size && pairs >= scene.size);
}

function knowsPrefixes(scene: Scene): boolean {
  if (!scene.received.every((messages, member) => member === 0 || messages.some(({ from }) => from === member - 1)))
    return false;
  const { own, final } = scene.view(knowledge);
  let prefix = 0n;
  return scene.members.every((member) => {
    prefix |= own[member];
    return final[member] === prefix;
  });
}

/** The operands or the results move up by one rank, or each member declares what it received as its result. */
function isExclusive(scene: Scene): boolean {
  const upper = scene.members.slice(1);
  const hearsTwice = (member: number) => scene.received[member].filter(({ from }) => from === member - 1).length === 2;
  if (upper.slice(1).every(hearsTwice)) return true;
  return upper.every((member) =>
    declarationsOf(scene, member).after.some((event) =>
      sameData(scene.slab.events, event, scene.received[member][0].receive),
    ),
  );
}

/** One member collects the operands and deals out the results, which differ from rank to rank by an operand. */
function judgeThroughRoot(scene: Scene) {
  const { collect, spread } = scene.view(phases) ?? {};
  const [operands, results] = [collect?.view(collectingTree), spread?.view(spreadingTree)];
  if (!operands?.isStar || !results?.isStar || spread?.hasOneValue) return null;
  for (const [collective, lag] of [
    ['MPI_Scan', 0],
    ['MPI_Exscan', 1],
  ] as const) {
    const steps = scene.members.flatMap((member): Step[] => {
      const [before, operand, after] = [results.stem[member - 1], operands.stem[member - lag], results.stem[member]];
      if (!before || !operand || !after) return [];
      return [{ inputs: [before.send, operand.receive], output: after.send, isPartial: false, isOptional: false }];
    });
    const operators = fitOperators(scene, steps);
    const verified = ['One rank collects a value from each, and answers each with the running result.'];
    if (isConfirmed(operators)) return read(scene, collective, 'likely', { operators, verified, isTight: true });
  }
  return null;
}
