/** Who sends how much to whom, in the collectives whose amounts vary. Each result can be walked again and again. */
import { type Amount, Amounts, bytesOf } from './amounts.js';
import { type Call, expand } from './calls.js';
import { groupBy } from './claims.js';
import { type Instance, peersOf } from './instance.js';
import type { Pair } from './pairs.js';

type Pairs = () => Iterable<Pair>;

/** MPI_Gatherv, MPI_Scatterv and MPI_Allgatherv. */
export function piecePairs({ comm, entries }: Instance): Pairs {
  const isAll = entries[0].call.family === 'allgatherv';
  const receiving = entries.filter(({ call }) => call.buffers.receive);
  // In an allgatherv all receivers are sent the same, so those with the same arguments stand or fall together.
  const alike = groupBy(receiving, (entry) =>
    isAll ? `${entry.side} ${JSON.stringify(entry.call.buffers.receive)}` : entry,
  );
  const receivers = [...alike.values()].map((to) => ({ to, amounts: new Amounts(to[0].call.buffers.receive) }));
  return function* () {
    for (const from of entries) {
      const { send, receive } = from.call.buffers;
      if (!send && !isAll) continue;
      const own = new Amounts(send ?? receive);
      for (const { to, amounts } of receivers) {
        if (comm.remoteMembers && from.side === to[0].side) continue;
        // In place, the receive arguments also say what is sent.
        yield { from, to, sent: own.at(send ? to[0].index : from.index), expected: amounts.at(from.index) };
      }
    }
  };
}

/** MPI_Alltoallv and MPI_Alltoallw. Pairs that are empty at both ends cost nothing. */
export function exchangePairs({ comm, entries }: Instance): Pairs {
  const ends = new Map(
    entries.map((entry) => {
      const { send, receive } = entry.call.buffers;
      return [entry.rank, { entry, to: [entry], sends: new Amounts(send ?? receive), expects: new Amounts(receive) }];
    }),
  );
  return function* () {
    for (const { entry, to, sends, expects } of ends.values()) {
      const peers = peersOf(comm, entry);
      for (const index of sends.used()) {
        const peer = ends.get(peers[index]);
        if (peer) yield { from: entry, to: peer.to, sent: sends.at(index), expected: peer.expects.at(entry.index) };
      }
      for (const index of expects.used()) {
        const peer = ends.get(peers[index]);
        const sent = peer?.sends.at(entry.index);
        if (peer && sent?.count === 0) yield { from: peer.entry, to, sent, expected: expects.at(index) };
      }
    }
  };
}

export function neighbourPairs({ entries }: Instance): Pairs {
  const receivers = new Map(
    entries.map((entry) => [entry.index, { to: [entry], incoming: byNeighbour(entry.call, 'sources', 'receive') }]),
  );
  return function* () {
    for (const from of entries) {
      for (const [index, sent] of byNeighbour(from.call, 'destinations', 'send')) {
        const receiver = receivers.get(index);
        const expected = receiver?.incoming.get(from.index);
        if (!receiver || expected?.length !== sent.length) continue;
        for (const [i, amount] of sent.entries()) yield { from, to: receiver.to, sent: amount, expected: expected[i] };
      }
    }
  };
}

/** Libraries differ in how they pair several edges between two ranks, so those are compared in order of size. */
function byNeighbour(call: Call, list: 'sources' | 'destinations', buffer: 'send' | 'receive'): Map<number, Amount[]> {
  const neighbours = expand(call.lists[list]);
  const amounts = new Amounts(call.buffers[buffer]);
  const inOrder = (a: Amount, b: Amount) => bytesOf(a) - bytesOf(b) || (a.type?.pattern ?? 0) - (b.type?.pattern ?? 0);
  const positions = groupBy(neighbours.keys(), (i) => neighbours[i]);
  return new Map([...positions].map(([neighbour, at]) => [neighbour, at.map((i) => amounts.at(i)).sort(inOrder)]));
}
