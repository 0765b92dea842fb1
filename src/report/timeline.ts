/**
 * Places the messages of an instance on two axes, on both of which every arrow points forward.
 *
 * Causal steps ignore the clocks. A member sends one message a step and receives one, and sends only after what it had
 * received before. So the picture shows the algorithm, however the run was scheduled:
 *
 *     member 0   a   b          a: 0 -> 2 in step 1
 *     member 1    \   `>        b: 0 -> 1 in step 2, as member 0 was busy with a
 *     member 2     `>c          c: 2 -> 3 in step 2, as it follows a
 *     member 3        `>
 *
 * Recorded time follows each member's own clock. Where a message seems to arrive before it left, the receiver's clock
 * is put forward from there on, which keeps the intervals between its later events.
 */
import type { SpecimenMessages } from '../../replay/findings.js';
import { walkCausally } from './causal-walk.js';

/** Where each message leaves and arrives. */
export interface Axis {
  sent: Float64Array;
  received: Float64Array;
}

export interface Timeline {
  steps: Axis;
  stepCount: number;
  nanoseconds: Axis;
  clocksCorrected: boolean;
}

export function timelineOf(messages: SpecimenMessages, members: number): Timeline {
  const axis = (): Axis => ({
    sent: new Float64Array(messages.from.length),
    received: new Float64Array(messages.from.length),
  });
  const steps = axis();
  const nanoseconds = axis();
  const nextSend = new Uint32Array(members);
  const lastArrival = new Uint32Array(members);
  const arrivals = Array.from({ length: members }, () => new Set<number>());
  const clockShift = new Float64Array(members);

  walkCausally(messages, members, {
    send(message, member) {
      steps.sent[message] = Math.max(nextSend[member], lastArrival[member]);
      nextSend[member] = steps.sent[message] + 1;
      nanoseconds.sent[message] = messages.send.time[message] + clockShift[member];
    },
    receive(message, member) {
      // A wait completes its requests in any order, so a receive may take a free step before the member's last one.
      const earliest = steps.sent[message] + 1;
      const step = arrivals[member].has(earliest) ? lastArrival[member] + 1 : earliest;
      arrivals[member].add(step);
      lastArrival[member] = Math.max(lastArrival[member], step);
      steps.received[message] = step;

      const recorded = messages.receive.time[message];
      clockShift[member] = Math.max(clockShift[member], nanoseconds.sent[message] - recorded);
      nanoseconds.received[message] = Math.max(recorded + clockShift[member], nanoseconds.sent[message]);
    },
  });
  return {
    steps,
    stepCount: lastArrival.reduce((most, step) => Math.max(most, step), 0),
    nanoseconds,
    clocksCorrected: clockShift.some((shift) => shift > 0),
  };
}
