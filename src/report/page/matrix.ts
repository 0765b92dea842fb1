import { formatBytes } from '../../text.js';
import type { Matrix } from '../data.js';
import { html, setChildren, svg, withVariable } from './dom.js';
import { roundStep } from './scales.js';

const SIZE = 300;
const [LEFT, TOP] = [58, 36];
const SHADES = 8;
/** The shades span at least this factor, so that nearly equal cells look nearly equal. */
const LEAST_RANGE = 8;

/** One path a shade keeps 16,384 cells cheap to draw. Shades are logarithmic, as traffic spans many magnitudes. */
function cellPaths({ side, bytes }: Matrix, least: number, most: number): string[] {
  const paths = new Array<string>(SHADES).fill('');
  const inset = side <= 32 ? 0.04 : 0;
  const extent = 1 - 2 * inset;
  bytes.forEach((value, cell) => {
    if (value === 0) return;
    const share = Math.log(value / least) / Math.log(most / least);
    const corner = `${(cell % side) + inset} ${Math.floor(cell / side) + inset}`;
    paths[Math.round(share * (SHADES - 1))] += `M${corner}h${extent}v${extent}h${-extent}z`;
  });
  return paths;
}

function shaded<Styled extends HTMLElement | SVGElement>(element: Styled, shade: number): Styled {
  return withVariable(element, 'opacity', 0.18 + (0.82 * shade) / (SHADES - 1));
}

function axes({ side, ranksPerCell }: Matrix): SVGElement[] {
  const ranks = side * ranksPerCell;
  const step = side <= 12 ? ranksPerCell : roundStep(ranks / 6);
  const ticks = Array.from({ length: Math.ceil(ranks / step) }, (_, tick) => tick * step);
  const at = (rank: number): number => ((Math.floor(rank / ranksPerCell) + 0.5) / side) * SIZE;
  return [
    svg('text', { class: 'tick', x: LEFT + SIZE / 2, y: 11 }, 'receiver'),
    svg('text', { class: 'tick', transform: `translate(11 ${TOP + SIZE / 2}) rotate(-90)` }, 'sender'),
    ...ticks.flatMap((rank) => [
      svg('text', { class: 'tick', x: LEFT + at(rank), y: TOP - 7 }, String(rank)),
      svg('text', { class: 'rank', x: LEFT - 7, y: TOP + at(rank) }, String(rank)),
    ]),
  ];
}

/** Who sends how much to whom. The pointer or the arrow keys read a cell out. */
export function matrixView(matrix: Matrix, ranks: number): HTMLElement {
  const { side, ranksPerCell, bytes } = matrix;
  const used = bytes.filter((value) => value > 0).sort((a, b) => a - b);
  const most = used.at(-1) ?? 0;
  const isUniform = (used[0] ?? 0) === most;
  const least = Math.min(used[0] ?? 0, most / LEAST_RANGE);
  const paths = cellPaths(matrix, least, most);
  const ground = svg('rect', { class: 'ground', width: side, height: side });
  const cursor = svg('rect', { class: 'cursor', width: 1, height: 1, visibility: 'hidden' });
  const cells = svg(
    'g',
    { transform: `translate(${LEFT} ${TOP}) scale(${SIZE / side})` },
    ground,
    paths.map((d, shade) => d && shaded(svg('path', { class: 'cells', d }), shade)),
    cursor,
  );
  const picture = svg(
    'svg',
    { viewBox: `0 0 ${LEFT + SIZE + 16} ${TOP + SIZE + 2}`, 'aria-hidden': 'true' },
    axes(matrix),
    cells,
  );
  const label = 'Communication matrix. The arrow keys read out each cell.';
  const frame = html('div', { class: 'matrix', tabindex: 0, role: 'group', 'aria-label': label }, picture);
  const readout = html('p', { class: 'readout', 'aria-live': 'polite' });

  const nameOf = (block: number): string => {
    const [first, last] = [block * ranksPerCell, Math.min(ranks, (block + 1) * ranksPerCell) - 1];
    return first === last ? `rank ${first}` : `ranks ${first}–${last}`;
  };
  let [from, to] = [0, 0];
  const point = (row: number, column: number): void => {
    [from, to] = [row, column].map((block) => Math.max(0, Math.min(side - 1, Math.floor(block))));
    cursor.setAttribute('transform', `translate(${to} ${from})`);
    cursor.setAttribute('visibility', 'visible');
    setChildren(readout, `${formatBytes(bytes[from * side + to])} from ${nameOf(from)} to ${nameOf(to)}`);
  };
  const showLegend = (): void => {
    cursor.setAttribute('visibility', 'hidden');
    const ramp = html(
      'span',
      { class: 'ramp' },
      paths.map((_, shade) => shaded(html('i'), shade)),
    );
    const range = isUniform
      ? `${formatBytes(most)} in each cell that is filled`
      : [formatBytes(least), ramp, formatBytes(most)];
    setChildren(readout, html('span', {}, range), ranksPerCell > 1 && `${ranksPerCell} ranks to a row`);
  };
  showLegend();

  cells.addEventListener('pointermove', ({ clientX, clientY }) => {
    const box = ground.getBoundingClientRect();
    point(((clientY - box.top) / box.height) * side, ((clientX - box.left) / box.width) * side);
  });
  cells.addEventListener('pointerleave', showLegend);
  frame.addEventListener('blur', showLegend);
  frame.addEventListener('focus', () => point(from, to));
  frame.addEventListener('keydown', (event) => {
    const move = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (!move || event.altKey) return;
    event.preventDefault();
    point(from + move[0], to + move[1]);
  });
  return html('div', { class: 'panel' }, html('header', {}, html('h3', {}, 'Who sends to whom')), frame, readout);
}
