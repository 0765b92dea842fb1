/** Compares the data that a collective's ranks send with the data that they expect. */
import { type Amount, amountOf, amountsOf, bytesOf, isPacked, mismatch, signatureKey, spellAmount } from './amounts.js';
import { type Call, expand } from './calls.js';
import { type Claim, type Disagreement, groupBy, vote } from './claims.js';
import { claimOf, type Entry, groupOf, type Instance, isRoot, peersOf } from './instance.js';
import { checkPairs, type End, type Pair } from './pairs.js';

interface AmountClaim extends Claim {
  amount: Amount;
}

export function checkTransfers(instance: Instance): Disagreement[] {
  const { family } = instance.entries[0].call;
  if (family.startsWith('neighbor_')) return checkPairs(neighbourPairs(instance), ['from', 'to']);
  if (family.startsWith('reduce_scatter')) return checkReduceScatter(instance);
  if (family === 'gatherv') return checkIrregular(instance, ['from']);
  if (family === 'scatterv' || family === 'allgatherv') return checkIrregular(instance, ['to']);
  if (family === 'alltoallv' || family === 'alltoallw') return checkIrregular(instance, ['from', 'to']);
  return checkRegular(instance);
}

/** The pairs are quadratic in the ranks, so they are held in memory only once one is known to differ. */
function checkIrregular(instance: Instance, suspects: End[]): Disagreement[] {
  const { entries } = instance;
  // Receivers with the same arguments expect the same, and in an allgatherv they are also sent the same.
  const alike = entries[0].call.family === 'allgatherv' && groupBy(entries, expectationOf);
  const receivers = alike ? [...alike.values()].map(([first]) => first) : entries;
  for (const { sent, expected } of peerPairs(instance, receivers)) {
    if (mismatch(sent, expected)) return checkPairs(peerPairs(instance, entries), suspects);
  }
  return [];
}

function expectationOf({ side, call }: Entry): string {
  return `${side} ${JSON.stringify(call.buffers.receive)}`;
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
    if (blocks.get(entry.call)?.length !== size) blocks.set(entry.call, amountsOf(entry.call.buffers.data ?? {}, size));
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

function* peerPairs({ comm, entries }: Instance, among: Entry[]): Generator<Pair> {
  const receivers = among.flatMap((to) => {
    const { receive } = to.call.buffers;
    return receive ? [{ to, amounts: amountsOf(receive, receive.counts ? peersOf(comm, to).length : 1) }] : [];
  });
  const at = (amounts: Amount[], peer: Entry) => amounts[amounts.length === 1 ? 0 : peer.index];
  for (const from of entries) {
    const amounts = sentBy(from, peersOf(comm, from).length);
    if (!amounts) continue;
    for (const { to, amounts: expected } of receivers) {
      if (comm.remoteMembers && from.side === to.side) continue;
      yield { from, to, sent: at(amounts, to), expected: at(expected, from) };
    }
  }
}

/** One amount for each peer, or one for all. In place, the receive arguments also say what is sent. */
function sentBy({ call, index }: Entry, peers: number): Amount[] | null {
  const { send, receive } = call.buffers;
  if (send) return amountsOf(send, send.counts ? peers : 1);
  if (!receive || !call.words.inPlace || !call.family.startsWith('all')) return null;
  const amounts = amountsOf(receive, peers);
  return call.family === 'allgatherv' ? amounts.slice(index, index + 1) : amounts;
}

function* neighbourPairs({ entries }: Instance): Generator<Pair> {
  const byIndex = new Map(entries.map((entry) => [entry.index, entry]));
  const incoming = new Map(entries.map((entry) => [entry, byNeighbour(entry.call, 'sources', 'receive')]));
  for (const from of entries) {
    for (const [index, sent] of byNeighbour(from.call, 'destinations', 'send')) {
      const to = byIndex.get(index);
      const expected = to && incoming.get(to)?.get(from.index);
      if (!to || expected?.length !== sent.length) continue;
      for (const [i, amount] of sent.entries()) yield { from, to, sent: amount, expected: expected[i] };
    }
  }
}

/** Libraries differ in how they pair several edges between two ranks, so those are compared in order of size. */
function byNeighbour(call: Call, list: 'sources' | 'destinations', buffer: 'send' | 'receive'): Map<number, Amount[]> {
  const neighbours = expand(call.lists[list]);
  const amounts = amountsOf(call.buffers[buffer] ?? {}, neighbours.length);
  const inOrder = (a: Amount, b: Amount) => bytesOf(a) - bytesOf(b) || (a.type?.pattern ?? 0) - (b.type?.pattern ?? 0);
  const positions = groupBy(neighbours.keys(), (i) => neighbours[i]);
  return new Map([...positions].map(([neighbour, at]) => [neighbour, at.map((i) => amounts[i]).sort(inOrder)]));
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
