/** Compares the data that a collective's ranks send with the data that they expect. */
import { type Amount, Amounts, amountOf, bytesOf, isPacked, mismatch, signatureKey, spellAmount } from './amounts.js';
import { type Call, expand } from './calls.js';
import { type Claim, type Disagreement, groupBy, vote } from './claims.js';
import { claimOf, type Entry, groupOf, type Instance, isRoot } from './instance.js';
import { checkPairs } from './pairs.js';
import { exchangePairs, neighbourPairs, piecePairs } from './routes.js';

interface AmountClaim extends Claim {
  amount: Amount;
}

export function checkTransfers(instance: Instance): Disagreement[] {
  const { family } = instance.entries[0].call;
  if (family.startsWith('neighbor_')) return checkPairs(neighbourPairs(instance), ['from', 'to']);
  if (family.startsWith('reduce_scatter')) return checkReduceScatter(instance);
  if (family === 'gatherv') return checkPairs(piecePairs(instance), ['from']);
  if (family === 'scatterv' || family === 'allgatherv') return checkPairs(piecePairs(instance), ['to']);
  if (family === 'alltoallv' || family === 'alltoallw') return checkPairs(exchangePairs(instance), ['from', 'to']);
  return checkRegular(instance);
}

/** Every amount is the same, except that the two directions of an intercommunicator may differ. */
function checkRegular({ comm, entries }: Instance): Disagreement[] {
  const directions: AmountClaim[][] = [[], []];
  // The root comes first, and so wins a tie.
  for (const entry of entries.toSorted((a, b) => Number(isRoot(comm, b)) - Number(isRoot(comm, a)))) {
    const { data, send, receive } = entry.call.buffers;
    if (data) directions[0].push(amountClaim(entry, amountOf(data)));
    if (send) directions[entry.side].push(amountClaim(entry, amountOf(send), 'sending '));
    if (receive) {
      directions[comm.remoteMembers ? 1 - entry.side : 0].push(amountClaim(entry, amountOf(receive), 'receiving '));
    }
  }
  return directions.flatMap(mustBeEqual);
}

function amountClaim(entry: Entry, amount: Amount, before = '', after = ''): AmountClaim {
  return { ...claimOf(entry, `${before}${spellAmount(amount)}${after}`, signatureKey(amount)), amount };
}

function mustBeEqual(claims: AmountClaim[]): Disagreement[] {
  // Packed data sides with typed data of its length.
  const typed = groupBy(
    claims.filter(({ amount }) => !isPacked(amount)),
    ({ amount }) => bytesOf(amount),
  );
  const keys = new Map([...typed].map(([bytes, alike]) => [bytes, vote(alike).expected[0].key]));
  const { actual, expected } = vote(
    claims.map((claim) =>
      isPacked(claim.amount) ? { ...claim, key: keys.get(bytesOf(claim.amount)) ?? claim.key } : claim,
    ),
  );
  const usual = expected.find(({ amount }) => !isPacked(amount)) ?? expected[0];
  const byRule = groupBy(actual, ({ amount }) => mismatch(amount, usual.amount) ?? 'datatype');
  return [...byRule].map(([rule, culprits]) => ({ rule, actual: culprits, expected }));
}

/** Each group gives one list of counts, and the two groups of an intercommunicator reduce the same total. */
function checkReduceScatter({ comm, entries }: Instance): Disagreement[] {
  const blocks = new Map<Call, Amount[]>();
  const blocksOf = (entry: Entry) => {
    const size = groupOf(comm, entry).length;
    if (blocks.get(entry.call)?.length !== size)
      blocks.set(entry.call, new Amounts(entry.call.buffers.data).list(size));
    return blocks.get(entry.call) ?? [];
  };
  for (const group of groupBy(entries, (entry) => entry.side).values()) {
    const variants = [...groupBy(group, (entry) => entry.call).values()].map(([entry]) => blocksOf(entry));
    const block = variants[0].findIndex((first, i) => variants.some((variant) => mismatch(variant[i], first)));
    if (block < 0) continue;
    const owner = group[0].call.buffers.data?.counts ? ` for rank ${groupOf(comm, group[0])[block]}` : '';
    return mustBeEqual(group.map((entry) => amountClaim(entry, blocksOf(entry)[block], '', owner)));
  }
  if (!comm.remoteMembers) return [];
  const total = (entry: Entry) => ({
    count: blocksOf(entry).reduce((sum, { count }) => sum + count, 0),
    type: entry.call.buffers.data?.type ?? null,
  });
  return mustBeEqual(entries.map((entry) => amountClaim(entry, total(entry), '', ' in all')));
}

/** In MPI_Dist_graph_create_adjacent, both ends list each edge. */
export function checkEdges({ entries }: Instance): Disagreement[] {
  if (entries[0].call.family !== 'dist_graph_create_adjacent') return [];
  const byIndex = new Map(entries.map((entry) => [entry.index, entry]));
  const tally = (entry: Entry, list: 'sources' | 'destinations') => groupBy(expand(entry.call.lists[list]), (i) => i);
  const lists = new Map(entries.map((entry) => [entry, [tally(entry, 'destinations'), tally(entry, 'sources')]]));
  const actual: Claim[] = [];
  const expected: Claim[] = [];
  for (const [entry, own] of lists) {
    for (const [direction, name] of ['a destination', 'a source'].entries()) {
      for (const [index, { length }] of own[direction]) {
        const peer = byIndex.get(index);
        if (!peer || length <= (lists.get(peer)?.[1 - direction].get(entry.index)?.length ?? 0)) continue;
        actual.push(claimOf(entry, `rank ${peer.rank} as ${name}`));
        expected.push(claimOf(peer, 'no edge to match it'));
      }
    }
  }
  return actual.length > 0 ? [{ rule: 'graph', actual, expected }] : [];
}
