import { collectingTree, isLap, starters } from '../scene/graph.js';
import { fitOperators, isConfirmed } from '../scene/operators.js';
import type { Scene } from '../scene/scene.js';
import { runningSteps } from '../scene/steps.js';
import { ALL_EQUAL, type Judge, LIKE_A_HALO, read } from './reading.js';
import { declaredLayout } from './rooted.js';

export const ANY_PIPELINE =
  'The data passes from rank to rank and changes, as in any pipeline. Declare each operand with Send_To_Self to settle it.';

/** Before: each member has an operand of one size. After: one member has heard from each, exactly once. */
export const judgeReduce: Judge = (scene) => {
  if (!scene.hasData || !scene.hasOneSize) return null;
  const tree = scene.view(collectingTree);
  if (!tree && !isLap(scene)) return null;
  const root = tree ? tree.root : scene.view(starters)[0];
  const operators = fitOperators(scene, runningSteps(scene, null));
  const details = { root, operators, isStar: tree?.isStar ?? false };
  const verified = ['Messages of one size close in on one rank, and each rank contributes once.'];
  if (isConfirmed(operators)) return read(scene, 'MPI_Reduce', 'likely', { ...details, verified, isTight: true });
  if (!tree || tree.isChain) return read(scene, 'MPI_Reduce', 'hint', { ...details, unverified: [ANY_PIPELINE] });
  if (tree.isStar && (!isIntoOneVariable(scene) || declaredLayout(scene, tree))) return null;
  if (scene.hasOneValue) return read(scene, 'MPI_Reduce', 'mute', { ...details, unverified: [ALL_EQUAL] });
  if (!tree.isStar) return read(scene, 'MPI_Reduce', 'likely', { ...details, verified });
  if (scene.size === 3 && root === 1)
    return read(scene, 'MPI_Reduce', 'mute', { ...details, unverified: [LIKE_A_HALO] });
  return read(scene, 'MPI_Reduce', 'likely', {
    ...details,
    verified: ['One rank receives a number from each of the others, into one variable.'],
    alternatives: ['MPI_Gather'],
  });
};

function isIntoOneVariable(scene: Scene): boolean {
  return scene.isScalar && scene.addressesIn(scene.messages, 'receive') === 1;
}
