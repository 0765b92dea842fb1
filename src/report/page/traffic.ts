import { formatBytes, formatCount, formatPercent } from '../../text.js';
import type { PageData, TrafficShare } from '../data.js';
import { type Child, html, withVariable } from './dom.js';
import { matrixView } from './matrix.js';
import { section } from './parts.js';

const KINDS: Record<TrafficShare['kind'], string> = {
  proven: 'Proven collectives',
  likely: 'Likely collectives',
  neighbor: 'Neighbour exchanges',
  other: 'Other messages',
};
const MEASURES = [
  { field: 'bytes', title: 'Bytes', format: formatBytes },
  { field: 'messages', title: 'Messages', format: formatCount },
] as const;

function sharesView({ traffic, trace }: PageData): HTMLElement {
  const shareOf = (part: TrafficShare, field: 'bytes' | 'messages'): number => part[field] / (trace[field] || 1);
  const bars = MEASURES.map(({ field, title }) => {
    const parts = traffic
      .filter((part) => part[field] > 0)
      .map((part) => withVariable(html('i', { class: `fill-${part.kind}` }), '--share', shareOf(part, field)));
    return html('div', { class: 'stacked', 'aria-hidden': 'true' }, html('span', {}, title), html('div', {}, parts));
  });
  const rows = traffic.map((part) =>
    html(
      'tr',
      {},
      html('th', { scope: 'row' }, html('i', { class: `swatch fill-${part.kind}` }), KINDS[part.kind]),
      MEASURES.map(({ field, format }) => {
        const share = html('span', { class: 'share muted' }, formatPercent(shareOf(part, field)));
        return html('td', { class: 'amount' }, format(part[field]), ' ', share);
      }),
    ),
  );
  const headings = MEASURES.map(({ title }) => html('th', { scope: 'col', class: 'amount' }, title));
  return html(
    'div',
    { class: 'panel' },
    html('header', {}, html('h3', {}, 'What explains it')),
    bars,
    html(
      'table',
      { class: 'shares' },
      html('thead', {}, html('tr', {}, html('td'), headings)),
      html('tbody', {}, rows),
    ),
  );
}

export function trafficSection(data: PageData): Child {
  if (data.trace.messages === 0) return null;
  return section(
    'traffic',
    'Traffic',
    'All point-to-point messages of the run. Real collectives are not counted.',
    html('div', { class: 'panels card' }, sharesView(data), matrixView(data.matrix, data.trace.ranks)),
  );
}
