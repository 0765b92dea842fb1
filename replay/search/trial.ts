import type { Reading } from '../collectives/reading.js';
import { bursts, runs } from '../segment/bursts.js';
import type { Segmenter } from '../segment/episodes.js';
import { flows } from '../segment/flows.js';
import { forwardingRounds, relayRounds, ringRounds, singleRounds, streamRounds } from '../segment/rounds.js';
import { collectingTrees, spreadingTrees } from '../segment/trees.js';
import { isSend, mergeTimelines, type Slab, selectMessages } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { mix } from '../util/key-table.js';
import { greatest, least, sum } from '../util/lists.js';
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
  spreadingTrees,
  collectingTrees,
  bursts,
  runs,
];

/** A way to read some messages that worked on a sample of them. */
export interface Plan extends Omit<Verdict, 'instances'> {
  /** Reads all the messages in that way. */
  run(): Verdict | null;
}

/**
 * Finds the segmenter whose episodes explain the most of some timelines, with the largest instances.
 * `channels` is the number of their pairs of a sender and a receiver.
 */
export function trial(slab: Slab, timelines: Timeline[], channels: number): Plan | null {
  const court = new Court(slab);
  const passed = slab.arena.lend(() => {
    const { sample, settled } = sampleOf(slab, timelines, channels);
    const tried = new Set<number>();
    const plans: (Omit<Verdict, 'instances'> & { segmenter: Segmenter })[] = [];
    for (const segmenter of SEGMENTERS) {
      const isFinal = slab.arena.lend(() => {
        const episodes = segmenter(slab, sample).filter((episode) => firstArrival(slab, episode) <= settled);
        const cut = episodes.reduce((hash, episode) => (hash + mix(mix(1, episode[0]), episode.length)) | 0, 0);
        const isWorthwhile = !tried.has(cut) && (timelines.length === 1 || mixesStrands(slab, episodes));
        const verdict = isWorthwhile ? court.weigh(episodes) : null;
        tried.add(cut);
        if (!verdict || !usesAll(slab, verdict, timelines.length)) return false;
        // Any stream of messages can be cut into chains, so only those that repeat as they are make a hint.
        if (verdict.isDoubtful && segmenter !== singleRounds && /Reduce$|can$/.test(verdict.family)) return false;
        const { instances, ...plan } = verdict;
        plans.push({ ...plan, segmenter });
        return plan.share === 1 && instances.every(({ reading }) => isComplete(reading));
      });
      if (isFinal) break;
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
      .sort((a, b) => b.size - a.size);
  });
  if (passed.length === 0) return null;
  const run = () => {
    const timeline = mergeTimelines(slab, timelines);
    for (const { segmenter } of passed) {
      const verdict = court.weigh(segmenter(slab, timeline));
      if (verdict) return verdict;
    }
    return null;
  };
  return { ...passed[0], run };
}

/** Nothing larger can be made of such instances. Broadcasts may be segments, and any rooted collective a turn. */
function isComplete({ grade, party, root }: Reading): boolean {
  return grade === 'proven' && !party.isSubgroup && root < 0;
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

/**
 * The first few instances' worth of messages. Episodes that begin to arrive after step `settled` may be cut short. A
 * ring uses each channel about twice for every rank, and other patterns have more channels instead.
 */
function sampleOf(slab: Slab, timelines: Timeline[], channels: number): { sample: Timeline; settled: number } {
  const length = 512 + 16 * channels * Math.min(ringLength(slab, timelines), 1024);
  const longer = timelines.filter((timeline) => timeline.length > length);
  if (longer.length === 0) return { sample: mergeTimelines(slab, timelines), settled: Number.POSITIVE_INFINITY };
  // Every strand must have its say, however late it starts.
  const latestStart = greatest(timelines, (timeline) => firstArrival(slab, timeline));
  const end = least(
    longer,
    (timeline) => slab.step[timeline[Math.min(timeline.length - 1, countUpTo(slab, timeline, latestStart) + length)]],
  );
  const prefixes = timelines.map((timeline) => timeline.subarray(0, countUpTo(slab, timeline, end)));
  const sample = selectMessages(slab, mergeTimelines(slab, prefixes), (send) => slab.step[slab.partner[send]] <= end);
  const early = sum(prefixes, (prefix) => countUpTo(slab, prefix, latestStart));
  const middle = sample[Math.min(sample.length - 1, (sample.length + early) >> 1)];
  return { sample, settled: slab.step[middle] };
}

/** How many ranks take part, if there are so few channels that they may form rings; otherwise 1. */
function ringLength(slab: Slab, timelines: Timeline[]): number {
  const strands = timelines.map((timeline) => slab.strands[slab.strandOf[timeline[0]]]);
  const channels = strands.flatMap((strand) => strand.channels);
  const senders = new Set(channels.map((channel) => slab.channels.word(channel, 1))).size;
  return strands.some((strand) => strand.channels.length <= 2 * senders) ? senders : 1;
}

function countUpTo(slab: Slab, timeline: Timeline, step: number): number {
  let [low, high] = [0, timeline.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (slab.step[timeline[middle]] <= step) low = middle + 1;
    else high = middle;
  }
  return low;
}

function firstArrival(slab: Slab, timeline: Timeline): number {
  return slab.step[timeline.find((event) => !isSend(slab, event)) ?? timeline[0]];
}
