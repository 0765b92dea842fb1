import { COLUMN_NAMES, type EventColumns } from '../../schema/events.js';

/** A view of some rows; nothing is copied. */
export function viewRows(events: EventColumns, start: number, rows: number): EventColumns {
  return Object.fromEntries(
    COLUMN_NAMES.map((name) => [name, events[name].subarray(start, start + rows)]),
  ) as EventColumns;
}

export function copyRows(from: EventColumns, start: number, rows: number, to: EventColumns, at: number): void {
  for (const name of COLUMN_NAMES) to[name].set(from[name].subarray(start, start + rows), at);
}
