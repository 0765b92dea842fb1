import type { QueryCursor, QueryValue } from '../store/query/index.js';
import { plural, printable } from '../text.js';

/** A result may have millions of rows, so it is printed in batches, and the first batch sets the table's widths. */
const BATCH_ROWS = 2000;

export function* jsonText({ columns, rows }: QueryCursor): Iterable<string> {
  const keys = columns.map((name) => `${JSON.stringify(name)}: `);
  const object = (row: QueryValue[]) => `  {${row.map((value, i) => keys[i] + JSON.stringify(value)).join(', ')}}`;
  let started = false;
  for (const batch of batches(rows)) {
    yield (started ? ',\n' : '[\n') + batch.map(object).join(',\n');
    started = true;
  }
  yield started ? '\n]\n' : '[]\n';
}

export function* tableText({ columns, rows }: QueryCursor): Iterable<string> {
  let line: ((row: QueryValue[]) => string) | undefined;
  let count = 0;
  for (const batch of batches(rows)) {
    if (!line) {
      const widths = columns.map((_, i) => Math.max(...[columns, ...batch].map((row) => cell(row[i]).length)));
      const isText = columns.map((_, i) => batch.some((row) => typeof row[i] === 'string'));
      line = (row) => {
        const cells = row.map((value, i) => cell(value)[isText[i] ? 'padEnd' : 'padStart'](widths[i]));
        return `${cells.join('  ').trimEnd()}\n`;
      };
      yield line(columns) + line(widths.map((width) => '-'.repeat(width)));
    }
    yield batch.map(line).join('');
    count += batch.length;
  }
  yield `(${plural(count, 'row')})\n`;
}

/** Stops early when the reader has gone. */
export async function printAll(texts: Iterable<string>): Promise<void> {
  for (const text of texts) {
    if (await new Promise((written) => process.stdout.write(text, written))) return;
  }
}

function cell(value: QueryValue): string {
  return value === null ? 'NULL' : printable(String(value));
}

function* batches(rows: Iterable<QueryValue[]>): Iterable<QueryValue[][]> {
  let batch: QueryValue[][] = [];
  for (const row of rows) {
    if (batch.push(row) < BATCH_ROWS) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
