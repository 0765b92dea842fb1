import type { SavingPoint } from '../../../schema/report.js';
import { formatCount, formatSeconds } from '../../text.js';
import { type Child, drawToWidth, html, setChildren, svg } from './dom.js';
import { note } from './parts.js';
import { savingScale, spaced } from './scales.js';

const HEIGHT = 190;
const [LEFT, RIGHT, TOP, BOTTOM] = [60, 28, 20, 34];

function draw(curve: SavingPoint[], width: number): SVGElement {
  const [first, last] = [curve[0], curve[curve.length - 1]];
  const scale = savingScale(curve.map((point) => point.savingSeconds));
  const span = width - LEFT - RIGHT - 12;
  const share = (point: SavingPoint): number =>
    Math.log(point.ranks / first.ranks) / Math.log(last.ranks / first.ranks);
  const x = (at: number): number => LEFT + 12 + at * span;
  const y = (seconds: number): number => HEIGHT - BOTTOM - scale.at(seconds) * (HEIGHT - BOTTOM - TOP);
  const describe = (point: SavingPoint): string =>
    `${formatSeconds(point.savingSeconds)} at ${formatCount(point.ranks)} ranks, in groups of ${formatCount(point.groupSize)}`;

  const line = curve.map((point) => `${x(share(point))} ${y(point.savingSeconds)}`).join('L');
  const ticks = curve.map((point) => ({ at: share(point), text: formatCount(point.ranks) }));
  return svg(
    'svg',
    { viewBox: `0 0 ${width} ${HEIGHT}`, role: 'img', 'aria-label': `Saving: ${curve.map(describe).join('; ')}` },
    scale.levels.map((seconds, level) => [
      svg('path', { class: level ? 'grid' : 'lane', d: `M${LEFT} ${y(seconds)}H${x(1) + 8}` }),
      svg('text', { class: 'rank', x: LEFT - 6, y: y(seconds) }, formatSeconds(seconds)),
    ]),
    spaced(ticks, span).map(({ at, text }) => svg('text', { class: 'tick', x: x(at), y: HEIGHT - 18 }, text)),
    svg('text', { class: 'tick', x: x(0.5), y: HEIGHT - 2 }, 'ranks in the job'),
    svg('path', { class: 'area', d: `M${x(0)} ${y(0)}L${line}V${y(0)}z` }),
    svg('path', { class: 'curve', d: `M${line}` }),
    curve.map((point) =>
      svg(
        'circle',
        { class: point === first ? 'recorded' : 'projected', cx: x(share(point)), cy: y(point.savingSeconds), r: 3.5 },
        svg('title', {}, describe(point)),
      ),
    ),
    svg('text', { class: 'tick value', x: x(1), y: y(last.savingSeconds) - 10 }, formatSeconds(last.savingSeconds)),
  );
}

/** Saving against the size of the job. */
export function savingPlot(curve: SavingPoint[]): Child {
  if (curve.length < 2) return null;
  if (curve.every((point) => point.savingSeconds === 0)) {
    return note(`No saving is projected up to ${formatCount(curve[curve.length - 1].ranks)} ranks.`);
  }
  const frame = html('div', { class: 'plot' });
  drawToWidth(frame, 440, (width) => setChildren(frame, draw(curve, width)));
  return [frame, note('The filled point is the recorded size. The others are projections.')];
}
