import type { EventTable } from '../schema/events.js';
import type { TraceTables } from '../schema/tables.js';
import type { WorldRank } from '../schema/units.js';
import { readCode } from './code.js';
import type { Findings } from './findings.js';
import { summarizeLoop } from './fold/index.js';
import type { DealtSlab } from './partition/couriers.js';
import { Cutter } from './partition/cuts.js';
import { Dealer } from './partition/deal.js';
import { lanesOf, type Share } from './partition/lane.js';
import { countPairs, shareBounds } from './partition/shares.js';
import { collectValues, shareValue } from './partition/talk.js';
import { search } from './search/index.js';
import { Program, prepareSlab } from './slab/slab.js';
import { type SlabSummary, Summary, summarize } from './summary/index.js';
import type { Team } from './team.js';
import { Arena } from './util/arena.js';
import { sum } from './util/lists.js';

export interface ReplayInput {
  tables: TraceTables;
  /** The events of the ranks from `first` up to `end`. A member asks once, for its own share. */
  open(first: WorldRank, end: WorldRank): Share;
  /** Called now and then with the share of the work that is done, from 0 to 1. */
  onProgress?(share: number): void;
  /** Hears how many events a slab has before it is dealt, if that is more than in any before. It may throw to refuse. */
  onLongerSlab?(events: number): void;
  /** These two change how the work is done, and not what is found. Tests hold them to that. */
  slabEvents?: number;
  foldsLoops?: boolean;
}

interface Replayed {
  place: number;
  slab: SlabSummary;
}

/** Long enough that the search's trials cost little beside it, and short enough to share out evenly. */
const SLAB_EVENTS = 2 ** 18;
/** Where many pairs of ranks talk, a slab is longer, so that it holds several instances. */
const SLAB_EVENTS_PER_PAIR = 8;

/** Runs one member's part of the replay. Member 0 gets the findings, and the others null. */
export function replay(input: ReplayInput, team: Team): Findings | null {
  const { tables, open, onProgress, onLongerSlab, slabEvents = SLAB_EVENTS, foldsLoops = true } = input;
  const program = new Program(tables, readCode(tables));
  const bounds = shareBounds(tables.ranks, team.size);
  const share = open(bounds[team.index], bounds[team.index + 1]);
  const lanes = lanesOf(share, tables);
  const pairs = sum(shareValue(team, countPairs(lanes, tables.ranks.length)), (own) => own);
  const allEvents = sum(tables.ranks, ({ events }) => events);
  const slabs = allEvents / Math.max(slabEvents, SLAB_EVENTS_PER_PAIR * pairs);
  const cutter = new Cutter(lanes, bounds, Math.max(1, Math.floor(slabs)), team);
  const dealer = new Dealer(share, lanes, team);

  const summary = new Summary(program);
  const arena = new Arena();
  const replayOne = ({ place, events }: DealtSlab): Replayed => ({
    place,
    slab:
      (foldsLoops && arena.lend(() => summarizeLoop(program, events, arena))) ||
      arena.lend(() => replayInFull(program, events, arena)),
  });
  const addUp = (own: Replayed[]) => {
    const all = collectValues(team, own)?.flat() ?? [];
    for (const { slab } of all.sort((a, b) => a.place - b.place)) summary.add(slab);
  };
  let own: Replayed[] = [];
  while (cutter.tried < cutter.slabs) {
    onProgress?.((cutter.tried + 1) / (cutter.slabs + 1));
    const { longest } = cutter;
    const cuts = cutter.next();
    if (cutter.longest > longest) onLongerSlab?.(Math.round((cutter.longest * allEvents) / cutter.slabs));
    // The members have just met over the cuts, so nobody waits here for another's slab.
    addUp(own);
    own = arena.lend(() => {
      const dealt = dealer.deal(cuts, arena);
      // What only this member can do comes first. If it falls behind, another may replay its slab meanwhile.
      cutter.prepare();
      return Array.from(dealt, replayOne);
    });
  }
  addUp(own);
  onProgress?.(1);
  return team.index === 0 ? summary.finish() : null;
}

function replayInFull(program: Program, events: EventTable, arena: Arena): SlabSummary {
  const slab = prepareSlab(program, events, arena);
  return summarize(slab, search(slab));
}
