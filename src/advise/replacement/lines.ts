/** Lays out lines of code. */
import { printable } from '../../text.js';
import { wrap } from '../wording.js';

/** With its margin, the code fits a terminal of 80 columns. */
export const WIDTH = 78;

export function indent(lines: string[], by = '  '): string[] {
  return lines.map((line) => line && by + line);
}

/** Notes quote the trace, so nothing in one may end its comment or its line. */
export function commentLines(notes: string[], width: number): string[] {
  return notes.flatMap((note) => {
    const margin = /^ */.exec(note)?.[0] ?? '';
    return indent(wrap(printable(note).trim().replaceAll('*/', '* /'), width - margin.length), margin);
  });
}

/** Breaks a statement after commas, or failing that at spaces, into lines of at most `width` characters. */
export function breakStatement(statement: string, width: number, hanging = '    '): string[] {
  const margin = /^ */.exec(statement)?.[0] ?? '';
  const lines: string[] = [];
  let rest = statement;
  while (rest.length > width) {
    const comma = rest.lastIndexOf(', ', width - 1);
    const cut = comma > 0 ? comma + 1 : rest.lastIndexOf(' ', width);
    if (cut <= margin.length + hanging.length) break;
    lines.push(rest.slice(0, cut));
    rest = margin + hanging + rest.slice(cut + 1);
  }
  return [...lines, rest];
}

/** Joins the paragraphs that have any lines, with an empty line between them. */
export function paragraphs(...parts: string[][]): string[] {
  return parts.filter((lines) => lines.length > 0).flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}
