/** What the checks find, before it is put into words. */
import type { Rule } from '../../schema/check.js';
import type { CommId, Nanoseconds, StackId, WorldRank } from '../../schema/units.js';

/** What one rank did, and where. */
export interface Claim {
  rank: WorldRank;
  stack: StackId | null;
  /** In words. Empty for a claim that counts but is not listed. */
  value: string;
  /** What is compared, where unlike words may mean the same. */
  key?: string;
}

export interface Disagreement {
  rule: Rule;
  actual: Claim[];
  expected: Claim[];
  /** Replaces the sentence that contrasts the two. */
  explanation?: string;
  /** Some of the ranks never came to the call, as happens after any failure. */
  hasAbsentees?: boolean;
}

export interface Fault extends Disagreement {
  function: string;
  comm: CommId | null;
  /** When the last rank involved got there. */
  time: Nanoseconds;
  occurrences: number;
  /** The ranks at fault seem to have skipped, added or swapped a call. */
  outOfStep?: boolean;
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Splits claims that should all be equal into the commonest and the rest. A tie goes to the claim listed first. */
export function vote<Voter extends Claim>(claims: Voter[]): { actual: Voter[]; expected: Voter[] } {
  const camps = [...groupBy(claims, (claim) => claim.key ?? claim.value).values()];
  const expected = camps.reduce((best, camp) => (camp.length > best.length ? camp : best), []);
  return { actual: camps.filter((camp) => camp !== expected).flat(), expected };
}

export function mustAgree(rule: Rule, claims: Claim[]): Disagreement[] {
  const { actual, expected } = vote(claims);
  return actual.length > 0 ? [{ rule, actual, expected }] : [];
}

export function ranksOf(claims: { rank: WorldRank }[]): WorldRank[] {
  return [...new Set(claims.map((claim) => claim.rank))].sort((a, b) => a - b);
}

/** Keeps the first fault of each mistake in the code, and counts the rest. */
export class Faults {
  private readonly byCode = new Map<string, Fault>();

  add(fault: Fault): void {
    const stacks = [...new Set(fault.actual.map((claim) => claim.stack))].sort();
    const code = `${fault.rule} ${fault.function} ${stacks} ${ranksOf(fault.actual)}`;
    const known = this.byCode.get(code);
    // Ranks that wait for each other on two communicators show the one mistake on both.
    const occurrences = fault.occurrences + (fault.hasAbsentees ? 0 : (known?.occurrences ?? 0));
    const first = known && known.time <= fault.time ? known : fault;
    this.byCode.set(code, { ...first, occurrences, outOfStep: fault.outOfStep || known?.outOfStep });
  }

  list(): Fault[] {
    return [...this.byCode.values()];
  }
}
