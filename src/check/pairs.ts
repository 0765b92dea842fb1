/**
 * Finds who is at fault when what one rank sends is not what another expects. A pair alone cannot say, so its
 * neighbours vote. Rows send to columns here, and each cell is sent/expected:
 *
 *        to 0   to 1   to 2
 *   0    2/2    2/2    2/3      Rank 2 disagrees with most of its senders, so it is at fault, not they.
 *   1    2/2    2/2    2/3
 *   2    5/2    2/2    2/2      Here it is one against one, but 2 is the usual amount, so the sender is at fault.
 */
import { formatCount } from '../text.js';
import { type Amount, bytesOf, mismatch, signatureKey, spellAmount } from './amounts.js';
import type { Claim, Disagreement } from './claims.js';
import { claimOf, type Entry } from './instance.js';

/** A sender, and receivers that all expect the same of it. Pairs with the same receivers share that list. */
export interface Pair {
  from: Entry;
  to: Entry[];
  sent: Amount;
  expected: Amount;
}

export type End = 'from' | 'to';
const ENDS: End[] = ['from', 'to'];
const MAX_EXAMPLES = 4;

/**
 * `suspects` are the ends that take the blame when nothing else decides. The pairs may be quadratic in the ranks, so
 * they are walked anew for each step, and never held.
 */
export function checkPairs(pairs: () => Iterable<Pair>, suspects: End[]): Disagreement[] {
  if (agree(pairs())) return [];
  const votes = new Votes(pairs(), suspects);
  const byRule = new Map<'count' | 'datatype', Mismatches>();
  for (const pair of pairs()) {
    const rule = mismatch(pair.sent, pair.expected);
    if (!rule) continue;
    const mismatches = byRule.get(rule) ?? new Mismatches(votes);
    byRule.set(rule, mismatches);
    mismatches.add(pair);
  }
  return [...byRule].map(([rule, mismatches]) => ({ rule, ...mismatches.describe() }));
}

function agree(pairs: Iterable<Pair>): boolean {
  for (const { sent, expected } of pairs) if (mismatch(sent, expected)) return false;
  return true;
}

class Tally extends Map<unknown, number> {
  add(key: unknown, votes: number): void {
    this.set(key, this.of(key) + votes);
  }

  of(key: unknown): number {
    return this.get(key) ?? 0;
  }
}

class Votes {
  /** By sender, and by list of receivers. */
  private readonly partners = new Tally();
  private readonly against = new Tally();
  private readonly amounts = new Tally();
  private readonly types = new Tally();
  private total = 0;

  constructor(
    pairs: Iterable<Pair>,
    private readonly suspects: End[],
  ) {
    for (const { from, to, sent, expected } of pairs) {
      if (bytesOf(sent) === 0 && bytesOf(expected) === 0) continue;
      for (const tally of mismatch(sent, expected) ? [this.partners, this.against] : [this.partners]) {
        tally.add(from, to.length);
        tally.add(to, 1);
      }
      for (const amount of [sent, expected]) {
        this.amounts.add(signatureKey(amount), to.length);
        this.types.add(amount.type?.pattern, to.length);
        this.total += to.length;
      }
    }
  }

  blame(pair: Pair): End[] {
    const opposite = (end: End) => (end === 'from' ? pair.expected : pair.sent);
    const typesDiffer = mismatch(pair.sent, pair.expected) === 'datatype';
    const tests = [
      (end: End) => this.against.of(pair[end]) > Math.max(1, this.partners.of(pair[end]) / 2),
      (end: End) => this.amounts.of(signatureKey(opposite(end))) > this.total / 2,
      (end: End) => typesDiffer && this.types.of(opposite(end).type?.pattern) > this.total / 2,
    ];
    const decisive = tests.find((test) => ENDS.some(test));
    return decisive ? ENDS.filter(decisive) : this.suspects;
  }
}

/** The pairs that break one rule: all their ranks, and a few of them in full. */
class Mismatches {
  private readonly actual = new Set<Entry | Entry[]>();
  private readonly expected = new Set<Entry | Entry[]>();
  /** One for each of the first few senders. What a rank sends itself is the least telling. */
  private readonly examples = new Map<Entry, Pair>();
  private count = 0;

  constructor(private readonly votes: Votes) {}

  add(pair: Pair): void {
    const blamed = this.votes.blame(pair);
    for (const end of ENDS) (blamed.includes(end) ? this.actual : this.expected).add(pair[end]);
    this.count += pair.to.length;
    const known = this.examples.get(pair.from);
    if (known ? receiverOf(known) === pair.from : this.examples.size < MAX_EXAMPLES) this.examples.set(pair.from, pair);
  }

  describe(): Omit<Disagreement, 'rule'> {
    const [actual, expected] = [this.actual, this.expected].map((ends) =>
      [...ends].flat().map((entry) => claimOf(entry, '')),
    );
    const all = [...this.examples.values()];
    const between = all.filter((pair) => receiverOf(pair) !== pair.from);
    const examples = between.length > 0 ? between : all;
    for (const pair of examples) {
      for (const end of ENDS) (this.votes.blame(pair).includes(end) ? actual : expected).push(claimAt(pair, end));
    }
    const others = this.count > 1 ? `; ${formatCount(this.count)} pairs differ in all` : '';
    return { actual, expected, explanation: explain(examples[0]) + others };
  }
}

function receiverOf({ from, to }: Pair): Entry {
  return to.find((entry) => entry !== from) ?? from;
}

function explain(pair: Pair): string {
  const { from, sent, expected } = pair;
  const to = receiverOf(pair);
  const whom = to === from ? 'itself, but' : `rank ${to.rank}, which`;
  return `rank ${from.rank} sends ${spellAmount(sent)} to ${whom} expects ${spellAmount(expected)}`;
}

function claimAt(pair: Pair, end: End): Claim {
  const to = receiverOf(pair);
  return end === 'from'
    ? claimOf(pair.from, `sending ${spellAmount(pair.sent)} to rank ${to.rank}`)
    : claimOf(to, `receiving ${spellAmount(pair.expected)} from rank ${pair.from.rank}`);
}
