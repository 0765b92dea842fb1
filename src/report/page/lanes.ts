/** Draws a diagram: one lane a rank, and one arrow a message. */
import type { Diagram } from '../data.js';
import { type Child, svg, withVariable } from './dom.js';
import { type Scale, spaced, stepScale, timeScale } from './scales.js';

export type AxisName = 'step' | 'time';

const TOP = 18;
const BOTTOM = 24;
const RIGHT = 26;
/** Beyond this many arrows, letters would hide them. */
const MAX_LETTERED = 64;
const CHIP = 15;
/** More pieces than this cannot be told apart by colour. */
const MAX_COLORS = 12;

interface Point {
  x: number;
  y: number;
}

/** A, B, … Z, AA, AB and so on. */
export function pieceName(piece: number): string {
  return (piece < 26 ? '' : pieceName(Math.floor(piece / 26) - 1)) + String.fromCharCode(65 + (piece % 26));
}

/** Steps of the golden angle keep successive pieces far apart in hue. */
export function colored<Styled extends HTMLElement | SVGElement>(element: Styled, piece: number | null): Styled {
  element.classList.add(piece === null ? 'no-piece' : 'piece');
  return piece === null ? element : withVariable(element, '--hue', Math.round(255 + piece * 137.5) % 360);
}

/** Where many messages each carry data of their own, as in an alltoall, a colour for each would say nothing. */
export function isColoredBySender({ arrows, pieces }: Diagram): boolean {
  return (
    pieces.length > MAX_COLORS && pieces.length === arrows.length && pieces.every(({ parts }) => parts.length === 0)
  );
}

/** Where along an arrow its letter may stand. Off the middle, where the two arrows of an exchange cross. */
const CHIP_SHARES = [0.3, 0.18, 0.42, 0.62, 0.74];

/** Returns a function that finds a letter its place, clear of those placed before. */
function chipPlacer(): (tail: Point, tip: Point) => Point | undefined {
  const taken: Point[] = [];
  const isFree = ({ x, y }: Point): boolean =>
    taken.every((chip) => Math.abs(chip.x - x) > CHIP + 2 || Math.abs(chip.y - y) > CHIP);
  return (tail, tip) => {
    if (Math.hypot(tip.x - tail.x, tip.y - tail.y) <= 2 * CHIP) return undefined;
    const places = CHIP_SHARES.map((share) => ({
      x: tail.x + (tip.x - tail.x) * share,
      y: tail.y + (tip.y - tail.y) * share,
    }));
    const place = places.find(isFree);
    if (place) taken.push(place);
    return place;
  };
}

function chipView(piece: number, { x, y }: Point): SVGGElement {
  const name = pieceName(piece);
  const width = CHIP + 6 * (name.length - 1);
  return svg(
    'g',
    { class: 'arrow' },
    svg('rect', { x: x - width / 2, y: y - CHIP / 2, width, height: CHIP, rx: 4 }),
    svg('text', { x, y }, name),
  );
}

function shaftView(tail: Point, tip: Point, weight: number): SVGGElement {
  const degrees = (Math.atan2(tip.y - tail.y, tip.x - tail.x) * 180) / Math.PI;
  const length = Math.hypot(tip.x - tail.x, tip.y - tail.y) || 1;
  const along = (distance: number): Point => ({
    x: tail.x + ((tip.x - tail.x) * distance) / length,
    y: tail.y + ((tip.y - tail.y) * distance) / length,
  });
  const head = 4.5 + weight * 1.8;
  const neck = along(Math.max(0, length - head + 1));
  const line = { x1: tail.x, y1: tail.y, x2: neck.x, y2: neck.y };
  return svg(
    'g',
    { class: 'arrow' },
    svg('line', { class: 'reach', ...line }),
    svg('line', { class: 'shaft', ...line, 'stroke-width': weight }),
    svg('circle', { cx: tail.x, cy: tail.y, r: 1 + weight * 0.7 }),
    svg('path', {
      d: `M0 0l${-head} ${head * 0.4}v${-head * 0.8}z`,
      transform: `translate(${tip.x} ${tip.y}) rotate(${degrees})`,
    }),
  );
}

