import type { TraceTables } from '../schema/tables.js';
import type { FrameId, StackId } from '../schema/units.js';
import { entry } from './util/lists.js';
import { UnionFind } from './util/union-find.js';

/** A call path goes by the first stack that has it. */
export type PathId = StackId;

/** Which stacks and frames are the same code. Names serve only to tell that two frames are equal. */
export interface Code {
  /** Stacks share a path when they differ only in a compiler's copies of a line, or in the depth of a recursion. */
  pathOf: Uint32Array;
  /** For each frame, the first frame on the same source line. */
  placeOf: Uint32Array;
  /** For each frame, the first frame in the same function. */
  functionOf: Uint32Array;
  /** For each stack, its frames without recursion, innermost first. */
  framesOf: FrameId[][];
  /** For each type, the first with the same element. It tells apart the calls that a macro puts on one line. */
  elementOf: Uint32Array;
}

export function readCode({ frames, stacks, types }: TraceTables): Code {
  const placeOf = firstWithKey(frames, (frame) =>
    frame.line > 0 ? `${frame.file}\0${frame.line}\0${frame.function}` : `${frame.module}\0${frame.offset}`,
  );
  const named = firstWithKey(frames, (frame, id) => (frame.function ? `${frame.module}\0${frame.function}` : id));

  // Without symbols, two frames that one call site leads to are in one function.
  const functions = new UnionFind();
  const calleeOf = new Map<FrameId, FrameId>();
  for (const stack of stacks) {
    for (let depth = 0; depth < stack.length; depth++) {
      const frame = stack[depth];
      if (frames[frame].function) continue;
      const caller = depth + 1 < stack.length ? stack[depth + 1] : -1;
      functions.union(
        frame,
        entry(calleeOf, caller, () => frame),
      );
    }
  }
  const functionOf = named.map((frame) => functions.find(frame));

  const recursionKey = (frame: FrameId) => (frames[frame].function ? functionOf[frame] : placeOf[frame]);
  const framesOf = stacks.map((stack) => withoutRecursion(stack, recursionKey));
  const pathOf = firstWithKey(framesOf, (stack) => stack.map((frame) => placeOf[frame]).join());
  return { pathOf, placeOf, functionOf, framesOf, elementOf: firstWithKey(types, ({ element }) => element) };
}

function firstWithKey<Item>(items: Item[], keyOf: (item: Item, id: number) => unknown): Uint32Array {
  const firsts = new Map<unknown, number>();
  return Uint32Array.from(items, (item, id) => entry(firsts, keyOf(item, id), () => id));
}

function withoutRecursion(stack: FrameId[], keyOf: (frame: FrameId) => number): FrameId[] {
  const keys = stack.map(keyOf);
  const kept: FrameId[] = [];
  for (let depth = 0; depth < stack.length; depth = keys.lastIndexOf(keys[depth]) + 1) kept.push(stack[depth]);
  return kept;
}
