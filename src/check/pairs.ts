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
import { type Claim, type Disagreement, groupBy } from './claims.js';
import { claimOf, type Entry } from './instance.js';

export interface Pair {
  from: Entry;
  to: Entry;
  sent: Amount;
  expected: Amount;
}

export type End = 'from' | 'to';
const MAX_EXAMPLES = 4;
const ENDS: End[] = ['from', 'to'];

/** `suspects` are the ends that take the blame when nothing else decides. */
export function checkPairs(pairs: Iterable<Pair>, suspects: End[]): Disagreement[] {
  const used = [...pairs].filter(({ sent, expected }) => bytesOf(sent) !== 0 || bytesOf(expected) !== 0);
  const wrong = used.filter(({ sent, expected }) => mismatch(sent, expected));
  if (wrong.length === 0) return [];

  const outvoted = { from: outvotedAt('from', used, wrong), to: outvotedAt('to', used, wrong) };
  const amounts = used.flatMap(({ sent, expected }) => [sent, expected]);
  const isUsualAmount = majorityTest(amounts, signatureKey);
  const isUsualType = majorityTest(amounts, (amount) => amount.type?.pattern);
  const blame = (pair: Pair): End[] => {
    const tests = [
      (end: End) => outvoted[end].has(pair[end]),
      (end: End) => isUsualAmount(amountAt(pair, other(end))),
      (end: End) => mismatch(pair.sent, pair.expected) === 'datatype' && isUsualType(amountAt(pair, other(end))),
    ];
    return tests.map((test) => ENDS.filter(test)).find((ends) => ends.length > 0) ?? suspects;
  };

  return [...groupBy(wrong, (pair) => mismatch(pair.sent, pair.expected) ?? 'count')].map(([rule, broken]) => {
    const examples = examplesOf(broken);
    const disagreement: Disagreement = {
      rule,
      actual: [],
      expected: [],
      explanation: explain(examples[0], broken.length),
    };
    const shown = new Set(examples);
    for (const pair of broken) {
      const blamed = blame(pair);
      for (const end of ENDS) {
        const claim = shown.has(pair) ? claimAt(pair, end) : claimOf(pair[end], '');
        disagreement[blamed.includes(end) ? 'actual' : 'expected'].push(claim);
      }
    }
    return disagreement;
  });
}

/** The first pair of each of the first few senders. What a rank sends itself is the least telling. */
function examplesOf(broken: Pair[]): Pair[] {
  const between = broken.filter(({ from, to }) => from !== to);
  const bySender = groupBy(between.length > 0 ? between : broken, (pair) => pair.from);
  return [...bySender.values()].slice(0, MAX_EXAMPLES).map(([first]) => first);
}

function explain({ from, to, sent, expected }: Pair, pairs: number): string {
  const sends = `rank ${from.rank} sends ${spellAmount(sent)} to ${from === to ? 'itself' : `rank ${to.rank}`}`;
  const others = pairs > 1 ? `; ${formatCount(pairs)} pairs differ in all` : '';
  return `${sends}, ${from === to ? 'but' : 'which'} expects ${spellAmount(expected)}${others}`;
}

function outvotedAt(end: End, used: Pair[], wrong: Pair[]): Set<Entry> {
  const all = groupBy(used, (pair) => pair[end]);
  const against = [...groupBy(wrong, (pair) => pair[end])];
  const isOutvoted = (entry: Entry, votes: number) => votes > 1 && votes * 2 > (all.get(entry)?.length ?? 0);
  return new Set(against.filter(([entry, pairs]) => isOutvoted(entry, pairs.length)).map(([entry]) => entry));
}

function majorityTest(amounts: Amount[], keyOf: (amount: Amount) => unknown): (amount: Amount) => boolean {
  const camps = groupBy(amounts, keyOf);
  return (amount) => (camps.get(keyOf(amount))?.length ?? 0) * 2 > amounts.length;
}

function other(end: End): End {
  return end === 'from' ? 'to' : 'from';
}

function amountAt(pair: Pair, end: End): Amount {
  return end === 'from' ? pair.sent : pair.expected;
}

function claimAt({ from, to, sent, expected }: Pair, end: End): Claim {
  return end === 'from'
    ? claimOf(from, `sending ${spellAmount(sent)} to rank ${to.rank}`)
    : claimOf(to, `receiving ${spellAmount(expected)} from rank ${from.rank}`);
}
