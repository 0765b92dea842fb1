import type { Language, SourceExcerpt } from '../../../schema/report.js';
import { printable } from '../../text.js';
import { button, type Child, html } from './dom.js';

const LANGUAGES: Record<Language, { name: string; comment: RegExp }> = {
  c: { name: 'C', comment: /\/\*[\s\S]*?(?:\*\/|$)|\/\/.*/ },
  fortran: { name: 'Fortran', comment: /!.*/ },
  python: { name: 'Python', comment: /#.*/ },
};
const STRING = /"[^"\n]*"/;
const MPI_NAME = /\bMPI[_.]\w+/;

function expandTabs(line: string): string {
  return line.split('\t').reduce((before, text) => before + ' '.repeat(8 - (before.length % 8)) + text);
}

/** Each line, with comments and MPI's names set apart. Strings are matched only so that nothing in them is. */
function highlighted(lines: string[], language: Language): Child[][] {
  const tokens = new RegExp(`(${STRING.source}|${MPI_NAME.source}|${LANGUAGES[language].comment.source})`, 'i');
  const views: Child[][] = [[]];
  for (const [place, token] of lines.map(expandTabs).join('\n').split(tokens).entries()) {
    const isPlain = place % 2 === 0 || token.startsWith('"');
    const kind = /^MPI/i.test(token) ? 'mpi' : 'comment';
    for (const [row, text] of token.split('\n').entries()) {
      if (row > 0) views.push([]);
      views[views.length - 1].push(isPlain ? text : html('span', { class: kind }, text));
    }
  }
  return views;
}

function listing(title: Child, lines: Child): HTMLElement {
  return html(
    'figure',
    { class: 'code' },
    html('figcaption', {}, title),
    html('pre', { tabindex: 0 }, html('code', {}, lines)),
  );
}

function excerptLines({ firstLine, lines, marked }: SourceExcerpt, language: Language): HTMLElement[] {
  return highlighted(lines, language).map((line, place) => {
    const number = firstLine + place;
    return html('span', { class: marked.includes(number) ? 'line marked' : 'line', 'data-number': number }, line);
  });
}

/** One listing a file. */
export function sourceViews(excerpts: SourceExcerpt[], language: Language): HTMLElement[] {
  const gap = (): HTMLElement => html('span', { class: 'line gap', 'data-number': '⋮' });
  return [...new Set(excerpts.map(({ file }) => file))].map((file) => {
    const own = excerpts.filter((excerpt) => excerpt.file === file);
    return listing(
      html('span', {}, file),
      own.map((excerpt, place) => [place > 0 && gap(), excerptLines(excerpt, language)]),
    );
  });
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
    highlighted(lines, language).map((line) => html('span', { class: 'line' }, line)),
  );
  view.classList.add('replacement');
  return view;
}
