import type { EventTable } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import { firstRows } from '../partition/slices.js';
import { search } from '../search/index.js';
import type { Series } from '../search/series.js';
import { isSend, type Program, prepareSlab, type Slab } from '../slab/slab.js';
import { type SlabSummary, summarize } from '../summary/index.js';
import { scaleTally } from '../summary/tally.js';
import { scaleTraffic } from '../summary/traffic.js';
import type { Arena } from '../util/arena.js';
import { entry, sum } from '../util/lists.js';
import { countLaps } from './repeats.js';

/*
 * Most of a long trace is one loop. Where a slab is nothing but equal laps, only the first few are replayed. What they
 * prove rests on certain CRCs being equal, so for the other laps it is enough to see that the same ones are:
 *
 *   replayed   S a  R b  S b  R c      the second send forwards the first receive
 *   checked    S d  R e  S e  R f      and does so here
 */

const REPLAYED_LAPS = 4;
const MIN_LAPS = 4 * REPLAYED_LAPS;

/** One event of every lap: the first, and the distance to the next. */
interface Track {
  first: EventIndex;
  stride: number;
}

/** Null if the slab must be replayed in full. */
export function summarizeLoop(program: Program, events: EventTable, arena: Arena): SlabSummary | null {
  const laps = countLaps(events, MIN_LAPS);
  if (laps < MIN_LAPS) return null;
  const strides = events.rankStart.subarray(1).map((end, rank) => (end - events.rankStart[rank]) / laps);
  const head = prepareSlab(
    program,
    firstRows(
      events,
      strides.map((stride) => stride * REPLAYED_LAPS),
      arena,
    ),
    arena,
  );
  if (head.unmatched > 0 || head.crcMismatches > 0 || head.parts.size > 0 || head.hasDeclared) return null;
  const found = search(head);
  if (!isAllStructural(head, found)) return null;

  const placeOf = (event: EventIndex) => event - head.events.rankStart[head.rankOf[event]];
  const lapOf = (event: EventIndex) => Math.floor(placeOf(event) / strides[head.rankOf[event]]);
  const trackOf = (event: EventIndex): Track => {
    const stride = strides[head.rankOf[event]];
    return { first: events.rankStart[head.rankOf[event]] + (placeOf(event) % stride), stride };
  };
  const countEqual = (a: EventIndex, b: EventIndex, lag: number) =>
    equalLaps(events.crc, trackOf(a), trackOf(b), laps, lag);
  const instances = found.flatMap((series) => series.instances);
  if (!instances.every(({ timeline }) => timeline.every((event) => lapOf(event) === lapOf(timeline[0])))) return null;

  const isLast = (event: EventIndex) => lapOf(event) === REPLAYED_LAPS - 1;
  const firstWith = new Map<EventIndex, EventIndex>();
  for (const { timeline, reading } of instances.filter(({ timeline }) => isLast(timeline[0]))) {
    // A broadcast that repeats its value is counted as redundant, one by one.
    if (reading.collective === 'MPI_Bcast' && countEqual(timeline[0], timeline[0], 1) > 0) return null;
    for (const event of timeline) {
      const source = isSend(head, event) ? head.holder[event] : head.partner[event];
      const twin = isLast(source) ? source : entry(firstWith, source, () => event);
      if (twin !== event && countEqual(event, twin, 0) < laps) return null;
    }
  }

  const summary = summarize(head, found);
  if (
    summary.tallies.some(
      ({ obstacle, redundantInstances }) => redundantInstances > 0 || (obstacle?.instances ?? 0) % REPLAYED_LAPS > 0,
    )
  )
    return null;
  const scale = (count: number) => (count / REPLAYED_LAPS) * laps;
  scaleTraffic(summary.traffic, scale);
  summary.tallies.forEach((tally, index) => {
    const own = found[index].instances.flatMap(({ timeline }) => (isLast(timeline[0]) ? [...timeline] : []));
    scaleTally(
      tally,
      scale,
      sum(own, (event) => total(events.busy, trackOf(event), laps)),
    );
  });
  return summary;
}

/** Every message belongs to an instance that its addresses and links prove, and every lap has as many of each. */
function isAllStructural(head: Slab, found: Series[]): boolean {
  const isSteady = ({ instances, isHint, notes }: Series) =>
    !isHint &&
    notes.length === 0 &&
    instances.length % REPLAYED_LAPS === 0 &&
    instances.every(({ reading }) => reading.isStructural);
  const explained = sum(found, ({ instances }) => sum(instances, ({ timeline }) => timeline.length));
  return explained === 2 * head.messages && found.every(isSteady);
}

/** In how many laps one track has the CRC that the other has `lag` laps later. */
function equalLaps(crc: Uint32Array, a: Track, b: Track, laps: number, lag: number): number {
  let equal = 0;
  for (let lap = 0; lap + lag < laps; lap++)
    if (crc[a.first + lap * a.stride] === crc[b.first + (lap + lag) * b.stride]) equal++;
  return equal;
}

function total(column: Float32Array, { first, stride }: Track, laps: number): number {
  let result = 0;
  for (let lap = 0; lap < laps; lap++) result += column[first + lap * stride];
  return result;
}
