/** Ways to a candidate other than the pointer: keys, a link to it, and printing. */
import { html } from './dom.js';
import type { Filters } from './filters.js';
import type { Ranking } from './ranking.js';
import type { Row } from './row.js';

const KEYS: [keys: string[], does: string][] = [
  [['j', 'k'], 'move'],
  [['Enter'], 'open'],
  [['t'], 'steps or time'],
  [['c'], 'copy the replacement'],
  [['/'], 'filter'],
  [['Esc'], 'close'],
];
const OPENED_IN_PRINT = 5;

export function keyHelp(): HTMLElement {
  const items = KEYS.map(([keys, does]) => html('span', {}, [keys.map((key) => html('kbd', {}, key)), does]));
  return html('p', { class: 'keys' }, items);
}

function press(row: Row | undefined, selector: string): void {
  row?.setOpen(true);
  row?.element.querySelector<HTMLElement>(selector)?.click();
}

function actionFor({ key, target }: KeyboardEvent, rows: Row[], filters: Filters): (() => void) | undefined {
  const place = rows.findIndex((row) => row.element.contains(target as Node));
  const row: Row | undefined = rows[place];
  const moveTo = (next: number) => () => rows[Math.max(0, Math.min(rows.length - 1, next))]?.toggle.focus();
  if (target === filters.search) return { Escape: filters.clear, Enter: moveTo(0), ArrowDown: moveTo(0) }[key];
  if (target instanceof HTMLSelectElement) return undefined;

  const anywhere: Record<string, () => void> = {
    j: moveTo(place + 1),
    k: moveTo(place - 1),
    t: () => press(row, '.switch [aria-pressed="false"]'),
    c: () => press(row, '.copy'),
    '/': () => filters.search.select(),
    Escape: () => {
      row?.toggle.focus();
      if (row?.isOpen) row.toggle.click();
    },
  };
  // Elsewhere these keys scroll.
  const onRow = { ArrowDown: anywhere.j, ArrowUp: anywhere.k, Home: moveTo(0), End: moveTo(rows.length) };
  return (target === row?.toggle ? { ...anywhere, ...onRow } : anywhere)[key];
}

export function enableNavigation(rankings: Ranking[], filters: Filters): void {
  const rows = (): Row[] => rankings.flatMap((ranking) => ranking.rows);

  document.addEventListener('keydown', (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const action = actionFor(event, rows(), filters);
    if (!action) return;
    event.preventDefault();
    action();
  });

  const followLink = (): void => {
    const id = location.hash.slice(1);
    if (!/^c\d+$/.test(id)) return;
    filters.clear();
    const row = rankings.map((ranking) => ranking.reveal(id)).find(Boolean);
    row?.setOpen(true);
    row?.element.scrollIntoView();
    row?.toggle.focus({ preventScroll: true });
  };
  addEventListener('hashchange', followLink);
  followLink();

  // Paper shows what the reader has opened, or else the best few.
  addEventListener('beforeprint', () => {
    const opened = rows().some((row) => row.isOpen) ? [] : rows().slice(0, OPENED_IN_PRINT);
    const setAll = (open: boolean): void => {
      for (const row of opened) row.setOpen(open);
    };
    setAll(true);
    addEventListener('afterprint', () => setAll(false), { once: true });
  });
}
