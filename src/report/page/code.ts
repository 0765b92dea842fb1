import type { Language, SourceExcerpt } from '../../../schema/report.js';
import { printable } from '../../text.js';
import { button, type Child, html } from './dom.js';

const LANGUAGES: Record<Language, { name: string; comment: RegExp }> = {
  c: { name: 'C', comment: /\/\*.*?(?:\*\/|$)|\/\/.*/ },
  fortran: { name: 'Fortran', comment: /!.*/ },
  python: { name: 'Python', comment: /#.*/ },
};
const STRING = /"[^"]*"/;
const MPI_NAME = /\bMPI[_.]\w+/;

function expandTabs(line: string): string {
  return line.split('\t').reduce((before, text) => before + ' '.repeat(8 - (before.length % 8)) + text);
}

/** Sets comments and MPI's names apart. Strings are matched only so that nothing in them is. */
function highlighted(line: string, language: Language): Child {
  const tokens = new RegExp(`(${STRING.source}|${MPI_NAME.source}|${LANGUAGES[language].comment.source})`, 'i');
  return expandTabs(line)
    .split(tokens)
    .map((text, place) => {
      if (place % 2 === 0 || text.startsWith('"')) return text;
      return html('span', { class: /^MPI/i.test(text) ? 'mpi' : 'comment' }, text);
    });
}

function listing(title: Child, lines: HTMLElement[]): HTMLElement {
  return html(
    'figure',
    { class: 'code' },
    html('figcaption', {}, title),
    html('pre', { tabindex: 0 }, html('code', {}, lines)),
  );
}

export function sourceView({ file, firstLine, lines, marked }: SourceExcerpt, language: Language): HTMLElement {
  return listing(
    html('span', {}, file),
    lines.map((line, place) => {
      const number = firstLine + place;
      const kind = marked.includes(number) ? 'line marked' : 'line';
      return html('span', { class: kind, 'data-number': number }, highlighted(line, language));
    }),
  );
}

/** Falls back on selecting the text, as a page served over plain HTTP has no clipboard. */
async function copy(text: string, shown: Element): Promise<string> {
  try {
    await navigator.clipboard.writeText(text);
    return 'Copied';
  } catch {
    getSelection()?.selectAllChildren(shown);
    return document.execCommand('copy') ? 'Copied' : 'Press Ctrl+C';
  }
}

export function replacementView(replacement: string, language: Language): HTMLElement {
  const lines = replacement.trimEnd().split('\n');
  const onCopy = async (): Promise<void> => {
    // What is pasted must be what was read, with no hidden control character.
    const text = `${lines.map((line) => printable(expandTabs(line))).join('\n')}\n`;
    copyButton.textContent = await copy(text, view.querySelector('code') ?? view);
    setTimeout(() => copyButton.replaceChildren('Copy'), 2000);
  };
  const copyButton = button({ class: 'copy', 'aria-live': 'polite' }, onCopy, 'Copy');
  const view = listing(
    [html('span', {}, LANGUAGES[language].name), copyButton],
    lines.map((line) => html('span', { class: 'line' }, highlighted(line, language))),
  );
  view.classList.add('replacement');
  return view;
}
