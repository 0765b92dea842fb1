/** The top of the page: what was run, and what came of it. */
import { formatBytes, formatCount, formatPercent, formatSeconds, plural } from '../../text.js';
import type { PageData } from '../data.js';
import { button, type Child, html } from './dom.js';
import { facts, note } from './parts.js';

/** Follows the system's theme until the reader picks one. */
function themeButton(): HTMLElement {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const { classList } = document.documentElement;
  const setDark = (dark: boolean): void => {
    classList.toggle('dark', dark);
    element.textContent = dark ? 'Light theme' : 'Dark theme';
  };
  const element = button({ class: 'theme' }, () => setDark(!classList.contains('dark')));
  system.addEventListener('change', () => setDark(system.matches));
  setDark(system.matches);
  return element;
}

export function topBar(traceName: string, sections: HTMLElement[]): HTMLElement {
  const links = sections.map(({ id, firstChild }) => html('a', { href: `#${id}` }, firstChild?.textContent));
  return html(
    'div',
    { class: 'top' },
    html('span', { class: 'brand' }, html('strong', {}, 'collfind'), ' ', traceName),
    html('nav', { 'aria-label': 'Sections' }, links),
    themeButton(),
  );
}

function problemCount({ check }: PageData): string {
  return check?.problems.total ? `${plural(check.problems.total, 'problem')} in the MPI calls` : '';
}

function headline(data: PageData): Child {
  const { collectives, neighbors, totalSaving, hidden } = data;
  if (collectives.total === 0) {
    if (problemCount(data)) return problemCount(data);
    if (neighbors.total > 0) return plural(neighbors.total, 'hand-written neighbour exchange');
    return hidden.candidates > 0
      ? 'No hand-written collective passes the filters'
      : 'No hand-written collectives found';
  }
  const found = plural(collectives.total, 'hand-written collective');
  if (totalSaving.seconds === 0) return `${found}, with simpler code as the gain at this size`;
  const saving = `${formatSeconds(totalSaving.seconds)} (${formatPercent(totalSaving.share)})`;
  return [`${found}, with an estimated `, html('em', {}, saving), ' to save'];
}

function alerts(data: PageData): Child {
  const { trace, collectives, warnings, hidden } = data;
  const alert = (kind: string, target: string, text: string) =>
    html('a', { class: `alert ${kind}`, href: target }, text);
  const left = `${plural(hidden.candidates, 'candidate')} and ${plural(hidden.hints, 'hint')}`;
  const items = [
    collectives.total > 0 && problemCount(data) && alert('problem', '#problems', problemCount(data)),
    !trace.complete && alert('caution', warnings.total > 0 ? '#warnings' : '#method', 'The trace is incomplete'),
    warnings.total > 0 && alert('caution', '#warnings', plural(warnings.total, 'warning')),
    hidden.candidates + hidden.hints > 0 &&
      html('span', { class: 'alert' }, `Filters on the command line left out ${left}`),
  ];
  return items.some(Boolean) && html('p', { class: 'alerts' }, items);
}

export function overview(data: PageData): HTMLElement {
  const { trace, command, projectedSaving: projected } = data;
  return html(
    'header',
    { class: 'overview' },
    html('h1', {}, headline(data)),
    command && html('p', { class: 'command' }, html('code', {}, command)),
    facts([
      ['Ranks', formatCount(trace.ranks)],
      ['Run time', formatSeconds(trace.seconds)],
      ['Messages', formatCount(trace.messages)],
      ['Data', formatBytes(trace.bytes)],
      trace.messages > 0 && ['Messages explained', formatPercent(trace.explainedMessages / trace.messages)],
      trace.bytes > 0 && ['Bytes explained', formatPercent(trace.explainedBytes / trace.bytes)],
      projected !== null && [`Projected saving, ${plural(projected.ranks, 'rank')}`, formatSeconds(projected.seconds)],
    ]),
    alerts(data),
  );
}

/** Stands in for the ranked list when that is empty. */
export function nothingFound({ trace, hints, hidden }: PageData): HTMLElement {
  const examined = `${plural(trace.messages, 'point-to-point message')} among ${plural(trace.ranks, 'rank')}`;
  let verdict = `collfind examined ${examined}, and none of them forms a broadcast, scatter, gather, all-to-all, reduction, scan or barrier.`;
  if (trace.messages === 0) verdict = 'The run sent no point-to-point messages, so there is nothing to replace.';
  if (hidden.candidates > 0) verdict = 'Make the report without --collective and --evidence to see every candidate.';
  return html(
    'div',
    { class: 'card panel empty' },
    html('p', {}, verdict),
    trace.collectiveCalls > 0 &&
      html('p', {}, `Its ranks made ${plural(trace.collectiveCalls, 'call')} to real collectives.`),
    hints.total > 0 && html('p', {}, 'See the ', html('a', { href: '#hints' }, 'hints'), ' for what came close.'),
    note('A collective needs three ranks or more, and only the code that ran was examined.'),
  );
}
