/** Small pieces that several sections share. */
import type { Evidence, Safety } from '../../../schema/collectives.js';
import type { Site } from '../../../schema/report.js';
import { briefName } from '../../advise/function-name.js';
import { siteLocation } from '../../advise/wording.js';
import { formatCount, plural } from '../../text.js';
import type { Listing } from '../data.js';
import { type Child, html } from './dom.js';

export const SAFETY_LABELS: Record<Safety, string> = { safe: 'safe', 'needs-reordering': 'needs reordering' };

export function evidenceBadge(evidence: Evidence): HTMLElement {
  return html('span', { class: `badge ${evidence}` }, evidence);
}

export function safetyBadge(safety: Safety): HTMLElement {
  return html('span', { class: `badge ${safety}` }, SAFETY_LABELS[safety]);
}

export function section(id: string, title: string, lead: Child, ...children: Child[]): HTMLElement {
  return html('section', { id }, html('h2', {}, title), lead && html('p', { class: 'lead' }, lead), children);
}

export function note(...children: Child[]): HTMLElement {
  return html('p', { class: 'note' }, children);
}

/** Sentences quote a command as `collfind check`. */
function withCommands(sentence: string): Child {
  return sentence.split(/`(collfind [\w -]+)`/).map((text, place) => (place % 2 ? html('code', {}, text) : text));
}

export function bullets(kind: string, sentences: string[]): Child {
  const items = sentences.map((sentence) => html('li', {}, withCommands(sentence)));
  return items.length > 0 && html('ul', { class: `bullets ${kind}` }, items);
}

export function facts(pairs: ([name: string, value: Child] | false)[]): HTMLElement {
  const items = pairs.map((pair) => pair && html('div', {}, html('dt', {}, pair[0]), html('dd', {}, pair[1])));
  return html('dl', { class: 'facts' }, items);
}

const IN_VIEW = 8;

/** A card with the first items in view, and the rest behind a line that counts them. */
export function folded<Item>(items: Item[], noun: string, view: (items: Item[]) => HTMLElement): HTMLElement {
  const rest = items.slice(IN_VIEW);
  return html(
    'div',
    { class: 'card' },
    view(items.slice(0, IN_VIEW)),
    rest.length > 0 && html('details', {}, html('summary', {}, plural(rest.length, noun)), view(rest)),
  );
}

/** Says how much of a list the page had no room for, and which command prints it. */
export function omissionNote({ items, total }: Listing<unknown>, command: string): Child {
  const text = `${formatCount(total - items.length)} more did not fit in this page. All are listed by `;
  return items.length < total && note(text, html('code', {}, command), '.');
}

export function siteView(site: Site | undefined): HTMLElement {
  if (!site) return html('span', { class: 'site muted' }, 'unknown code');
  return html(
    'span',
    { class: 'site', title: `${site.function} ${site.file || site.module}`.trim() },
    site.function && [html('code', {}, briefName(site.function)), ' '],
    html('code', { class: site.function ? 'muted' : undefined }, siteLocation(site)),
  );
}

export function formatRange({ min, max }: { min: number; max: number }): string {
  return min === max ? String(min) : `${min}-${max}`;
}
