import { collectingTree, isLap, starters } from '../scene/graph.js';
import { fitOperators, isConfirmed } from '../scene/operators.js';
import type { Scene } from '../scene/scene.js';
import { runningSteps } from '../scene/steps.js';
import { ALL_EQUAL, type Details, type Grade, type Judge, LIKE_A_HALO, read } from './reading.js';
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
  const conclude = (grade: Grade, details: Details) =>
    read(scene, 'MPI_Reduce', grade, { root, operators, isStar: tree?.isStar, ...details });
  const verified = ['Messages of one size close in on one rank, and each rank contributes once.'];
  if (isConfirmed(operators)) return conclude('likely', { verified, isTight: true });
  if (!tree || tree.isChain) return conclude('hint', { unverified: [ANY_PIPELINE] });
  if (tree.isStar && (!isIntoOneVariable(scene) || declaredLayout(scene, tree))) return null;
  if (scene.hasOneValue) return conclude('mute', { unverified: [ALL_EQUAL] });
  if (!tree.isStar) return conclude('likely', { verified });
  if (scene.size === 3 && root === 1) return conclude('mute', { unverified: [LIKE_A_HALO] });
  return conclude('likely', {
    verified: ['One rank receives a number from each of the others, into one variable.'],
    alternatives: ['MPI_Gather'],
  });
};

function isIntoOneVariable(scene: Scene): boolean {
  return scene.isScalar && scene.addressesIn(scene.messages, 'receive') === 1;
}
