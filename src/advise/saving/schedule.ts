import { endianness } from 'node:os';
import type { Specimen, SpecimenEnds, SpecimenMessages } from '../../../replay/findings.js';
import { Flag } from '../../../schema/events.js';

/** A step is `message * 4 + action`. Bit 0 of the action tells the end, and bit 1 posting from completing. */
export const Action = { PostSend: 0, PostReceive: 1, CompleteSend: 2, CompleteReceive: 3 } as const;

/** What each member of one instance did, in its own order, with no times. */
export interface Schedule {
  members: number;
  messages: SpecimenMessages;
  /** Member i has the steps from `start[i]` up to `start[i + 1]`. */
  start: Uint32Array;
  steps: Uint32Array;
}

const [LOW, HIGH] = endianness() === 'LE' ? [0, 1] : [1, 0];
const COMPLETES = 2 ** 31;
const AT_THE_END = 0xffffffff;

export function scheduleOf({ members: { length: members }, messages }: Specimen): Schedule {
  const { from, to } = messages;
  const start = new Uint32Array(members + 1);
  for (let message = 0; message < from.length; message++) {
    // A message to oneself is a copy, which the collective makes too.
    if (from[message] === to[message]) continue;
    start[from[message] + 1] += 2;
    start[to[message] + 1] += 2;
  }
  for (let member = 0; member < members; member++) start[member + 1] += start[member];

  // The rank's counter above the step, so that the engine's own sort orders them, with posting first in a tie.
  const keys = new BigUint64Array(start[members]);
  const halves = new Uint32Array(keys.buffer);
  const next = start.slice();
  const add = (member: number, counter: number, step: number) => {
    const slot = 2 * next[member]++;
    halves[slot + HIGH] = counter;
    halves[slot + LOW] = step;
  };
  for (let message = 0; message < from.length; message++) {
    if (from[message] === to[message]) continue;
    add(from[message], messages.send.posted[message], message * 4 + Action.PostSend);
    add(from[message], completion(messages.send, message), COMPLETES + message * 4 + Action.CompleteSend);
    add(to[message], messages.receive.posted[message], message * 4 + Action.PostReceive);
    add(to[message], completion(messages.receive, message), COMPLETES + message * 4 + Action.CompleteReceive);
  }
  for (let member = 0; member < members; member++) keys.subarray(start[member], start[member + 1]).sort();

  const steps = new Uint32Array(keys.length);
  for (let slot = 0; slot < steps.length; slot++) steps[slot] = halves[2 * slot + LOW] & ~COMPLETES;
  return { members, messages, start, steps };
}

function completion(ends: SpecimenEnds, message: number): number {
  const known = ends.completed[message];
  if (known !== 0) return Math.max(known, ends.posted[message]);
  return ends.flags[message] & (Flag.Nonblocking | Flag.Sendrecv) ? AT_THE_END : ends.posted[message];
}
