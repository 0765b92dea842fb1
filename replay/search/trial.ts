import type { Reading } from '../collectives/reading.js';
import { bursts, runs } from '../segment/bursts.js';
import type { Segmenter } from '../segment/episodes.js';
import { flows } from '../segment/flows.js';
import { layers } from '../segment/layers.js';
import {
  forwardingRounds,
  peeledRingRounds,
  relayRounds,
  ringRounds,
  singleRounds,
  streamRounds,
} from '../segment/rounds.js';
import { collectingTrees, spreadingTrees } from '../segment/trees.js';
import { mergeTimelines, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { mix } from '../util/key-table.js';
import { greatest, sum } from '../util/lists.js';
import { sampleOf } from './sample.js';
import { Court, type Verdict } from './verdict.js';

/** None of them knows an algorithm. Each is one way in which a run of messages can be seen to start over. */
const SEGMENTERS: Segmenter[] = [
  singleRounds,
  ringRounds((ranks) => 2 * (ranks - 1)),
  ringRounds((ranks) => ranks - 1),
  ringRounds((ranks) => ranks),
  ringRounds(() => 2),
  relayRounds,
  forwardingRounds,
  streamRounds,
  flows,
  runs,
];
/** These seldom find larger instances than the others, so they are tried only if those leave something to be explained. */
const LAST_RESORTS: Segmenter[] = [bursts, peeledRingRounds, spreadingTrees, collectingTrees, layers];

/** A way to read some messages that worked on a sample of them. */
export interface Plan extends Omit<Verdict, 'instances'> {
  /** Reads all the messages in that way. */
  run(): Verdict | null;
}

/** Finds the segmenter whose episodes explain the most of some strands' messages, with the largest instances. */
export function trial(slab: Slab, timelines: Timeline[], segmenters = [...SEGMENTERS, ...LAST_RESORTS]): Plan | null {
  const court = new Court(slab);
  let untried: Segmenter[] = [];
  const passed = slab.arena.lend(() => {
    const { sample, isWhole } = sampleOf(slab, timelines);
    const tried = new Set<number>();
    const plans: (Omit<Verdict, 'instances'> & { segmenter: Segmenter })[] = [];
    let isExplained = false;
    for (const [index, segmenter] of segmenters.entries()) {
      if (isExplained && LAST_RESORTS.includes(segmenter)) break;
      const isFinal = slab.arena.lend(() => {
        const episodes = segmenter(slab, sample).filter(isWhole);
        const cut = episodes.reduce((hash, episode) => (hash + mix(mix(1, episode[0]), episode.length)) | 0, 0);
        const isWorthwhile = !tried.has(cut) && (timelines.length === 1 || mixesStrands(slab, episodes));
        const verdict = isWorthwhile ? court.weigh(episodes) : null;
        tried.add(cut);
        if (!verdict || !usesAll(slab, verdict, timelines.length)) return false;
        // Any stream of messages can be cut into chains, so only those that repeat as they are make a hint.
        if (verdict.isDoubtful && segmenter !== singleRounds && /Reduce$|can$/.test(verdict.family)) return false;
        // Any regular traffic has layers, so the addresses must bear them out.
        if (segmenter === layers && !verdict.instances.every(({ reading }) => reading.isTight && isComplete(reading)))
          return false;
        const { instances, ...plan } = verdict;
        plans.push({ ...plan, segmenter });
        if (plan.share < 1 || plan.isDoubtful || instances.some(({ reading }) => reading.party.isSubgroup))
          return false;
        isExplained = true;
        return instances.every(({ reading }) => isComplete(reading));
      });
      if (!isFinal) continue;
      untried = segmenters.slice(index + 1);
      break;
    }
    const most = greatest(plans, ({ share }) => share);
    const best = plans.filter(({ share }) => share > most - 0.03);
    // A doubtful reading outweighs its fragments, as when all exchange with all, but no other sound reading of its ranks.
    const soundGroup = greatest(best, ({ isDoubtful, groupSize }) => (isDoubtful ? 0 : groupSize));
    return best
      .filter(
        ({ isDoubtful, family, groupSize }) =>
          !isDoubtful || groupSize > soundGroup || /Allgather|Alltoall/.test(family),
      )
      .sort((a, b) => (Math.abs(Math.log(b.size / a.size)) > 0.1 ? b.size - a.size : b.share - a.share));
  });
  if (passed.length === 0) return null;
  const run = (): Verdict | null => {
    const timeline = mergeTimelines(slab, timelines);
    for (const { segmenter } of passed) {
      const verdict = court.weigh(segmenter(slab, timeline));
      if (verdict) return verdict;
    }
    // A cut that explains the whole sample ends the trial, and may have done so by luck.
    const next = untried.length > 0 ? trial(slab, timelines, untried) : null;
    return next?.family === passed[0].family && !next.isDoubtful ? next.run() : null;
  };
  return { ...passed[0], run };
}

/** Nothing larger can be made of such instances. Broadcasts may be segments, and any rooted collective a turn. */
function isComplete({ root }: Reading): boolean {
  return root < 0;
}

function mixesStrands({ strandOf }: Slab, episodes: Timeline[]): boolean {
  const mixed = episodes.filter((episode) => episode.some((event) => strandOf[event] !== strandOf[episode[0]]));
  return 2 * sum(mixed, ({ length }) => length) >= sum(episodes, ({ length }) => length);
}

/** Several strands are one collective only if the instances need them all, and are more than two sends side by side. */
function usesAll(slab: Slab, { instances, family }: Verdict, strands: number): boolean {
  if (strands === 1) return true;
  if (family !== 'MPI_Bcast' && instances.some(({ reading }) => reading.isStar && !reading.isTight)) return false;
  const used = new Set<number>();
  for (const { timeline } of instances) for (const event of timeline) used.add(slab.strandOf[event]);
  return used.size === strands;
}
