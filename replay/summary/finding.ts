/** Puts a tally into the words of a finding or a hint. */
import type { CollectiveName, Evidence, Operator } from '../../schema/collectives.js';
import type { Finding, NearMiss, StackUse } from '../findings.js';
import { chooseOperator } from '../scene/operators.js';
import { ascending, least } from '../util/lists.js';
import type { Tally } from './tally.js';

export function operatorOf({ operators }: Tally): Operator | null {
  return operators && chooseOperator(operators);
}

/** A reduction is proven by its operator, which may take the samples of many instances to establish. */
export function evidenceOf(tally: Tally): Evidence {
  if (tally.operators) return operatorOf(tally) && tally.operators.tests > 0 ? 'proven' : 'likely';
  const count = (grade: Evidence) => tally.grades.get(grade)?.instances ?? 0;
  return count('proven') > count('likely') ? 'proven' : 'likely';
}

export function findingOf(tally: Tally): Finding {
  const evidence = evidenceOf(tally);
  const said = tally.grades.get(evidence) ?? tally.grades.get('likely') ?? [...tally.grades.values()][0];
  const [verified, unverified] = [[...said.verified], [...said.unverified]];
  const op = operatorOf(tally);
  if (tally.operators) {
    if (evidence === 'proven')
      verified.push(`Wherever the operands are visible, their first and last 8 bytes fit ${op}.`);
    else unverified.push(doubtAboutOperator(tally, op));
  } else if (evidence === 'proven' && tally.grades.has('likely')) {
    const { instances, unverified: doubts } = tally.grades.get('likely') ?? said;
    unverified.push(`${instances} of the ${tally.instances} instances are only likely. ${doubts.join(' ')}`);
  }
  const smallest = least([...tally.groups.values()], ({ members }) => members.length);
  if (smallest < tally.groupSize) verified.push(`The groups have ${smallest} to ${tally.groupSize} ranks.`);
  return {
    ...commonTo(tally),
    evidence,
    redundantInstances: tally.redundantInstances,
    participants: tally.participants.size,
    subgroup: tally.isSubgroup,
    groups: [...tally.groups.values()],
    roots: [...tally.roots].sort(ascending),
    op,
    alternatives: said.alternatives,
    verified: [...verified, ...tally.notes],
    unverified,
    reusesBuffers: tally.reusesBuffers,
    measuredSeconds: (tally.busy * 1e-9) / tally.participants.size,
    obstacle: tally.obstacle,
    specimens: [...tally.specimens.values()].map(({ specimen }) => specimen).sort((a, b) => b.weight - a.weight),
  };
}

function doubtAboutOperator({ operators }: Tally, op: Operator | null): string {
  if (op) return `The results fit ${op}, but some operands never travel. Declare them with Send_To_Self to prove it.`;
  if (!operators?.tests)
    return 'The operator is unknown, as some operands never travel. Declare them with Send_To_Self to show it.';
  return operators.fits === 0 ? 'None of the operators tried fits the samples.' : 'The samples fit several operators.';
}

export function hintOf(tally: Tally, reason = [...tally.grades.values()][0].unverified[0]): NearMiss {
  return { ...commonTo(tally), reason };
}

function commonTo({ family, isIrregular, instances, messages, bytes, groupSize, tags, stacks }: Tally) {
  const collective = (isIrregular ? `${family}v` : family) as CollectiveName;
  const ends = ({ sends, receives }: StackUse) => sends + receives;
  const busiestFirst = [...stacks.values()].sort((a, b) => ends(b) - ends(a) || b.sends - a.sends || a.stack - b.stack);
  return { collective, instances, messages, bytes, groupSize, tags, stacks: busiestFirst };
}
