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
  const { kind, comm, peer, tag, rankStart, firstRank } = events;
  const count = rankStart[rankStart.length - 1];
  const rankOf = arena.take(Uint32Array, count);
  const envelopes = new KeyTable();
  // Envelope n has its sends in queue 2n, and its receives in queue 2n + 1.
  const queueOf = arena.ints(count, -1);
  for (let index = 0; index + 1 < rankStart.length; index++) {
    const rank = firstRank + index;
    for (let event = rankStart[index]; event < rankStart[index + 1]; event++) {
      rankOf[event] = rank;
      if (kind[event] === Kind.Send) queueOf[event] = 2 * envelopes.idOf(comm[event], rank, peer[event], tag[event]);
      else if (kind[event] === Kind.Receive)
        queueOf[event] = 2 * envelopes.idOf(comm[event], peer[event], rank, tag[event]) + 1;
    }
  }
  const { queued, start } = fillQueues(queueOf, 2 * envelopes.size, events.posted, arena);

  const matching = { partner: queueOf.fill(-1), rankOf, messages: 0, unmatched: 0, crcMismatches: 0 };
  for (let queue = 0; queue < 2 * envelopes.size; queue += 2) {
    const sends = start[queue + 1] - start[queue];
    const receives = start[queue + 2] - start[queue + 1];
    let mismatched: EventIndex[] | undefined;
    for (let k = 0; k < Math.min(sends, receives); k++) {
      const send = queued[start[queue] + k];
      const receive = queued[start[queue + 1] + k];
      matching.partner[send] = receive;
      matching.partner[receive] = send;
      if (payloadsDiffer(events, send, receive)) {
        mismatched ??= [];
        mismatched.push(send);
      }
    }
    matching.messages += Math.min(sends, receives);
    matching.unmatched += Math.abs(sends - receives);
    if (mismatched) matching.crcMismatches += breakTies(events, matching.partner, mismatched);
  }
  return matching;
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
