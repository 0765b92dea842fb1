/** The sections below the rankings that are lists of prose: hints and warnings. */
import type { Hint } from '../../../schema/report.js';
import { formatBytes, plural } from '../../text.js';
import type { PageData } from '../data.js';
import { type Child, html } from './dom.js';
import { bullets, folded, formatRange, omissionNote, section, siteView } from './parts.js';

function hintView(hint: Hint): HTMLElement {
  const size = `${plural(hint.instances, 'time')} on ${plural(hint.groupSize, 'rank')}, ${formatBytes(hint.bytes)}`;
  const tags = `${hint.tags.min === hint.tags.max ? 'tag' : 'tags'} ${formatRange(hint.tags)}`;
  return html(
    'li',
    {},
    html(
      'header',
      {},
      html('strong', {}, `${hint.collective}?`),
      siteView(hint.sites[0]),
      html('span', { class: 'size muted' }, `${size}, ${tags}`),
    ),
    html('p', {}, hint.reason),
  );
}

export function hintsSection({ hints, commands }: PageData): Child {
  if (hints.total === 0) return null;
  return section(
    'hints',
    'Hints',
    'Close to a collective, but not enough to recommend a change.',
    folded(hints.items, 'more hint', (items) => html('ul', { class: 'remarks' }, items.map(hintView))),
    omissionNote(hints, `${commands.detect} --json`),
  );
}

export function warningsSection({ warnings, commands }: PageData): Child {
  if (warnings.total === 0) return null;
  return section(
    'warnings',
    'Warnings',
    'What limits this analysis.',
    html('div', { class: 'card panel' }, bullets('cautions', warnings.items)),
    omissionNote(warnings, `${commands.detect} --json`),
  );
}
