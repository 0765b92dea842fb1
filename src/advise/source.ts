import { closeSync, constants, fstatSync, openSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Site, SourceExcerpt } from '../../schema/report.js';

const SOURCE_NAME = /\.(c|cc|cp|cpp|cxx|c\+\+|h|hh|hpp|hxx|inc|inl|ipp|tcc|tpp|cu|cuh|f|for|ftn|fpp|f\d\d|py|pyx)$/i;
const MAX_FILE_BYTES = 4 * 2 ** 20;
const MAX_LINE_LENGTH = 240;
const MAX_SITES = 12;
const CONTEXT_LINES = 3;
/** Marked lines up to this far apart are shown with all that lies between them. */
const JOIN_LINES = 16;

/** The source files that a trace names. The names are untrusted, so only regular source files of modest size open. */
export class Sources {
  private readonly files = new Map<string, string[] | null>();

  constructor(private readonly tracePath: string) {}

  /** At the recorded path, or else beside the trace, as when both were copied from a cluster. */
  linesOf(file: string): string[] | null {
    if (!this.files.has(file)) {
      this.files.set(file, readSource(file) ?? readSource(join(dirname(this.tracePath), basename(file))));
    }
    return this.files.get(file) ?? null;
  }

  /** The lines around these sites, the first site's file first. */
  excerpts(sites: Site[]): SourceExcerpt[] {
    const placed = sites.filter((site) => site.file && site.line > 0).slice(0, MAX_SITES);
    return [...new Set(placed.map((site) => site.file))].flatMap((file) => {
      const lines = this.linesOf(file) ?? [];
      const numbers = placed.filter((site) => site.file === file && site.line <= lines.length).map(({ line }) => line);
      return clusters([...new Set(numbers)].sort((a, b) => a - b)).map((marked) => {
        const firstLine = contextEnd(lines, marked[0], -1);
        const shown = lines.slice(firstLine - 1, contextEnd(lines, marked[marked.length - 1], 1));
        return { file, firstLine, lines: shown.map((line) => line.slice(0, MAX_LINE_LENGTH)), marked };
      });
    });
  }
}

/** The number of the last line of context in one direction. An empty line ends it early. */
function contextEnd(lines: string[], from: number, direction: 1 | -1): number {
  let number = from;
  while (Math.abs(number - from) < CONTEXT_LINES && lines[number + direction - 1]?.trim()) number += direction;
  return number;
}

function clusters(numbers: number[]): number[][] {
  const groups: number[][] = [];
  for (const [index, number] of numbers.entries()) {
    if (index > 0 && number - numbers[index - 1] <= JOIN_LINES) groups[groups.length - 1].push(number);
    else groups.push([number]);
  }
  return groups;
}

function readSource(path: string): string[] | null {
  let descriptor: number | undefined;
  try {
    // A link may lend a source file's name to any other file, and merely opening a device may set it off.
    const target = realpathSync(path);
    if (!SOURCE_NAME.test(target) || !statSync(target).isFile()) return null;
    descriptor = openSync(target, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    const status = fstatSync(descriptor);
    if (!status.isFile() || status.size === 0 || status.size > MAX_FILE_BYTES) return null;
    const bytes = readFileSync(descriptor);
    return bytes.includes(0)
      ? null
      : new TextDecoder()
          .decode(bytes)
          .replace(/\r?\n$/, '')
          .split(/\r?\n/);
  } catch {
    return null;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
