import type { Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { scopesOf } from './scopes.js';
import type { Servants } from './servants.js';
import { type Plan, trial } from './trial.js';

/** On a whole communicator, these are no part of a larger collective. */
const FINAL_FAMILIES = ['MPI_Allreduce', 'MPI_Barrier', 'MPI_Exscan'];

/** Some strands, and the way to read them together. */
export interface Proposal {
  scope: Strand[];
  plan: Plan;
}

/** For the strands of one communicator. The largest explanation comes first, and of equal ones that with the fewest strands. */
export function findProposals(slab: Slab, strands: Strand[], servants: Servants): Proposal[] {
  const isFinal = ({ family, isDoubtful, groupSize }: Plan) =>
    FINAL_FAMILIES.includes(family) &&
    !isDoubtful &&
    groupSize === slab.program.tables.communicators[strands[0].comm].members.length;
  const proposals: Proposal[] = [];
  for (const scope of scopesOf(slab, strands).sort((a, b) => a.length - b.length)) {
    const parts = proposals
      .filter((part) => part.scope.every((strand) => scope.includes(strand)))
      .map(({ plan }) => plan);
    if (parts.some(isFinal)) continue;
    const timelines = scope.map(({ timeline }) => timeline);
    const plan = trial(slab, timelines);
    if (!plan || (plan.family === 'MPI_Barrier' && scope.some((strand) => servants.isServed(strand)))) continue;
    // Two barriers in a row are a barrier too, but not one call. Only a broadcast's data shows what belongs to it.
    const isEnough = (part: Plan) =>
      part.family === plan.family && part.groupSize >= plan.groupSize && part.isDoubtful <= plan.isDoubtful;
    if (plan.family === 'MPI_Bcast' || !parts.some(isEnough)) proposals.push({ scope, plan });
  }
  return leavingBarriers(slab, proposals).sort((a, b) => b.plan.size - a.plan.size);
}

/** The arrivals at a barrier could pass for the acknowledgements of a broadcast before it. */
function leavingBarriers({ events }: Slab, proposals: Proposal[]): Proposal[] {
  const isEmpty = ({ timeline }: Strand) => events.bytes[timeline[0]] === 0;
  const barriers = proposals.filter(
    ({ scope, plan }) => plan.family === 'MPI_Barrier' && !plan.isDoubtful && scope.every(isEmpty),
  );
  const taken = new Set(barriers.flatMap(({ scope }) => scope));
  return proposals.filter(
    ({ scope, plan }) => plan.family !== 'MPI_Bcast' || !scope.some((strand) => taken.has(strand)),
  );
}
