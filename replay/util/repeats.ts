import type { ColumnName, EventColumns } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';

/** Whether some rows of a column are the same `length` rows again and again. It compares memory, which is quick. */
export function repeats(column: EventColumns[ColumnName], from: EventIndex, to: EventIndex, length: number): boolean {
  const size = column.BYTES_PER_ELEMENT;
  const view = (start: EventIndex) =>
    new Uint8Array(column.buffer, column.byteOffset + start * size, (to - from - length) * size);
  return Buffer.compare(view(from), view(from + length)) === 0;
}
