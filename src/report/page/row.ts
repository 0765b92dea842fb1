import type { Entry } from '../data.js';
import { type Column, classOf } from './columns.js';
import { detailsView } from './details.js';
import { html } from './dom.js';

/** A candidate's row, and below it the details, which are drawn when first opened. */
export class Row {
  readonly element: HTMLTableSectionElement;
  readonly toggle: HTMLButtonElement;
  private readonly details: HTMLTableCellElement;
  private readonly detailsRow: HTMLTableRowElement;

  constructor(
    readonly entry: Entry,
    columns: Column[],
    private readonly detectCommand: string,
  ) {
    const label = `${entry.id}, ${entry.collective}`;
    const cells = columns.map((column) => html('td', { class: classOf(column) }, column.cell(entry)));
    this.toggle = html('button', { type: 'button', class: 'toggle', 'aria-expanded': 'false', 'aria-label': label });
    this.toggle.append(...cells[0].childNodes);
    cells[0].append(this.toggle);

    const summary = html('tr', { class: 'summary' }, cells);
    summary.addEventListener('click', (event) => {
      const isSelectingText = event.target !== this.toggle && getSelection()?.type === 'Range';
      if (isSelectingText) return;
      this.setOpen(!this.isOpen);
      this.toggle.focus({ preventScroll: true });
      history.replaceState(null, '', this.isOpen ? `#${entry.id}` : '#');
    });
    this.details = html('td', { colspan: columns.length });
    this.detailsRow = html('tr', { class: 'details', hidden: true }, this.details);
    this.element = html('tbody', { class: 'candidate', id: entry.id }, summary, this.detailsRow);
  }

  get isOpen(): boolean {
    return !this.detailsRow.hidden;
  }

  setOpen(open: boolean): void {
    if (open && !this.details.firstChild) this.details.append(detailsView(this.entry, this.detectCommand));
    this.detailsRow.hidden = !open;
    this.element.classList.toggle('open', open);
    this.toggle.setAttribute('aria-expanded', String(open));
  }
}
