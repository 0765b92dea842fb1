import type { Findings } from '../findings.js';
import type { Series } from '../search/series.js';
import type { Program, Slab } from '../slab/slab.js';
import { ascending, groupBy, increase, sum } from '../util/lists.js';
import { UnionFind } from '../util/union-find.js';
import { evidenceOf, findingOf, hintOf, operatorOf } from './finding.js';
import { Routines } from './routines.js';
import { SafetyCheck } from './safety.js';
import { addQuietTally, addTally, type Tally, tallyOf } from './tally.js';
import { addTraffic, noTraffic, type Traffic, trafficOf } from './traffic.js';

/** All that is kept of a slab. */
export interface SlabSummary {
  traffic: Traffic;
  tallies: Tally[];
}

export function summarize(slab: Slab, found: Series[]): SlabSummary {
  const safety = new SafetyCheck(slab);
  const tallies = found.map((series) => tallyOf(slab, series, series.isHint ? null : safety.obstacleTo(series)));
  return { traffic: trafficOf(slab), tallies };
}

const MOSTLY_OTHER =
  'These messages have the shape, but the same lines mostly carry other traffic, so it may be chance.';

/** A shape on a few ranks, in less than this share of its lines' messages, is mere chance. */
const MIN_HINT_SHARE = 0.05;

const CONSTANT_FLAG =
  'The value is the same on every rank, as in a barrier, but this code reduces real data for other callers.';

/** Adds up the slabs, which must come in their order, and groups the instances so that each finding is one edit. */
export class Summary {
  private readonly traffic: Traffic;
  private readonly tallies = new Map<string, Tally>();

  constructor(private readonly program: Program) {
    this.traffic = noTraffic(program.tables);
  }

  add({ traffic, tallies }: SlabSummary): void {
    addTraffic(this.traffic, traffic);
    for (const tally of tallies) {
      const key = `${tally.family} ${tally.isHint} ${this.pathsOf(tally).sort(ascending)}`;
      const known = this.tallies.get(key);
      this.tallies.set(key, known ? addTally(known, tally) : tally);
    }
  }

  finish(): Findings {
    const byPath = merge(this.withQuietSlabs(), (tally) =>
      this.pathsOf(tally).map((path) => `${tally.family} ${tally.isHint} ${path}`),
    );
    const explained = new Map<number, number>();
    for (const { stacks, isHint } of byPath) {
      for (const { stack, sends, receives } of isHint ? [] : stacks.values())
        increase(explained, stack, sends + receives);
    }
    const isByChance = (tally: Tally) =>
      (tally.isSubgroup || evidenceOf(tally) === 'likely') &&
      2 * sum(tally.stacks.keys(), (stack) => explained.get(stack) ?? 0) <
        sum(tally.stacks.keys(), (stack) => this.traffic.endsByStack[stack]);
    const probable = byPath.filter((tally) => !tally.isHint && !isByChance(tally));
    const routines = new Routines(this.program.code, this.traffic.endsByStack, probable);
    const sound = probable.filter((tally) => !routines.isSpecialCase(tally));
    const byRoutine = (tallies: Tally[]) => merge(tallies, (tally) => this.routineKeys(tally, routines));
    const flags = sound.filter(
      (tally) => tally.family === 'MPI_Barrier' && tally.bytes > 0 && routines.alsoReduces(tally),
    );
    const chance = byPath.filter((tally) => !tally.isHint && !sound.includes(tally));
    const isWorthAHint = (tally: Tally) =>
      !tally.isSubgroup ||
      2 * tally.messages >= MIN_HINT_SHARE * sum(tally.stacks.keys(), (stack) => this.traffic.endsByStack[stack]);
    const nearMisses = byPath.filter(({ isHint }) => isHint);
    return {
      totals: this.traffic.totals,
      findings: byRoutine(sound.filter((tally) => !flags.includes(tally))).map(findingOf),
      hints: [
        ...byRoutine(nearMisses.filter(isWorthAHint)).map((tally) => hintOf(tally)),
        ...byRoutine(flags).map((tally) => hintOf({ ...tally, family: 'MPI_Allreduce' }, CONSTANT_FLAG)),
        ...byRoutine(chance.filter(isWorthAHint)).map((tally) => hintOf(tally, MOSTLY_OTHER)),
      ],
      traffic: this.traffic.matrix,
    };
  }

  /** In a slab where the data never varies, code shows less than it does in others. Those instances join the others. */
  private withQuietSlabs(): Tally[] {
    return groupBy(this.tallies.values(), (tally) => this.pathsOf(tally).sort(ascending).join()).flatMap((same) => {
      const sound = same.find(({ isHint, family }) => !isHint && family !== 'MPI_Barrier');
      const isQuiet = ({ family, grades, isHint, bytes }: Tally) =>
        family === 'MPI_Barrier'
          ? !isHint && bytes > 0 && sound?.family === 'MPI_Allreduce'
          : isHint && !grades.has('hint') && family === sound?.family;
      for (const quiet of same.filter(isQuiet)) if (sound) addQuietTally(sound, quiet);
      return same.filter((tally) => !isQuiet(tally));
    });
  }

  private pathsOf({ stacks }: Tally): number[] {
    return [...new Set([...stacks.keys()].map((stack) => this.program.code.pathOf[stack]))];
  }

  /** Marks the routine in each stack. The callers beyond it do not matter to the edit. */
  private routineKeys(tally: Tally, routines: Routines): string[] {
    const { code, tables } = this.program;
    const depths = routines.depthsOf(tally);
    return [...tally.stacks.values()].map((use) => {
      const depth = depths.get(use.stack) ?? 0;
      use.routineFrame = Math.max(0, tables.stacks[use.stack].indexOf(code.framesOf[use.stack][depth]));
      return `${tally.family} ${evidenceOf(tally)} ${operatorOf(tally)} ${routines.innerPart(use.stack, depth)}`;
    });
  }
}

/** Adds up the tallies that have a key in common. */
function merge(tallies: Tally[], keysOf: (tally: Tally) => string[]): Tally[] {
  const joined = new UnionFind();
  const firstWith = new Map<string, number>();
  tallies.forEach((tally, index) => {
    for (const key of keysOf(tally)) {
      joined.union(index, firstWith.get(key) ?? index);
      firstWith.set(key, index);
    }
  });
  return groupBy(tallies.keys(), (index) => joined.find(index)).map((group) =>
    group.map((index) => tallies[index]).reduce(addTally),
  );
}
