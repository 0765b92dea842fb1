import { formatBytes, formatCount, formatSeconds, plural } from '../../text.js';
import type { Arrow, Diagram } from '../data.js';
import { button, type Child, drawToWidth, html, setChildren } from './dom.js';
import { type AxisName, colored, drawLanes, pieceName } from './lanes.js';
import { note } from './parts.js';

const AXES: [AxisName, string][] = [
  ['step', 'Causal steps'],
  ['time', 'Recorded time'],
];
const MAX_LEGEND = 10;

function pieceChip(piece: number | null): HTMLElement {
  return colored(html('span', { class: 'chip' }, piece === null ? '–' : pieceName(piece)), piece);
}

function legend(arrows: Arrow[]): Child {
  const sizes = new Map(arrows.map((arrow) => [arrow.piece, arrow.bytes]));
  const items = [...sizes].slice(0, MAX_LEGEND).map(([piece, bytes]) => {
    const size = piece === null && bytes > 0 ? 'not hashed' : formatBytes(bytes);
    return html('span', {}, pieceChip(piece), size);
  });
  return [items, sizes.size > MAX_LEGEND && html('span', {}, `and ${formatCount(sizes.size - MAX_LEGEND)} more`)];
}

function describe({ from, to, bytes, tag, piece, step, time }: Arrow, { lanes }: Diagram): Child {
  const [sent, received] = time.map((nanoseconds) => formatSeconds(nanoseconds / 1e9));
  const what = `Rank ${lanes[from]} → ${lanes[to]}: ${formatBytes(bytes)}, tag ${tag}`;
  const when = `step ${formatCount(step[1])}, sent at ${sent}, received at ${received}`;
  return html('span', {}, pieceChip(piece), `${what}, ${when}`);
}

function summary({ whole, lanes, arrows }: Diagram): string {
  const size = `${plural(whole.messages, 'message')} among ${plural(whole.ranks, 'rank')} in ${plural(whole.steps, 'step')}.`;
  if (arrows.length === whole.messages) return size;
  const among = lanes.length < whole.ranks ? ` among ${lanes.length} of the ranks` : '';
  return `${size} Thinned to the first ${plural(arrows.length, 'message')}${among}.`;
}

function caption(diagram: Diagram, axis: AxisName, hasCuts: boolean): Child {
  const common = 'Lanes are world ranks. Equal data has one letter and colour: point at an arrow to follow its data. ';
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
  let arrowViews: Element[] = [];
  let current = -1;

  const point = (index: number): void => {
    current = index;
    const piece = arrows[index]?.piece ?? Number.NaN;
    frame.classList.toggle('pointing', index >= 0);
    arrowViews.forEach((view, other) => {
      view.classList.toggle('current', other === index);
      view.classList.toggle('same-piece', arrows[other].piece === piece);
    });
    setChildren(readout, index < 0 ? legend(arrows) : describe(arrows[index], diagram));
  };
  const redraw = drawToWidth(frame, 900, (width) => {
    const drawn = drawLanes(diagram, axis, width);
    arrowViews = drawn.arrowViews;
    setChildren(frame, drawn.picture);
    setChildren(explanation, caption(diagram, axis, drawn.hasCuts));
    point(current);
  });

  frame.addEventListener('pointerover', ({ target }) =>
    point(arrowViews.indexOf((target as Node).parentNode as Element)),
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
