/** Text for a terminal. */
import { styleText } from 'node:util';
import { wrap } from '../advise/wording.js';
import { printable } from '../text.js';

export interface Terminal {
  /** For prose. */
  width: number;
  /** All that there is, for a table. A pipe has no limit. */
  columns?: number;
  color: boolean;
}

const [NARROWEST, WIDEST] = [80, 100];

export function terminalOf(stream: NodeJS.WriteStream): Terminal {
  const width = Math.min(WIDEST, Math.max(NARROWEST, stream.columns || WIDEST));
  return { width, columns: stream.columns || undefined, color: stream.isTTY === true && stream.hasColors() };
}

export function styled(terminal: Terminal, style: Parameters<typeof styleText>[0], text: string): string {
  return terminal.color ? styleText(style, text) : text;
}

/** Wraps prose behind a lead, such as a bullet, and lines the rest up under its first word. */
export function prose(terminal: Terminal, text: string, lead = ''): string[] {
  const margin = ' '.repeat(lead.length);
  return wrap(printable(text), terminal.width - lead.length).map((line, i) => (i === 0 ? lead : margin) + line);
}
