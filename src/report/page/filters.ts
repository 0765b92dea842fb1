import { siteLocation } from '../../advise/wording.js';
import { formatCount } from '../../text.js';
import type { Entry } from '../data.js';
import { html, setChildren } from './dom.js';
import { SAFETY_LABELS } from './parts.js';
import type { Ranking } from './ranking.js';

const CHOICES: [all: string, name: string, of: (entry: Entry) => string][] = [
  ['All collectives', 'Collective', (entry) => entry.collective],
  ['Any evidence', 'Evidence', (entry) => entry.evidence],
  ['Any safety', 'Safety', (entry) => SAFETY_LABELS[entry.safety]],
];

function searchText({ id, collective, evidence, op, sites }: Entry): string {
  const places = sites.flatMap((site) => [site.function, site.file, siteLocation(site)]);
  return [id, collective, evidence, op, ...places].join(' ').toLowerCase();
}

export interface Filters {
  element: HTMLElement;
  search: HTMLInputElement;
  clear(): void;
}

/** One set of controls for every ranking on the page. */
export function filtersFor(entries: Entry[], rankings: Ranking[]): Filters {
  const search = html('input', {
    type: 'search',
    placeholder: 'Filter by function or file',
    'aria-label': 'Filter candidates',
    spellcheck: 'false',
  });
  const menus = CHOICES.map(([all, name, of]) => {
    const options = [...new Set(entries.map(of))].sort().map((value) => html('option', {}, value));
    return html('select', { 'aria-label': name }, html('option', { value: '' }, all), options);
  });
  const count = html('span', { class: 'muted', role: 'status' });
  const element = html('div', { class: 'filters', role: 'search' }, search, menus, count);

  const apply = (): void => {
    const words = search.value.toLowerCase().split(/\s+/);
    const matches = (entry: Entry): boolean => {
      const text = searchText(entry);
      const isChosen = CHOICES.every(([, , of], menu) => ['', of(entry)].includes(menus[menu].value));
      return isChosen && words.every((word) => text.includes(word));
    };
    const left = rankings.reduce((sum, ranking) => sum + ranking.filter(matches), 0);
    setChildren(count, left < entries.length && `${formatCount(left)} of ${formatCount(entries.length)} shown`);
  };
  element.addEventListener('input', apply);
  return {
    element,
    search,
    clear() {
      for (const control of [search, ...menus]) control.value = '';
      apply();
    },
  };
}