function axisView(scale: Scale, axis: AxisName, x: (share: number) => number, bottom: number): Child {
  const width = x(1) - x(0);
  const upright = (kind: string, at: number) => svg('path', { class: kind, d: `M${x(at)} ${TOP}V${bottom}` });
  const label = (at: number, y: number, text: string) => svg('text', { class: 'tick', x: x(at), y }, text);
  return [
    axis === 'step' && svg('text', { class: 'rank', x: x(0) - 12, y: bottom + 12 }, 'step'),
    scale.grid.map((at) => upright('grid', at)),
    axis === 'time' && scale.cuts.map(({ at }) => upright('cut', at)),
    spaced(scale.cuts, width).map(({ at, text }) => label(at, axis === 'time' ? TOP - 6 : bottom + 16, text)),
    spaced(scale.labels, width).map(({ at, text }) => label(at, bottom + 16, text)),
  ];
}

export function drawLanes(diagram: Diagram, axis: AxisName, width: number) {
  const { lanes, arrows, root } = diagram;
  const names = lanes.map((rank) => (rank === root ? `root ${rank}` : String(rank)));
  const left = 20 + 7 * Math.max(4, ...names.map((name) => name.length));
  const laneHeight = Math.max(16, Math.min(40, Math.floor(260 / lanes.length)));
  const bottom = TOP + lanes.length * laneHeight;
  const scale = (axis === 'step' ? stepScale : timeScale)(arrows.flatMap((arrow) => arrow[axis]));
  const x = (share: number): number => left + share * (width - left - RIGHT);
  const y = (lane: number): number => TOP + (lane + 0.5) * laneHeight;

  const busyBar = (lane: number, from: number, to: number) => {
    const [start, end] = [x(scale.at(from)), x(scale.at(to))];
    return svg('rect', { class: 'busy', x: start, y: y(lane) - 4, width: end - start, height: 8, rx: 2 });
  };
  const largest = Math.max(1, ...arrows.map((arrow) => arrow.bytes));
  const lettered = arrows.length <= MAX_LETTERED && width >= 24 * scale.grid.length + left;
  // Keeps the tip of one arrow off the tail of the next.
  const inset = axis === 'step' ? Math.min(6, (x(1) - x(0)) / scale.grid.length / 10) : 0;
  const bySender = isColoredBySender(diagram);
  const placeChip = chipPlacer();
  const arrowViews = arrows.map((arrow) => {
    const tail = { x: x(scale.at(arrow[axis][0])) + inset, y: y(arrow.from) };
    const tip = { x: x(scale.at(arrow[axis][1])) - inset, y: y(arrow.to) };
    const weight = (lettered ? 1 : 0.65) * (1 + Math.sqrt(arrow.bytes / largest));
    const views = [shaftView(tail, tip, weight)];
    const chip = lettered && !bySender && placeChip(tail, tip);
    if (chip && arrow.piece !== null) views.push(chipView(arrow.piece, chip));
    return views.map((view) => colored(view, bySender ? arrow.from : arrow.piece));
  });

  const picture = svg(
    'svg',
    { viewBox: `0 0 ${width} ${bottom + BOTTOM}`, 'aria-hidden': 'true' },
    axisView(scale, axis, x, bottom),
    svg('text', { class: 'rank', x: left - 12, y: TOP - 6 }, 'rank'),
    lanes.map((rank, lane) => [
      svg('path', { class: 'lane', d: `M${left - 6} ${y(lane)}H${x(1) + 6}` }),
      svg('text', { class: rank === root ? 'rank root' : 'rank', x: left - 12, y: y(lane) }, names[lane]),
    ]),
    axis === 'time' &&
      arrows.map(({ from, to, time, busy }) => [
        busyBar(from, time[0], time[0] + busy[0]),
        busyBar(to, time[1] - busy[1], time[1]),
      ]),
    // Letters come last, so that no arrow runs over one.
    arrowViews.map(([shaft]) => shaft),
    arrowViews.map(([, chip]) => chip),
  );
  return { picture, arrowViews, hasCuts: scale.cuts.length > 0 };
}
