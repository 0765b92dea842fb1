import { formatCount } from '../../text.js';
import type { Entry } from '../data.js';
import { type Column, classOf } from './columns.js';
import { button, html, setChildren } from './dom.js';
import { note } from './parts.js';
import { Row } from './row.js';

const ROWS_AT_ONCE = 50;
const collator = new Intl.Collator('en', { numeric: true });

/** A table of candidates that can be sorted and filtered. */
export class Ranking {
  readonly element = html('div', { class: 'ranking' });
  /** The rows on the page, from the top. */
  rows: Row[] = [];
  private readonly headings: HTMLTableCellElement[];
  private readonly table: HTMLTableElement;
  private readonly footer = html('div');
  private readonly made = new Map<Entry, Row>();
  private matching: Entry[];
  private sortedBy: Column;
  private descending = false;
  private limit = ROWS_AT_ONCE;

  constructor(
    private readonly entries: Entry[],
    private readonly columns: Column[],
    private readonly detectCommand: string,
    label: string,
  ) {
    this.matching = entries;
    this.sortedBy = this.columns[0];
    this.headings = this.columns.map((column) => {
      const sorter = button({ title: column.help }, () => this.sortBy(column), column.title);
      return html('th', { scope: 'col', class: classOf(column) }, sorter);
    });
    this.table = html('table', { 'aria-label': label }, html('thead', {}, html('tr', {}, this.headings)));
    this.element.append(this.table, this.footer);
    this.render();
  }

  /** Returns how many candidates are left. */
  filter(matches: (entry: Entry) => boolean): number {
    this.matching = this.entries.filter(matches);
    this.render();
    return this.matching.length;
  }

  /** The row of a candidate that passes the filter, however far down it is. */
  reveal(id: string): Row | undefined {
    this.limit = Math.max(this.limit, this.sorted().findIndex((entry) => entry.id === id) + 1);
    this.render();
    return this.rows.find((row) => row.entry.id === id);
  }

  private sortBy(column: Column): void {
    this.descending = column === this.sortedBy ? !this.descending : column.isAmount === true;
    this.sortedBy = column;
    this.render();
  }

  private sorted(): Entry[] {
    return this.matching.toSorted((a, b) => {
      const [x, y] = [this.sortedBy.key(a), this.sortedBy.key(b)];
      const order = typeof x === 'number' && typeof y === 'number' ? x - y : collator.compare(String(x), String(y));
      return this.descending ? -order : order;
    });
  }

  private rowOf(entry: Entry): Row {
    const row = this.made.get(entry) ?? new Row(entry, this.columns, this.detectCommand);
    this.made.set(entry, row);
    return row;
  }

  private showMore(): void {
    const firstNew = this.limit;
    this.limit += ROWS_AT_ONCE;
    this.render();
    this.rows[firstNew].toggle.focus();
  }

  private render(): void {
    this.columns.forEach((column, place) => {
      const direction = this.descending ? 'descending' : 'ascending';
      this.headings[place].ariaSort = column === this.sortedBy ? direction : null;
    });
    // The head stays in place, so that a heading keeps the focus when it is used.
    for (const row of this.rows) row.element.remove();
    this.rows = this.sorted()
      .slice(0, this.limit)
      .map((entry) => this.rowOf(entry));
    this.table.append(...this.rows.map((row) => row.element));

    const rest = this.matching.length - this.rows.length;
    setChildren(
      this.footer,
      rest > 0 && button({ class: 'more' }, () => this.showMore(), `Show more (${formatCount(rest)} left)`),
      this.rows.length === 0 && note('No candidate here matches the filter.'),
    );
  }
}
