/** The sections below the rankings that are lists of prose: problems, hints and warnings. */
import type { Hint } from '../../../schema/report.js';
import { formatBytes, plural } from '../../text.js';
import type { PageData, PageProblem } from '../data.js';
import { type Child, html } from './dom.js';
import { bullets, formatRange, omissionNote, section, siteView } from './parts.js';

function problemView({ rule, ranks, message, sides }: PageProblem): HTMLElement {
  const rows = sides.map((side) =>
    html(
      'li',
      {},
      `${side.ranks}: `,
      html('strong', {}, side.value),
      ' ',
      html('code', { class: 'muted' }, side.place),
    ),
  );
  return html(
    'li',
    {},
    html('header', {}, html('span', { class: 'badge problem' }, rule), html('strong', {}, ranks)),
    html('p', {}, message),
    rows.length > 0 && html('ul', { class: 'sites' }, rows),
  );
}

export function problemsSection({ problems, traceName }: PageData): Child {
  if (problems.total === 0) return null;
  return section(
    'problems',
    'Problems',
    'Mistakes in the MPI calls of this run. Mend them before replacing anything.',
    html('ol', { class: 'remarks card' }, problems.items.map(problemView)),
    omissionNote(problems, `collfind check ${traceName}`),
  );
}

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

const HINTS_IN_VIEW = 8;

export function hintsSection({ hints, traceName }: PageData): Child {
  if (hints.total === 0) return null;
  const list = (items: Hint[]): HTMLElement => html('ul', { class: 'remarks' }, items.map(hintView));
  const rest = hints.items.slice(HINTS_IN_VIEW);
  return section(
    'hints',
    'Hints',
    'Close to a collective, but not enough to recommend a change.',
    html(
      'div',
      { class: 'card' },
      list(hints.items.slice(0, HINTS_IN_VIEW)),
      rest.length > 0 && html('details', {}, html('summary', {}, plural(rest.length, 'more hint')), list(rest)),
    ),
    omissionNote(hints, `collfind detect ${traceName} --json`),
  );
}

export function warningsSection({ warnings, traceName }: PageData): Child {
  if (warnings.total === 0) return null;
  return section(
    'warnings',
    'Warnings',
    'What limits this analysis.',
    html('div', { class: 'card panel' }, bullets('cautions', warnings.items)),
    omissionNote(warnings, `collfind detect ${traceName} --json`),
  );
}
