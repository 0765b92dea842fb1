import type { CollectiveName } from '../../schema/collectives.js';
import { MIN_GROUP, type Scene } from '../scene/scene.js';
import { judgeAllgather } from './allgather.js';
import { judgeAllreduce } from './allreduce.js';
import { judgeAlltoall } from './alltoall.js';
import { judgeRoutedAlltoall } from './alltoall-routed.js';
import { judgeBarrier } from './barrier.js';
import { judgeBcast } from './bcast.js';
import { judgeGather } from './gather.js';
import { familyOf, type Judge, type Reading } from './reading.js';
import { judgeReduce } from './reduce.js';
import { judgeReduceScatter } from './reduce-scatter.js';
import { judgePassedPieces } from './reduce-scatter-passed.js';
import { judgeScan } from './scan.js';
import { judgeSweptScan } from './scan-swept.js';
import { judgeScatter } from './scatter.js';

/** From the most particular conditions to the most general. A new collective is one more line here. */
const JUDGES: Judge[] = [
  judgeBarrier,
  judgeBcast,
  judgeAllgather,
  judgeAlltoall,
  judgeScatter,
  judgeAllreduce,
  judgeReduceScatter,
  judgePassedPieces,
  judgeRoutedAlltoall,
  judgeScan,
  judgeSweptScan,
  judgeReduce,
  judgeGather,
];

/** The first reading that is not in doubt, or else the first of all. With `family`, only readings of that family. */
export function judge(scene: Scene, family?: CollectiveName): Reading | null {
  if (scene.size < MIN_GROUP || scene.messages.length === 0) return null;
  let doubtful: Reading | null = null;
  for (const test of JUDGES) {
    const reading = test(scene);
    if (!reading || (family && familyOf(reading.collective) !== family)) continue;
    if (reading.grade === 'proven' || (reading.grade === 'likely' && (reading.isTight || !isNearMiss(doubtful)))) {
      reading.decidedBy = test;
      return reading;
    }
    doubtful ??= reading;
  }
  return doubtful;
}

/** A near miss explains the data, which outweighs a reading of the bare shape. */
function isNearMiss(reading: Reading | null): boolean {
  return (
    reading?.grade === 'hint' &&
    (reading.collective === 'MPI_Bcast' || familyOf(reading.collective) === 'MPI_Allgather')
  );
}
