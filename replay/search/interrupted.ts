/*
 * Ranks that poll for other messages may all find one at the same step, and a segmenter then cuts an instance there:
 *
 *   episodes   [a a a a] [b b b b] [c c c] [c] [d d d d]        neither part of c is anything, but both are like a
 */
import { familyOf, type Reading } from '../collectives/reading.js';
import { mergeTimelines } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { greatest, sum } from '../util/lists.js';
import type { Instance } from './series.js';
import type { Court } from './verdict.js';

const MAX_PARTS = 8;

const isBeyondDoubt = ({ grade, isTight }: Reading) => grade === 'proven' && isTight;

/** Adds the runs of spare episodes that together prove to be one more instance, as long as another on the same ranks. */
export function withInterrupted(court: Court, episodes: Timeline[], instances: Instance[]): Instance[] {
  if (episodes.length < instances.length + 2) return instances;
  const siblings = instances.filter(({ reading }) => isBeyondDoubt(reading));
  if (siblings.length < 2) return instances;
  const family = familyOf(siblings[0].reading.collective);
  const lengths = new Set(siblings.map(({ timeline }) => timeline.length));
  const longest = greatest(lengths, (length) => length);
  const parties = new Set(siblings.map(({ reading }) => reading.party.key));
  const instanceOf = new Map(instances.map((instance) => [instance.timeline, instance]));
  let parts: Timeline[] = [];
  for (const episode of episodes) {
    parts = instanceOf.has(episode) ? [] : [...parts.slice(1 - MAX_PARTS), episode];
    while (sum(parts, ({ length }) => length) > longest) parts.shift();
    if (parts.length < 2 || !lengths.has(sum(parts, ({ length }) => length))) continue;
    const timeline = mergeTimelines(court.slab, parts);
    const reading = court.read(timeline, family);
    if (!reading || !isBeyondDoubt(reading) || !parties.has(reading.party.key)) continue;
    instanceOf.set(episode, { timeline, reading });
    parts = [];
  }
  return instanceOf.size === instances.length
    ? instances
    : episodes.flatMap((episode) => instanceOf.get(episode) ?? []);
}
