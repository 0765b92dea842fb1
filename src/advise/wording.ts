/** Phrases that the terminal and the report's page share. Free of Node's modules. */
import type { Site } from '../../schema/report.js';
import { formatCount } from '../text.js';
import { briefName } from './function-name.js';

function lastPart(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** `solver.c:42`, or `app+0x1a2b` where there is no debug information. */
export function siteLocation(site: Site): string {
  if (site.file) return site.line > 0 ? `${lastPart(site.file)}:${site.line}` : lastPart(site.file);
  return site.module ? `${lastPart(site.module)}+${site.offset}` : 'an unknown place';
}

/** `share_grid (solver.c:42)`. */
export function siteLabel(site: Site | null | undefined): string {
  if (!site) return 'an unknown place';
  return site.function ? `${briefName(site.function)} (${siteLocation(site)})` : siteLocation(site);
}

/** Ascending ranks as `0-3, 6, 8-11`, cut short after `limit` runs. */
export function formatRanks(ranks: number[], limit = 8): string {
  const runs: [number, number][] = [];
  for (const rank of ranks) {
    const last = runs.at(-1);
    if (last && last[1] === rank - 1) last[1] = rank;
    else runs.push([rank, rank]);
  }
  const shown = runs.slice(0, limit).map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  return runs.length > limit ? `${shown.join(', ')}, ... (${formatCount(ranks.length)} in all)` : shown.join(', ');
}

/** A space, unless it parts a number from its unit. */
const BREAK = /(?<!\d) | (?!(?:[nµm]?s|[KMGT]?i?B)\b)/;

/** Breaks text at spaces into lines of at most `width` characters, but for longer words. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(BREAK)) {
    const last = lines.length - 1;
    if (last >= 0 && lines[last].length + 1 + word.length <= width) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}
