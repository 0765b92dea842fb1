/** The checks of point-to-point messages. */
import { payloadsDiffer } from '../../replay/match.js';
import type { Rule } from '../../schema/check.js';
import { Flag, Kind } from '../../schema/events.js';
import type { Datatype } from '../../schema/tables.js';
import type { Bytes, EventIndex, TypeId, WorldRank } from '../../schema/units.js';
import { plural } from '../text.js';
import { spellAmount } from './amounts.js';
import type { Claim, Faults } from './claims.js';
import { type InFlight, type Send, sendAt } from './in-flight.js';
import type { Recording } from './recording.js';
import { hasLingered } from './standstill.js';

/** One of `count` messages that are wrong in the same way. */
interface Mistake {
  rule: Rule;
  send: EventIndex;
  count: number;
}

export function checkMessages(recording: Recording, inFlight: InFlight, faults: Faults): void {
  const report = new MessageReporter(recording, faults);
  for (const { rule, send, count } of findMistakes(recording, inFlight)) report.delivered(rule, send, count);
  if (recording.hasHoles) return;

  for (const [rank, { waiting }] of recording.tables.ranks.entries()) {
    if (recording.isDone(rank)) {
      if (recording.hasAllReceives) report.unreceived(inFlight.to(rank));
    } else if (waiting?.operation && !/probe/i.test(waiting.function)) {
      // MPI aborts at once on a message that is too long, so a receive that went on waiting was not its match.
      const { bytes, type, isSend } = waiting.operation;
      const sends = isSend ? [] : inFlight.firstMatches(rank, waiting.operation);
      const [send] = sends;
      if (!send || sends.some((each) => each.bytes <= bytes)) continue;
      // In MPI_Waitall, MPICH holds the error back until the other requests are done too.
      const mayBeLate = waiting.function === 'MPI_Waitall';
      if (!mayBeLate && hasLingered(recording, Math.max(send.time, waiting.since), 0)) continue;
      report.truncated(send, { rank, stack: waiting.stack, value: `room for ${report.spell(bytes, type)}` }, 1);
    }
  }
}

function findMistakes(recording: Recording, inFlight: InFlight): Iterable<Mistake> {
  const { events, matching, tables } = recording;
  const { kind, flags, bytes, signature, type, stack } = events;
  const untyped = tables.types.map((each) => describe(each).untyped);
  // A receive that is not in the trace shifts the pairs after it.
  const isSure = (send: EventIndex) =>
    !recording.hasHoles && recording.isKnown(events.comm[send]) && !inFlight.sharesEnvelope(sendAt(recording, send));

  const ruleOf = (send: EventIndex, receive: EventIndex): Rule | null => {
    if (flags[receive] & Flag.Truncated) return bytes[send] > bytes[receive] ? 'truncation' : null;
    // Nothing in flight changes a length, so the hook had to guess this one.
    if (bytes[send] !== bytes[receive]) return null;
    if (payloadsDiffer(events, send, receive)) return isSure(send) ? 'payload' : null;
    if (signature[send] === signature[receive] || untyped[type[send]] || untyped[type[receive]]) return null;
    return isSure(send) ? 'datatype' : null;
  };

  const mistakes = new Map<string, Mistake>();
  for (let send = 0; send < matching.partner.length; send++) {
    const receive = matching.partner[send];
    const rule = kind[send] === Kind.Send && receive >= 0 && ruleOf(send, receive);
    if (!rule) continue;
    const code = `${rule} ${stack[send]} ${stack[receive]} ${matching.rankOf[receive]}`;
    const mistake = mistakes.get(code);
    if (mistake) mistake.count++;
    else mistakes.set(code, { rule, send, count: 1 });
  }
  return mistakes.values();
}

function describe({ definition, element }: Datatype): { signature: string; untyped: boolean } {
  try {
    const { signature, untyped } = JSON.parse(definition);
    return { signature: String(signature ?? element), untyped: untyped !== false };
  } catch {
    return { signature: 'an unknown type', untyped: true };
  }
}

class MessageReporter {
  constructor(
    private readonly recording: Recording,
    private readonly faults: Faults,
  ) {}

  spell(bytes: Bytes, typeId: TypeId): string {
    const type = this.recording.tables.types[typeId];
    const { signature } = describe(type);
    if (bytes === 0 || bytes % type.size === 0) {
      return spellAmount({ count: bytes && bytes / type.size, type: { signature, size: type.size, pattern: 0 } });
    }
    return `${plural(bytes, 'byte')} of ${signature}`;
  }

  delivered(rule: Rule, event: EventIndex, count: number): void {
    const { events, matching } = this.recording;
    const send = sendAt(this.recording, event);
    const receive = matching.partner[event];
    const amount = this.spell(events.bytes[receive], events.type[receive]);
    const receiver = (value: string): Claim => ({ rank: send.to, stack: events.stack[receive], value });
    const checksum = (at: EventIndex) => `CRC ${events.crc[at].toString(16).padStart(8, '0')}`;
    if (rule === 'truncation') {
      this.truncated(send, receiver(`room for ${amount}`), count);
    } else if (rule === 'datatype') {
      const explanation = `${this.sending(send)}, which receives it as ${amount}`;
      this.add(rule, send, [receiver(`receiving ${amount}`)], [this.sender(send)], explanation, count);
    } else {
      const ends = [
        { claim: { ...this.sender(send), value: `${this.sender(send).value}, ${checksum(event)}` }, at: event },
        { claim: receiver(`receiving ${amount}, ${checksum(receive)}`), at: receive },
      ];
      // Only a nonblocking call leaves the program free to touch the buffer.
      const nonblocking = ends.filter(({ at }) => events.flags[at] & Flag.Nonblocking);
      const suspects = nonblocking.length > 0 ? nonblocking : ends;
      const [actual, expected] = [suspects, ends.filter((end) => !suspects.includes(end))].map((side) =>
        side.map(({ claim }) => claim),
      );
      const explanation =
        `rank ${send.to} received other data than rank ${send.from} sent with tag ${send.tag}. ` +
        'Most often a buffer was written to before its request had completed';
      this.add(rule, send, actual, expected, explanation, count);
    }
  }

  truncated(send: Send, receiver: Claim, count: number): void {
    const explanation = `${this.sending(send)}, which has ${receiver.value}`;
    this.add('truncation', send, [receiver], [this.sender(send)], explanation, count);
  }

  unreceived(sends: Send[]): void {
    for (const send of sends) {
      const explanation = `${this.sending(send)}, which finalizes without receiving it`;
      this.add('unreceived', send, [this.sender(send)], [finalizing(send.to)], explanation, 1);
    }
  }

  private sender(send: Send): Claim {
    return { rank: send.from, stack: send.stack, value: `sending ${this.message(send)}` };
  }

  private sending(send: Send): string {
    return `rank ${send.from} sends ${this.message(send)}`;
  }

  private message({ to, tag, bytes, type }: Send): string {
    return `${this.spell(bytes, type)} with tag ${tag} to rank ${to}`;
  }

  private add(rule: Rule, send: Send, actual: Claim[], expected: Claim[], explanation: string, count: number): void {
    const { comm, time } = send;
    this.faults.add({ rule, actual, expected, explanation, function: '', comm, time, occurrences: count });
  }
}

function finalizing(rank: WorldRank): Claim {
  return { rank, stack: null, value: 'MPI_Finalize' };
}
