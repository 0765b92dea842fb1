import type { EventIndex } from '../../schema/units.js';
import type { Pieces } from '../findings.js';
import { isSend, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { countDistinct, greatest } from '../util/lists.js';
import { findNeighborExchanges } from './neighbors.js';
import type { Instance } from './series.js';
import type { Servants } from './servants.js';
import type { Verdict } from './verdict.js';

/*
 * Neighbours that swap particles first swap their numbers, and send nothing where that is 0. The data then never
 * repeats, but the headers do:
 *
 *   headers   →1 →3 | →1 →3 | →1 →3
 *   data      →1    |    →3 | →1 →3
 */

const SKIPPED = 'Empty faces are not sent, so only the sizes that go before them show who the neighbours are.';

/** Finds the exchanges whose headers repeat, and takes the strands of their data out of `open`. */
export function findAnnouncedExchanges(
  slab: Slab,
  strands: Strand[],
  open: Set<Strand>,
  servants: Servants,
): Verdict[] {
  const dataStrandsOf = (timeline: Iterable<EventIndex>) =>
    [...timeline].flatMap((event) => {
      const data = servants.messageServedBy(event);
      return data === undefined ? [] : slab.strands[slab.strandOf[data]];
    });
  if (![...open].some((strand) => servants.isServed(strand))) return [];
  const announcing = strands.filter(
    (strand) =>
      servants.isServant(strand) &&
      dataStrandsOf(strand.timeline).every((data) => open.has(data)) &&
      strand.timeline.some((event) => isSend(slab, event) && servants.messageServedBy(event) === undefined),
  );
  return findNeighborExchanges(slab, new Set(announcing)).flatMap((verdict) => {
    const data = verdict.instances.flatMap(({ timeline }) => dataStrandsOf(timeline));
    if (data.length === 0) return [];
    for (const strand of data) open.delete(strand);
    const [sample] = data[0].timeline;
    return { ...verdict, instances: verdict.instances.map((headers) => withData(slab, headers, sample, servants)) };
  });
}

/** Puts each header's data in its place. `sample` is any message of the data. */
function withData(slab: Slab, { timeline, reading }: Instance, sample: EventIndex, servants: Servants): Instance {
  const { events, partner, rankOf, program } = slab;
  const { worldRanks } = reading.party;
  /** The same end of a header's data, or the header's own if it has none. */
  const dataOf = (end: EventIndex) => {
    const data = servants.messageServedBy(isSend(slab, end) ? end : partner[end]);
    return data === undefined ? end : isSend(slab, end) ? data : partner[data];
  };
  const bytesOf = (end: EventIndex) => (dataOf(end) === end ? 0 : events.bytes[dataOf(end)]);
  const isReused = (ends: EventIndex[]) => {
    const filled = ends.filter((end) => bytesOf(end) > 0);
    return countDistinct(filled, (end) => events.address[dataOf(end)]) < filled.length;
  };
  const own = [...timeline].filter((event) => rankOf[event] === worldRanks[reading.payload.viewpoint]);
  const [sends, receives] = [true, false].map((sent) => own.filter((end) => isSend(slab, end) === sent));
  const facesOf = (ends: EventIndex[]): Pieces => ({
    peers: ends.map((end) => worldRanks.indexOf(events.peer[end])),
    bytes: ends.map(bytesOf),
    offsets: null,
    stridedTypes: ends.map(() => -1),
  });
  const { element, elementSize } = program.tables.types[events.type[sample]];
  return {
    timeline: timeline.map(dataOf).sort((a, b) => slab.step[a] - slab.step[b]),
    reading: {
      ...reading,
      collective: 'MPI_Neighbor_alltoallv',
      grade: 'likely',
      unverified: [SKIPPED, ...reading.unverified],
      reusesBuffers: isReused(sends) || isReused(receives),
      isStructural: false,
      payload: {
        ...reading.payload,
        element,
        elementSize,
        bytes: greatest(own, bytesOf),
        send: facesOf(sends),
        receive: facesOf(receives),
      },
    },
  };
}
