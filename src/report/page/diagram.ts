import { formatBytes, formatCount, formatSeconds, plural } from '../../text.js';
import type { Arrow, Diagram, Piece } from '../data.js';
import { button, type Child, drawToWidth, html, setChildren } from './dom.js';
import { type AxisName, colored, drawLanes, isColoredBySender, pieceName } from './lanes.js';
import { note } from './parts.js';

const AXES: [AxisName, string][] = [
  ['step', 'Causal steps'],
  ['time', 'Recorded time'],
];
const MAX_LEGEND = 14;

function pieceChip(piece: number | null): HTMLElement {
  return colored(html('span', { class: 'chip' }, piece === null ? '–' : pieceName(piece)), piece);
}

/** Such as `= B + C`. */
function partsView(piece: Piece | undefined): Child {
  return piece?.parts.map((part, place) => [place === 0 ? ' = ' : ' + ', pieceChip(part)]);
}

function legend(diagram: Diagram): Child {
  const { arrows, pieces } = diagram;
  if (isColoredBySender(diagram)) {
    const sizes = pieces.map(({ bytes }) => bytes);
    const range = new Set([Math.min(...sizes), Math.max(...sizes)].map(formatBytes));
    return `Each message carries different data, of ${[...range].join(' to ')}.`;
  }
  const item = (piece: number | null, ...meaning: Child[]) => html('span', {}, pieceChip(piece), ' ', meaning);
  const plain = arrows.filter((arrow) => arrow.piece === null);
  return [
    pieces.slice(0, MAX_LEGEND).map((piece, number) => item(number, formatBytes(piece.bytes), partsView(piece))),
    pieces.length > MAX_LEGEND && html('span', {}, `and ${formatCount(pieces.length - MAX_LEGEND)} more`),
    plain.length > 0 && item(null, plain.every((arrow) => arrow.bytes === 0) ? 'empty' : 'empty or not hashed'),
  ];
}

function describe({ from, to, bytes, tag, piece, step, time }: Arrow, diagram: Diagram): Child {
  const { lanes, pieces } = diagram;
  const [sent, received] = time.map((nanoseconds) => formatSeconds(nanoseconds / 1e9));
  const what = `Rank ${lanes[from]} → ${lanes[to]}: ${formatBytes(bytes)}, tag ${tag}`;
  const when = `step ${formatCount(step[1])}, sent at ${sent}, received at ${received}`;
  return [
    !isColoredBySender(diagram) && html('span', {}, pieceChip(piece), piece !== null && partsView(pieces[piece])),
    html('span', {}, `${what}, ${when}`),
  ];
}

/** The pieces that share data with one: itself, those within it, and those that it lies within. */
function relatives(piece: number, pieces: Piece[]): Set<number | null> {
  const [inner, outer] = [new Set([piece]), new Set([piece])];
  // A set's iterator also visits what is added on the way.
  for (const whole of inner) for (const part of pieces[whole].parts) inner.add(part);
  for (const part of outer) {
    for (const [whole, { parts }] of pieces.entries()) if (parts.includes(part)) outer.add(whole);
  }
  return new Set([...inner, ...outer]);
}

function summary({ whole, lanes, arrows }: Diagram): string {
  const size = `${plural(whole.messages, 'message')} among ${plural(whole.ranks, 'rank')} in ${plural(whole.steps, 'step')}.`;
  if (arrows.length === whole.messages) return size;
  const among = lanes.length < whole.ranks ? ` among ${lanes.length} of the ranks` : '';
  return `${size} Thinned to the first ${plural(arrows.length, 'message')}${among}.`;
}

function caption(diagram: Diagram, axis: AxisName, hasCuts: boolean): Child {
  const isShuffled = diagram.lanes.some((rank, lane) => rank < diagram.lanes[lane - 1]);
  const common = [
    isShuffled ? "Lanes are world ranks, in the communicator's order. " : 'Lanes are world ranks. ',
    isColoredBySender(diagram)
      ? 'Each sender has a colour. '
      : diagram.pieces.length > 0 && 'Equal data has one letter and colour: point at an arrow to follow it. ',
  ];
  if (axis === 'step') return [common, 'In a step, a rank can send one message and receive one.'];
  return [
    common,
    'Grey bars are time inside MPI.',
    hasCuts && ' Long waits are cut out at the dashed lines.',
    diagram.clocksCorrected &&
      ' The clocks disagreed, so some were put forward until no message arrives before it leaves.',
  ];
}

/** The diagram with its axis switch, and a line that describes the message under the pointer or the arrow keys. */
export function diagramView(diagram: Diagram): HTMLElement {
  const { arrows } = diagram;
  const label = `Diagram of ${summary(diagram)} The left and right arrow keys describe each message.`;
  const frame = html('div', { class: 'lanes', tabindex: 0, role: 'group', 'aria-label': label });
  const readout = html('p', { class: 'readout', 'aria-live': 'polite' });
  const explanation = note();
  let axis: AxisName = 'step';
  let arrowViews: Element[][] = [];
  let current = -1;

  const point = (index: number): void => {
    current = index;
    const piece = arrows[index]?.piece ?? null;
    const related = piece === null ? null : relatives(piece, diagram.pieces);
    frame.classList.toggle('pointing', index >= 0);
    arrowViews.forEach((views, other) => {
      for (const { classList } of views) {
        classList.toggle('current', other === index);
        classList.toggle('same-piece', related?.has(arrows[other].piece) === true);
      }
    });
    setChildren(readout, index < 0 ? legend(diagram) : describe(arrows[index], diagram));
  };
  const redraw = drawToWidth(frame, 900, (width) => {
    const drawn = drawLanes(diagram, axis, width);
    arrowViews = drawn.arrowViews;
    setChildren(frame, drawn.picture);
    setChildren(explanation, caption(diagram, axis, drawn.hasCuts));
    point(current);
  });

  frame.addEventListener('pointerover', ({ target }) =>
    point(arrowViews.findIndex((views) => views.some((view) => view.contains(target as Node)))),
  );
  frame.addEventListener('pointerleave', () => point(-1));
  frame.addEventListener('blur', () => point(-1));
  frame.addEventListener('keydown', (event) => {
    const last = arrows.length - 1;
    const index = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: last }[event.key];
    if (index === undefined || event.altKey) return;
    event.preventDefault();
    point(Math.max(0, Math.min(last, index)));
  });

  const switches = AXES.map(([name, text]) =>
    button({ 'aria-pressed': String(name === axis) }, () => choose(name), text),
  );
  function choose(name: AxisName): void {
    axis = name;
    for (const [place, [own]] of AXES.entries()) switches[place].setAttribute('aria-pressed', String(own === name));
    redraw();
  }

  return html(
    'div',
    { class: 'panel wide diagram' },
    html(
      'header',
      {},
      html('h3', {}, 'One instance'),
      html('p', { class: 'muted' }, summary(diagram)),
      html('div', { class: 'switch', role: 'group', 'aria-label': 'Horizontal axis' }, switches),
    ),
    frame,
    readout,
    explanation,
  );
}
