import { type BufferArgument, type Call, communicatorOf, type Plan, type RankRange } from './plan.js';

export const SET_UP_NOTE = 'Once, on every rank of the communicator:';

/** The name for the caller's rank in the communicator of the call. */
export function memberRank(plan: Plan): string {
  return plan.split ? 'group_rank' : 'rank';
}

/** A call's arguments in the order of the C and Fortran bindings. `entry` spells an element of an array. */
export function argumentsOf(call: Call, plan: Plan, entry: (array: string, index: string) => string): string[] {
  const described = ({ name, count, displacements, type }: BufferArgument) => [
    name,
    typeof count === 'object' ? entry(count.ownEntryOf, memberRank(plan)) : count,
    displacements,
    type,
  ];
  // A reduction's two buffers share one count and type.
  const buffers = call.op ? [call.buffers[0].name, ...described(call.buffers[1])] : call.buffers.flatMap(described);
  return [...buffers, call.op, call.root, communicatorOf(plan)].filter((value) => value != null).map(String);
}

export function graphArguments(plan: Plan): string[] {
  const parent = plan.split ? 'group' : plan.comm;
  return [parent, 'indegree', 'sources', 'MPI_UNWEIGHTED', 'outdegree', 'destinations', 'MPI_UNWEIGHTED'];
}

/** The tests that a rank of a `range` split passes, given how the language spells a remainder. */
export function rangeTests({ first, last, step }: RankRange, remainder: (divisor: number) => string): string[] {
  const tests = first >= step ? [`rank >= ${first}`] : [];
  if (last !== null) tests.push(`rank <= ${last}`);
  return step > 1 ? [...tests, `${remainder(step)} == ${first % step}`] : tests;
}

export function leavesRanksOut({ split }: Plan): boolean {
  return split !== null && split.kind !== 'blocks' && split.kind !== 'cycle';
}
