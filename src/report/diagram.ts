import type { Specimen } from '../../replay/findings.js';
import { Flag } from '../../schema/events.js';
import type { MessageIndex } from '../../schema/units.js';
import type { Arrow, Diagram } from './data.js';
import { thin } from './thin.js';
import { timelineOf } from './timeline.js';

/** Numbers the distinct payloads as they appear. The CRCs stay out of the page, as a short payload's gives it away. */
function pieceNumbering({ messages }: Specimen): (message: MessageIndex) => number | null {
  const pieces = new Map<string, number>();
  return (message) => {
    if (messages.bytes[message] === 0 || messages.send.flags[message] & Flag.NoCrc) return null;
    const key = `${messages.bytes[message]}:${messages.crc[message]}`;
    const piece = pieces.get(key) ?? pieces.size;
    pieces.set(key, piece);
    return piece;
  };
}

export function diagramOf(specimen: Specimen): Diagram {
  const { messages, members } = specimen;
  const { steps, stepCount, nanoseconds, clocksCorrected } = timelineOf(messages, members.length);
  const shown = thin(specimen, steps);
  const start = Math.min(...shown.messages.map((message) => nanoseconds.sent[message]));
  const pieceOf = pieceNumbering(specimen);

  const arrowOf = (message: MessageIndex): Arrow => ({
    from: shown.members.indexOf(messages.from[message]),
    to: shown.members.indexOf(messages.to[message]),
    bytes: messages.bytes[message],
    tag: messages.tag[message],
    piece: pieceOf(message),
    step: [steps.sent[message], steps.received[message]],
    time: [Math.round(nanoseconds.sent[message] - start), Math.round(nanoseconds.received[message] - start)],
    busy: [Math.round(messages.send.busy[message]), Math.round(messages.receive.busy[message])],
  });
  return {
    lanes: shown.members.map((member) => members[member]),
    root: members[specimen.root] ?? null,
    arrows: shown.messages.map(arrowOf),
    whole: { ranks: members.length, messages: messages.from.length, steps: stepCount },
    clocksCorrected,
  };
}
