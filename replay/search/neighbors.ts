import { Flag } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { judgeNeighborExchange } from '../collectives/neighbor.js';
import { MIN_GROUP } from '../scene/scene.js';
import { periods } from '../segment/periods.js';
import { singleRounds } from '../segment/rounds.js';
import { isPlain } from '../slab/payload.js';
import { isSend, mergeTimelines, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { KeyTable } from '../util/key-table.js';
import { groupBy, sum } from '../util/lists.js';
import { contextOf } from './scopes.js';
import { Court, type Verdict } from './verdict.js';

/** Finds repeated halo exchanges among the open strands, and takes theirs out. One may have a strand for each direction. */
export function findNeighborExchanges(slab: Slab, open: Set<Strand>): Verdict[] {
  const groupings: ((strand: Strand) => unknown)[] = [
    (strand) => contextOf(slab, strand, 1),
    (strand) => contextOf(slab, strand, 2),
    ({ channels }) => slab.channelMessages[channels[0]],
    ({ id }) => id,
  ];
  const verdicts: Verdict[] = [];
  const attempt = (strands: Strand[]) => {
    const verdict = strands.length > 0 ? readExchanges(slab, strands) : null;
    if (!verdict) return;
    verdicts.push(verdict);
    for (const strand of strands) open.delete(strand);
  };
  for (const grouping of groupings) for (const group of groupBy(open, grouping)) attempt(mutualStrands(slab, group));
  // One loop over a list of neighbours need not be mutual.
  for (const strand of open) if (repeats(strand) && mutualStrands(slab, [strand]).length === 0) attempt([strand]);
  return verdicts;
}

/** What looks like a conversation may be a halo, unless it takes messages as they come or echoes them. */
export function mayBeHalo(slab: Slab, { timeline }: Strand): boolean {
  const { events, holder } = slab;
  const isEchoed = (event: EventIndex) =>
    isSend(slab, event) && !isSend(slab, holder[event]) && !isPlain(events, event);
  return !timeline.some((event) => (events.flags[event] & Flag.AnySource) !== 0 || isEchoed(event));
}

function repeats({ timeline, channels }: Strand): boolean {
  return timeline.length >= 4 * channels.length;
}

/** The strands that repeat, and whose every channel has one in the other direction. */
function mutualStrands(slab: Slab, group: Strand[]): Strand[] {
  const { channels } = slab;
  const repeating = group.filter(repeats);
  const pairs = new KeyTable();
  for (const strand of repeating)
    for (const id of strand.channels) pairs.idOf(channels.word(id, 1), channels.word(id, 2));
  return repeating.filter((strand) =>
    strand.channels.every((id) => pairs.find(channels.word(id, 2), channels.word(id, 1)) >= 0),
  );
}

function readExchanges(slab: Slab, strands: Strand[]): Verdict | null {
  const timeline = mergeTimelines(
    slab,
    strands.map((strand) => strand.timeline),
  );
  const court = new Court(slab, (scene) => (scene.size < MIN_GROUP ? null : judgeNeighborExchange(scene)));
  for (const segmenter of [periods, singleRounds]) {
    const verdict = court.weigh(segmenter(slab, timeline));
    if (!verdict || verdict.isDoubtful) continue;
    const groups = new Set(verdict.instances.map(({ reading }) => reading.party.key)).size;
    // Partners that change from round to round are no neighbours.
    const usesMostChannels = 2 * verdict.size * groups >= sum(strands, ({ channels }) => channels.length);
    if (verdict.instances.length >= 2 * groups && usesMostChannels) return verdict;
  }
  return null;
}
