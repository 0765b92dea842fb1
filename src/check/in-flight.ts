/** The messages that had been sent but not received when the job ended. */
import { Kind } from '../../schema/events.js';
import type { BlockedCall } from '../../schema/tables.js';
import type { Bytes, CommId, EventIndex, Nanoseconds, StackId, TypeId, WorldRank } from '../../schema/units.js';
import { groupBy } from './claims.js';
import type { Recording } from './recording.js';

export interface Send {
  comm: CommId;
  from: WorldRank;
  to: WorldRank;
  tag: number;
  bytes: Bytes;
  type: TypeId;
  stack: StackId;
  time: Nanoseconds;
}

type Operation = NonNullable<BlockedCall['operation']>;

export function sendAt({ events, matching }: Recording, event: EventIndex): Send {
  return {
    comm: events.comm[event],
    from: matching.rankOf[event],
    to: events.peer[event],
    tag: events.tag[event],
    bytes: events.bytes[event],
    type: events.type[event],
    stack: events.stack[event],
    time: events.time[event],
  };
}

const envelopeOf = ({ comm, from, to, tag }: Send) => `${comm} ${from} ${to} ${tag}`;

export class InFlight {
  private readonly byReceiver: Map<WorldRank, Send[]>;
  private readonly envelopes = new Set<string>();

  constructor(recording: Recording) {
    const { events, matching, tables } = recording;
    const sends: Send[] = [];
    const unsent = new Set<string>();
    for (let event = 0; matching.unmatched > 0 && event < matching.partner.length; event++) {
      if (matching.partner[event] >= 0 || events.peer[event] < 0) continue;
      const end = sendAt(recording, event);
      if (events.kind[event] === Kind.Receive) unsent.add(envelopeOf({ ...end, from: end.to, to: end.from }));
      if (events.kind[event] !== Kind.Send) continue;
      sends.push(end);
      this.envelopes.add(envelopeOf(end));
    }
    // A blocking send may become an event only when it returns.
    for (const [from, { waiting }] of tables.ranks.entries()) {
      const operation = waiting?.operation;
      if (!operation?.isSend || operation.peer === null || /^MPI_(Wait|Test)/.test(waiting?.function ?? '')) continue;
      const { stack = 0, since: time = 0 } = waiting ?? {};
      const send = { ...operation, from, to: operation.peer, tag: operation.tag ?? 0, stack, time };
      const last = recording.lastEvent(from);
      const isEvent = last !== null && events.time[last] >= time;
      if (!isEvent && !unsent.has(envelopeOf(send))) sends.push(send);
    }
    this.byReceiver = groupBy(sends, (send) => send.to);
  }

  to(rank: WorldRank): Send[] {
    return this.byReceiver.get(rank) ?? [];
  }

  sharesEnvelope(send: Send): boolean {
    return this.envelopes.size > 0 && this.envelopes.has(envelopeOf(send));
  }

  /** The messages that a receive could take next: the first from each sender. */
  firstMatches(rank: WorldRank, { comm, peer, tag }: Operation): Send[] {
    const matches = this.to(rank).filter(
      (send) => send.comm === comm && (peer ?? send.from) === send.from && (tag ?? send.tag) === send.tag,
    );
    return [...groupBy(matches, (send) => send.from).values()].map(([first]) => first);
  }
}
