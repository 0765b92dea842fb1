import type { StackUse } from '../replay/findings.js';
import type { Site } from '../schema/report.js';
import type { Frame, TraceTables } from '../schema/tables.js';

const MAX_SITES = 16;

export function siteOf(frame: Frame): Site {
  const { file, line, module } = frame;
  return { function: frame.function, file, line, module, offset: `0x${frame.offset.toString(16)}` };
}

/** The places to show for some call paths: the routine to edit, then what it sends through, then its callers. */
export function sitesOf(tables: TraceTables, stacks: StackUse[]): Site[] {
  const tiers: Frame[][] = [[], [], []];
  for (const { stack, routineFrame = 0 } of stacks) {
    const frames = tables.stacks[stack].map((frame) => tables.frames[frame]);
    tiers[0].push(...frames.slice(routineFrame, routineFrame + 1));
    tiers[1].push(...frames.slice(0, routineFrame).reverse());
    tiers[2].push(...frames.slice(routineFrame + 1, routineFrame + 2));
  }
  const sites = new Map<string, Site>();
  for (const frame of tiers.flat()) {
    // A compiler may copy one source line's call to several addresses.
    const place = frame.line > 0 ? `${frame.file}:${frame.line}:${frame.function}` : `${frame.module}+${frame.offset}`;
    if (!sites.has(place)) sites.set(place, siteOf(frame));
  }
  return [...sites.values()].slice(0, MAX_SITES);
}
