import { type EventTable, Flag, Kind } from '../schema/events.js';
import type { EventIndex } from '../schema/units.js';
import { Arena } from './util/arena.js';
import { KeyTable } from './util/key-table.js';

export interface Matching {
  /** For each event, the other end of its message; -1 for an unmatched event, and for one that is no message. */
  partner: Int32Array;
  /** For each event, its world rank. */
  rankOf: Uint32Array;
  /** Matched pairs. */
  messages: number;
  unmatched: number;
  crcMismatches: number;
}

/**
 * Pairs sends with receives as MPI does: on each envelope (communicator, sender, receiver and actual tag), the k-th
 * send goes to the k-th receive in posting order. CRCs and clocks play no part, so a CRC that differs is a finding.
 */
export function matchMessages(events: EventTable, arena = new Arena()): Matching {
  const count = events.rankStart[events.rankStart.length - 1];
  const rankOf = arena.take(Uint32Array, count);
  const partner = arena.take(Int32Array, count);
  const matching = { partner, rankOf, messages: 0, unmatched: 0, crcMismatches: 0 };
  arena.lend(() => {
    const queues = assignQueues(events, partner, rankOf);
    const { queued, start } = fillQueues(partner, queues, events.posted, arena);
    partner.fill(-1);
    for (let queue = 0; queue < queues; queue += 2) pairUp(events, matching, queued, start, queue);
  });
  return matching;
}

/** Envelope n has its sends in queue 2n, and its receives in queue 2n + 1. Returns the number of queues. */
function assignQueues(events: EventTable, queueOf: Int32Array, rankOf: Uint32Array): number {
  const { kind, comm, peer, tag, rankStart, firstRank } = events;
  const envelopes = new KeyTable();
  for (let index = 0; index + 1 < rankStart.length; index++) {
    const rank = firstRank + index;
    const end = rankStart[index + 1];
    rankOf.fill(rank, rankStart[index], end);
    for (let event = rankStart[index]; event < end; event++) {
      if (kind[event] === Kind.Send)
        queueOf[event] = 2 * envelopes.idInSequence(comm[event], rank, peer[event], tag[event]);
      else if (kind[event] !== Kind.Receive) queueOf[event] = -1;
      else queueOf[event] = 2 * envelopes.idInSequence(comm[event], peer[event], rank, tag[event]) + 1;
    }
  }
  return 2 * envelopes.size;
}

function pairUp(events: EventTable, matching: Matching, queued: Uint32Array, start: Uint32Array, queue: number): void {
  const { partner } = matching;
  const { crc } = events;
  const firstSend = start[queue];
  const firstReceive = start[queue + 1];
  const pairs = Math.min(firstReceive - firstSend, start[queue + 2] - firstReceive);
  let mismatched: EventIndex[] | undefined;
  for (let k = 0; k < pairs; k++) {
    const send = queued[firstSend + k];
    const receive = queued[firstReceive + k];
    partner[send] = receive;
    partner[receive] = send;
    if (crc[send] !== crc[receive] && payloadsDiffer(events, send, receive)) {
      mismatched ??= [];
      mismatched.push(send);
    }
  }
  matching.messages += pairs;
  matching.unmatched += start[queue + 2] - firstSend - 2 * pairs;
  if (mismatched) matching.crcMismatches += breakTies(events, partner, mismatched);
}

/** Whether a message arrived with other data than was sent. Unreadable and truncated payloads cannot be compared. */
export function payloadsDiffer(events: EventTable, send: EventIndex, receive: EventIndex): boolean {
  if (events.crc[send] === events.crc[receive]) return false;
  return ((events.flags[send] | events.flags[receive]) & (Flag.NoCrc | Flag.Truncated)) === 0;
}

function fillQueues(queueOf: Int32Array, queues: number, posted: Uint32Array, arena: Arena) {
  const start = new Uint32Array(queues + 1);
  for (let event = 0; event < queueOf.length; event++) if (queueOf[event] >= 0) start[queueOf[event] + 1]++;
  for (let queue = 0; queue < queues; queue++) start[queue + 1] += start[queue];
  const queued = arena.take(Uint32Array, start[queues]);
  const next = start.slice();
  const disordered = new Set<number>();
  for (let event = 0; event < queueOf.length; event++) {
    const queue = queueOf[event];
    if (queue < 0) continue;
    const at = next[queue]++;
    queued[at] = event;
    if (at > start[queue] && posted[queued[at - 1]] > posted[event]) disordered.add(queue);
  }
  for (const queue of disordered) queued.subarray(start[queue], start[queue + 1]).sort((a, b) => posted[a] - posted[b]);
  return { queued, start };
}

/** Where MPI leaves the order open, pairs one envelope's mismatches anew by CRC. Returns how many remain. */
function breakTies(events: EventTable, partner: Int32Array, mismatched: EventIndex[]): number {
  const isOpen = (send: EventIndex) => (events.flags[send] | events.flags[partner[send]]) & Flag.Unordered;
  if (!mismatched.some(isOpen)) return mismatched.length;
  const receivesByCrc = new Map<number, EventIndex[]>();
  for (const send of mismatched.toReversed()) {
    const receives = receivesByCrc.get(events.crc[partner[send]]);
    if (receives) receives.push(partner[send]);
    else receivesByCrc.set(events.crc[partner[send]], [partner[send]]);
  }
  const chosen = mismatched.map((send) => receivesByCrc.get(events.crc[send])?.pop());
  const spare = [...receivesByCrc.values()].flat().sort((a, b) => a - b);
  let remaining = 0;
  mismatched.forEach((send, position) => {
    const receive = chosen[position] ?? spare[remaining++];
    partner[send] = receive;
    partner[receive] = send;
  });
  return remaining;
}
