import type { SpecimenMessages } from '../../replay/findings.js';
import type { MemberIndex, MessageIndex } from '../../schema/units.js';

export interface CausalVisitor {
  send(message: MessageIndex, member: MemberIndex): void;
  receive(message: MessageIndex, member: MemberIndex): void;
}

/** One end of a message: twice its index, plus 1 for the receive. */
type End = number;

/** Each member's ends, in the order in which it posted the sends and completed the receives. */
function endsByMember({ from, to, send, receive }: SpecimenMessages, members: number): End[][] {
  const ends = Array.from({ length: members }, (): End[] => []);
  const order = new Uint32Array(2 * from.length);
  for (let message = 0; message < from.length; message++) {
    ends[from[message]].push(2 * message);
    ends[to[message]].push(2 * message + 1);
    order[2 * message] = send.posted[message];
    order[2 * message + 1] = receive.completed[message] || receive.posted[message];
  }
  for (const own of ends) own.sort((a, b) => order[a] - order[b]);
  return ends;
}

/** Visits both ends of every message: each member's in its own order, and every send before its receive. */
export function walkCausally(messages: SpecimenMessages, members: number, visitor: CausalVisitor): void {
  const ends = endsByMember(messages, members);
  const next = new Uint32Array(members);
  const sent = new Uint8Array(messages.from.length);

  const send = (message: MessageIndex, runnable: MemberIndex[]): void => {
    sent[message] = 1;
    visitor.send(message, messages.from[message]);
    const receiver = messages.to[message];
    if (ends[receiver][next[receiver]] === 2 * message + 1) runnable.push(receiver);
  };
  const drain = (runnable: MemberIndex[]): void => {
    for (let member = runnable.pop(); member !== undefined; member = runnable.pop()) {
      for (; next[member] < ends[member].length; next[member]++) {
        const end = ends[member][next[member]];
        const message = end >>> 1;
        if (end % 2 === 0) {
          if (!sent[message]) send(message, runnable);
        } else if (sent[message]) visitor.receive(message, member);
        else break;
      }
    }
  };

  drain(ends.map((_, member) => member));
  // Threads can number their calls so that every member seems to wait for another. The earliest send breaks the cycle.
  for (let message = 0; message < sent.length; message++) {
    if (sent[message]) continue;
    const runnable: MemberIndex[] = [];
    send(message, runnable);
    drain(runnable);
  }
}
