/** A trial needs only the first few instances' worth of messages. */
import type { EventIndex } from '../../schema/units.js';
import { isSend, mergeTimelines, type Slab, selectMessages } from '../slab/slab.js';
import type { Strand, Timeline } from '../slab/strands.js';
import { countDistinct, greatest, greatestCommonDivisor, least, sum } from '../util/lists.js';

const MIN_EVENTS = 256;
const EVENTS_PER_CHANNEL = 12;
const MAX_RING = 1024;

export interface Sample {
  sample: Timeline;
  /** Whether an episode begins early enough not to be cut short. */
  isWhole(episode: Timeline): boolean;
}

/** Each timeline is one strand's, or a part of it. */
export function sampleOf(slab: Slab, timelines: Timeline[]): Sample {
  const strands = timelines.map((timeline) => slab.strands[slab.strandOf[timeline[0]]]);
  const channels = sum(strands, (strand) => strand.channels.length);
  const length = MIN_EVENTS + EVENTS_PER_CHANNEL * channels * Math.min(ringLength(slab, strands), MAX_RING);
  const share = length / sum(timelines, (timeline) => timeline.length);
  if (share >= 1) return { sample: mergeTimelines(slab, timelines), isWhole: () => true };
  const isSteady = (strand: Strand, at: number) =>
    strand.timeline === timelines[at] && isForest(slab, strand) && repeatsOf(slab, strand.channels) > 1;
  return strands.every(isSteady) ? byChannel(slab, strands, share) : byClock(slab, timelines, length);
}

/** A ring uses each channel about twice for every rank, where other patterns have more channels instead. */
function ringLength(slab: Slab, strands: Strand[]): number {
  const channels = strands.flatMap((strand) => strand.channels);
  const [senders, receivers] = [1, 2].map((end) =>
    countDistinct(channels, (channel) => slab.channels.word(channel, end)),
  );
  const mayBeRing =
    Math.abs(senders - receivers) <= 1 && strands.some((strand) => strand.channels.length <= 2 * senders);
  return mayBeRing ? senders : 1;
}

function repeatsOf({ channelMessages }: Slab, channels: number[]): number {
  return channels.reduce((common, channel) => greatestCommonDivisor(common, channelMessages[channel]), 0);
}

function isForest({ channels }: Slab, strand: Strand): boolean {
  const ranks = new Set(strand.channels.flatMap((channel) => [channels.word(channel, 1), channels.word(channel, 2)]));
  return strand.channels.length < ranks.size;
}

/** The first messages of every channel. The leaves of a tree run far ahead of its root, so no one moment would do. */
function byChannel(slab: Slab, strands: Strand[], share: number): Sample {
  const { channelOf, arena } = slab;
  const late = new Set<EventIndex>();
  const seen = arena.take(Int32Array, slab.channels.size);
  const prefixes = strands.map(({ timeline, channels }) => {
    const repeats = repeatsOf(slab, channels);
    const kept = Math.min(repeats, Math.max(4, Math.ceil(share * repeats)));
    const quotaOf = (channel: number) => (slab.channelMessages[channel] / repeats) * kept;
    const prefix = arena.take(Uint32Array, 2 * sum(channels, quotaOf));
    for (const channel of channels) seen[channel] = 0;
    const taken = new Set<EventIndex>();
    for (let at = 0, length = 0; length < prefix.length; at++) {
      const event = timeline[at];
      const quota = quotaOf(channelOf[event]);
      if (isSend(slab, event) ? seen[channelOf[event]] >= quota : !taken.delete(slab.partner[event])) continue;
      prefix[length++] = event;
      if (!isSend(slab, event)) continue;
      taken.add(event);
      if (2 * seen[channelOf[event]]++ >= quota && kept < repeats) late.add(event);
    }
    return prefix;
  });
  return { sample: mergeTimelines(slab, prefixes), isWhole: (episode) => !late.has(episode[0]) };
}

/** The messages up to some moment, for patterns that change as they go, as when the root moves. */
function byClock(slab: Slab, timelines: Timeline[], length: number): Sample {
  // Every strand must have its say, however late it starts.
  const latestStart = greatest(timelines, (timeline) => firstArrival(slab, timeline));
  const end = least(
    timelines,
    (timeline) => slab.step[timeline[countUpTo(slab, timeline, latestStart) + length]] ?? Number.POSITIVE_INFINITY,
  );
  const prefixes = timelines.map((timeline) => timeline.subarray(0, countUpTo(slab, timeline, end)));
  const sample = selectMessages(slab, mergeTimelines(slab, prefixes), (send) => slab.step[slab.partner[send]] <= end);
  if (end === Number.POSITIVE_INFINITY) return { sample, isWhole: () => true };
  const middle = slab.step[sample[(sample.length + countUpTo(slab, sample, latestStart) - 1) >> 1]];
  return { sample, isWhole: (episode) => firstArrival(slab, episode) <= middle };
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
