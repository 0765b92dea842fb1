import { basename } from 'node:path';
import type { Frame } from '../../schema/tables.js';
import type { FrameId } from '../../schema/units.js';
import { forEachAtOnce } from '../record/tools.js';
import { lookUp, type Module, type ModuleNames, type SourcePlace } from './addr2line.js';
import { isFortranEntry } from './names.js';
import { withTailCalls } from './tail-calls.js';

export type { Module };

/** A call at an offset in a module, or a frame that an interpreter has named already. */
export type RawFrame = { module: number; offset: number } | SourcePlace;

export interface ResolvedStacks {
  /** In the order given. */
  stacks: FrameId[][];
  frames: Frame[];
  warnings: string[];
}

const MPI_BINDING = /^lib(mpi(_(mpifh|usempi|cxx)[\w-]*)?|mpich(fort|cxx|f90)?|mpi(fort|cxx)\w*)\.so\b/;
const C_RUNTIME = /^(libc|libpthread|ld-linux[\w-]*)(-[\d.]+)?\.so\b/;
const UNNAMED: SourcePlace = { function: '', file: '', line: 0 };

/** Names every frame that can be named, and gives each inlined function a frame of its own. */
export async function resolveStacks(
  raw: RawFrame[][],
  modules: Module[],
  signal?: AbortSignal,
): Promise<ResolvedStacks> {
  const paths = modules.map(({ path }) => path.toString());
  const fileNames = paths.map((path) => basename(path));
  const isBinding = fileNames.map((name) => MPI_BINDING.test(name));
  const isRuntime = fileNames.map((name) => C_RUNTIME.test(name));
  const trimmed = withTailCalls(
    raw.map((stack) => programFrames(stack, isBinding, isRuntime)),
    modules,
  );
  const names = await lookUpAll(trimmed, modules, signal);

  const frames: Frame[] = [];
  const idsByCall = new Map<string, FrameId[]>();
  const expand = (frame: RawFrame): Frame[] => {
    if (!('module' in frame)) return [{ module: '', offset: 0, ...frame }];
    const places = names[frame.module].places.get(frame.offset) ?? [UNNAMED];
    return places.map((place) => ({ module: paths[frame.module], offset: frame.offset, ...place }));
  };
  const idsOf = (frame: RawFrame): FrameId[] => {
    const key = 'module' in frame ? `${frame.module} ${frame.offset}` : JSON.stringify(frame);
    const ids = idsByCall.get(key) ?? expand(frame).map((expanded) => frames.push(expanded) - 1);
    idsByCall.set(key, ids);
    return ids;
  };
  const stacks = trimmed.map((stack) => stack.flatMap(idsOf));
  for (const stack of stacks) if (stack.length > 1 && isFortranEntry(frames[stack[stack.length - 1]])) stack.pop();
  return { stacks, frames, warnings: [...new Set(names.flatMap(({ warning }) => warning ?? []))] };
}

/** Leaves out MPI's language bindings at one end, and the start of the process or thread at the other. */
function programFrames(stack: RawFrame[], isBinding: boolean[], isRuntime: boolean[]): RawFrame[] {
  const isIn = (modules: boolean[], at: number) => {
    const frame = stack[at];
    return frame !== undefined && 'module' in frame && modules[frame.module];
  };
  let start = 0;
  while (isIn(isBinding, start)) start++;
  let end = stack.length;
  // The outermost frame is the program's own _start, which calls into the C library.
  if (isIn(isRuntime, end - 2)) end--;
  while (isIn(isRuntime, end - 1)) end--;
  return start < end ? stack.slice(start, end) : stack;
}

/** One addr2line a module. */
async function lookUpAll(stacks: RawFrame[][], modules: Module[], signal?: AbortSignal): Promise<ModuleNames[]> {
  const offsets = modules.map(() => new Set<number>());
  for (const stack of stacks) {
    for (const frame of stack) if ('module' in frame) offsets[frame.module].add(frame.offset);
  }
  const names: ModuleNames[] = modules.map(() => ({ places: new Map() }));
  await forEachAtOnce(modules, async (module, id) => {
    if (offsets[id].size > 0) names[id] = await lookUp(module, [...offsets[id]], signal);
  });
  return names;
}
