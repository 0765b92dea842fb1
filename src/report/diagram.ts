import type { Specimen } from '../../replay/findings.js';
import type { MessageIndex } from '../../schema/units.js';
import type { Arrow, Diagram } from './data.js';
import { piecesOf } from './pieces.js';
import { thin } from './thin.js';
import { timelineOf } from './timeline.js';

export function diagramOf(specimen: Specimen): Diagram {
  const { messages, members } = specimen;
  const { steps, stepCount, nanoseconds, clocksCorrected } = timelineOf(messages, members.length);
  const shown = thin(specimen, steps);
  shown.messages.sort((a, b) => steps.sent[a] - steps.sent[b]);
  const start = Math.min(...shown.messages.map((message) => nanoseconds.sent[message]));
  const { pieces, carried } = piecesOf(messages, shown.messages);

  const arrowOf = (message: MessageIndex, place: number): Arrow => ({
    from: shown.members.indexOf(messages.from[message]),
    to: shown.members.indexOf(messages.to[message]),
    bytes: messages.bytes[message],
    tag: messages.tag[message],
    piece: carried[place],
    step: [steps.sent[message], steps.received[message]],
    time: [Math.round(nanoseconds.sent[message] - start), Math.round(nanoseconds.received[message] - start)],
    busy: [Math.round(messages.send.busy[message]), Math.round(messages.receive.busy[message])],
  });
  return {
    lanes: shown.members.map((member) => members[member]),
    root: members[specimen.root] ?? null,
    arrows: shown.messages.map(arrowOf),
    pieces,
    whole: { ranks: members.length, messages: messages.from.length, steps: stepCount },
    clocksCorrected,
  };
}
