import type { CollectiveName } from '../../schema/collectives.js';
import type { FrameId, StackId } from '../../schema/units.js';
import type { Code, PathId } from '../code.js';
import { allEqual, countDistinct, entry, increase, sum } from '../util/lists.js';
import type { Tally } from './tally.js';

const MAX_WRAPPERS = 4;

/*
 * Which frame of a call path is the routine to edit. It is the innermost one that is no wrapper:
 *
 *   put ← share ← main        put() has one call and does not receive, so it is a wrapper, and share() the routine
 *   get ← share ← main
 *
 * A wrapper right above MPI may have a call for each mode, if several functions use it and the collective needs one mode.
 */
export class Routines {
  /** For each function, the lines on which it leads to a message. */
  private readonly placesIn = new Map<FrameId, Set<FrameId>>();
  /** For each function that calls MPI itself, the functions that call it. */
  private readonly callersOf = new Map<FrameId, Set<FrameId>>();
  /** For each inner part of a path, the paths that have it and carry messages. */
  private readonly pathsThrough = new Map<string, Set<PathId>>();
  /** The same for each line. */
  private readonly pathsAt = new Map<FrameId, Set<PathId>>();
  private readonly endsOn = new Map<PathId, number>();
  private readonly familiesOn = new Map<PathId, Set<CollectiveName>>();

  constructor(
    private readonly code: Code,
    endsByStack: Float64Array,
    findings: Tally[],
  ) {
    code.framesOf.forEach((frames, stack) => {
      if (endsByStack[stack] === 0) return;
      increase(this.endsOn, code.pathOf[stack], endsByStack[stack]);
      const [innermost, caller] = frames.map((frame) => code.functionOf[frame]);
      if (frames.length > 1) entry(this.callersOf, innermost, () => new Set<FrameId>()).add(caller);
      frames.forEach((frame, depth) => {
        entry(this.placesIn, code.functionOf[frame], () => new Set<FrameId>()).add(code.placeOf[frame]);
        entry(this.pathsAt, code.placeOf[frame], () => new Set<PathId>()).add(code.pathOf[stack]);
        entry(this.pathsThrough, this.innerPart(stack, depth), () => new Set<PathId>()).add(code.pathOf[stack]);
      });
    });
    for (const { family, stacks } of findings) {
      for (const stack of stacks.keys())
        entry(this.familiesOn, code.pathOf[stack], () => new Set<CollectiveName>()).add(family);
    }
  }

  /** The lines of a stack from the call into MPI out to `depth`. */
  innerPart(stack: StackId, depth: number): string {
    return this.code.framesOf[stack]
      .slice(0, depth + 1)
      .map((frame) => this.code.placeOf[frame])
      .join();
  }

  /** Whether, past its thin wrappers, a tally's code is that of a reduction elsewhere. */
  alsoReduces({ stacks }: Tally): boolean {
    const { framesOf, functionOf } = this.code;
    return [...stacks.keys()].some((stack) => {
      const depth = framesOf[stack].findIndex((frame) => this.placesIn.get(functionOf[frame])?.size !== 1);
      const paths = depth < 0 ? [] : [...(this.pathsThrough.get(this.innerPart(stack, depth)) ?? [])];
      return paths.some((path) => [...(this.familiesOn.get(path) ?? [])].some((family) => /reduce/i.test(family)));
    });
  }

  /** Whether a tally is a special case of a routine with several calls, which for other callers does something else. */
  isSpecialCase({ stacks }: Tally): boolean {
    const { framesOf, functionOf, placeOf, pathOf } = this.code;
    const own = [...stacks.keys()];
    const ownPaths = new Set(own.map((stack) => pathOf[stack]));
    for (let depth = 0; depth < MAX_WRAPPERS && own.every((stack) => depth < framesOf[stack].length); depth++) {
      const frames = own.map((stack) => framesOf[stack][depth]);
      if (!allEqual(frames, (frame) => functionOf[frame]) || countDistinct(frames, (frame) => placeOf[frame]) < 3)
        continue;
      const paths = new Set(frames.flatMap((frame) => [...(this.pathsAt.get(placeOf[frame]) ?? [])]));
      const endsOn = (path: PathId) => this.endsOn.get(path) ?? 0;
      const unexplained = [...paths].filter((path) => !this.familiesOn.has(path) && !ownPaths.has(path));
      return sum(unexplained, endsOn) > 0.75 * sum(paths, endsOn);
    }
    return false;
  }

  /** For each of a tally's stacks, the routine's position in `Code.framesOf`. */
  depthsOf({ family, stacks }: Tally): Map<StackId, number> {
    const { framesOf, functionOf, placeOf } = this.code;
    const ownPlaces = new Set([...stacks.keys()].flatMap((stack) => framesOf[stack].map((frame) => placeOf[frame])));
    const hasOneCall = (own: FrameId) => {
      const places = [...(this.placesIn.get(own) ?? [])];
      const isShared = (this.callersOf.get(own)?.size ?? 0) > 1;
      return (isShared ? places.filter((place) => ownPlaces.has(place)) : places).length === 1;
    };
    const functionsOn = [...stacks.keys()].map((stack) => new Set(framesOf[stack].map((frame) => functionOf[frame])));
    const ownPaths = new Set([...stacks.keys()].map((stack) => this.code.pathOf[stack]));
    const isWrapper = (stack: StackId, depth: number) => {
      const own = functionOf[framesOf[stack][depth]];
      const paths = [...(this.pathsThrough.get(this.innerPart(stack, depth)) ?? [])];
      const others = paths.filter((path) => !this.familiesOn.get(path)?.has(family) && !ownPaths.has(path));
      const endsOn = (list: PathId[]) => sum(list, (path) => this.endsOn.get(path) ?? 0);
      if (others.some((path) => this.familiesOn.has(path)) || 2 * endsOn(others) > endsOn(paths)) return true;
      return hasOneCall(own) && !functionsOn.every((functions) => functions.has(own));
    };
    return new Map(
      [...stacks.keys()].map((stack) => {
        let depth = 0;
        while (depth < MAX_WRAPPERS && depth + 1 < framesOf[stack].length && isWrapper(stack, depth)) depth++;
        return [stack, depth];
      }),
    );
  }
}
