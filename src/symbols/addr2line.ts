import { isUtf8 } from 'node:buffer';
import { closeSync, openSync } from 'node:fs';
import { normalize } from 'node:path';
import type { Frame } from '../../schema/tables.js';
import { runTool, which } from '../record/tools.js';
import { ElfFile, type FunctionSymbol } from './elf.js';
import { type Stretch, stretchesInFirstFile } from './line-table.js';
import { readableName } from './names.js';

/** A program or library, as the hook saw it. */
export interface Module {
  path: Buffer;
  buildId: string;
}

export type SourcePlace = Pick<Frame, 'function' | 'file' | 'line'>;

export interface ModuleNames {
  /** By offset: the innermost inlined function first. An offset that has no name is left out. */
  places: Map<number, SourcePlace[]>;
  warning?: string;
}

export async function lookUp(module: Module, offsets: number[], signal?: AbortSignal): Promise<ModuleNames> {
  const path = module.path.toString();
  const unnamed = (warning: string) => ({ places: new Map(), warning });
  const buildId = ElfFile.read(module.path, (file) => file.buildId());
  if (buildId === null) return unnamed(`${path} cannot be read here, so its call sites show as module+offset.`);
  if (module.buildId && buildId !== module.buildId) {
    return unnamed(`${path} has changed since the run, so its call sites show as module+offset.`);
  }
  if (!which('addr2line')) {
    return unnamed('Call sites show as module+offset, as addr2line is missing (Debian: apt install binutils).');
  }
  const { ok, stdout, stderr } = await runAddr2line(module.path, offsets, signal);
  if (!ok) return unnamed(`addr2line failed on ${path}, so its call sites show as module+offset: ${stderr.trim()}`);
  const places = parsePlaces(stdout);
  dropGuesses(module, places);
  correctFiles(module, places);
  return { places };
}

async function runAddr2line(path: Buffer, offsets: number[], signal?: AbortSignal) {
  // A function that has no linkage name changes its name once addr2line has met it: an inlined one is at first named
  // after the symbol around it. So the whole list is asked twice, and the later answers count.
  const lines = offsets.map((offset) => `0x${offset.toString(16)}\n`);
  const input = lines.join('').repeat(2);
  const run = (file: string) => runTool('addr2line', ['-a', '-f', '-i', '-C', '-e', file], { input, signal });
  if (isUtf8(path)) return run(path.toString());
  // Node passes arguments as UTF-8 only.
  const descriptor = openSync(path, 'r');
  return run(`/proc/${process.pid}/fd/${descriptor}`).finally(() => closeSync(descriptor));
}

/** Each address is followed by two lines, a function and then `file:line`, for each level of inlining. */
function parsePlaces(output: string): Map<number, SourcePlace[]> {
  const places = new Map<number, SourcePlace[]>();
  const lines = output.split('\n');
  let current: SourcePlace[] = [];
  for (let at = 0; at + 1 < lines.length; at++) {
    if (/^0x[\da-f]+$/.test(lines[at])) {
      current = [];
      places.set(Number(lines[at]), current);
      continue;
    }
    const symbol = lines[at++];
    const [, file = '', line = 0] = /^(.*):(\d+|\?)(?: \(discriminator \d+\))?$/.exec(lines[at]) ?? [];
    const name = symbol === '??' ? '' : readableName(symbol, file);
    const known = Number(line) > 0 && file !== '??';
    current.push({ function: name, file: known ? normalize(file) : '', line: known ? Number(line) : 0 });
  }
  return places;
}

/**
 * Without debug information addr2line names the nearest symbol below an address, which in a stripped binary is some
 * unrelated export. Such a name stays only if the symbol's size shows that it holds the address.
 */
function dropGuesses(module: Module, places: Map<number, SourcePlace[]>): void {
  const doubtful = [...places].filter(([, levels]) => levels.every(({ line }) => line === 0));
  if (doubtful.length === 0) return;
  const functions: FunctionSymbol[] = ElfFile.read(module.path, (file) => file.functions()) ?? [];
  functions.sort((a, b) => b.start - a.start || b.size - a.size);
  let below = 0;
  for (const [offset] of doubtful.sort(([a], [b]) => b - a)) {
    while (below < functions.length && functions[below].start > offset) below++;
    const nearest = functions.at(below);
    if (!nearest || offset >= nearest.start + nearest.size) places.delete(offset);
  }
}

/** Only the innermost place comes from the line table. */
function correctFiles(module: Module, places: Map<number, SourcePlace[]>): void {
  const innermost = [...places].flatMap(([offset, [place]]) => (place?.file ? { offset, place } : []));
  if (innermost.length === 0) return;
  const files = new Set(innermost.map(({ place }) => place.file));
  const stretches = ElfFile.read(module.path, (file) => stretchesInFirstFile(file, files)) ?? [];
  for (const { offset, place } of innermost) {
    const holds = ({ start, end, mistakenFor }: Stretch) =>
      start <= offset && offset < end && mistakenFor === place.file;
    place.file = stretches.find(holds)?.file ?? place.file;
  }
}
