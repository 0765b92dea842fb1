/** A few recorded instances stand for all in the cost model and the report. */
import type { ColumnName, EventColumns } from '../../schema/events.js';
import type { Specimen, SpecimenEnds } from '../findings.js';
import type { Instance } from '../search/series.js';
import { isSend, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';

const MAX_SPECIMENS = 32;
/** Instances share a specimen if their bytes differ by less than about a fifth. */
const SIZES_PER_DOUBLING = 4;

/** By kind: the size of the group, the number of messages, and roughly their bytes. */
export type Specimens = Map<string, { bytes: number; specimen: Specimen }>;

export function kindOf({ reading, timeline }: Instance, bytes: number): string {
  return `${reading.party.worldRanks.length} ${timeline.length} ${Math.round(SIZES_PER_DOUBLING * Math.log2(bytes + 1))}`;
}

/** Counts `weight` instances of a kind. Beyond the limit, they count for the specimen that is nearest in bytes. */
export function addSpecimen(
  specimens: Specimens,
  kind: string,
  bytes: number,
  weight: number,
  make: () => Specimen,
): void {
  if (!specimens.has(kind) && specimens.size < MAX_SPECIMENS)
    specimens.set(kind, { bytes, specimen: { ...make(), weight: 0 } });
  const distance = (other: { bytes: number }) => Math.abs(Math.log((other.bytes + 1) / (bytes + 1)));
  const nearest = specimens.get(kind) ?? [...specimens.values()].reduce((a, b) => (distance(b) < distance(a) ? b : a));
  nearest.specimen.weight += weight;
}

export function specimenOf(slab: Slab, { timeline, reading }: Instance): Specimen {
  const { events, rankOf, partner, rankScratch: memberOf } = slab;
  const { comm, worldRanks } = reading.party;
  worldRanks.forEach((rank, member) => {
    memberOf[rank] = member;
  });
  const sends = timeline.filter((event) => isSend(slab, event) && events.peer[event] !== rankOf[event]);
  const receives = sends.map((send) => partner[send]);
  const endsAt = (ends: Timeline): SpecimenEnds => ({
    posted: pick(events.posted, ends),
    completed: pick(events.completed, ends),
    flags: pick(events.flags, ends),
    stack: pick(events.stack, ends),
    time: pick(events.time, ends),
    busy: pick(events.busy, ends),
  });
  return {
    weight: 1,
    comm,
    members: worldRanks,
    root: reading.root,
    payload: reading.payload,
    messages: {
      from: sends.map((event) => memberOf[rankOf[event]]),
      to: receives.map((event) => memberOf[rankOf[event]]),
      bytes: pick(events.bytes, sends),
      tag: pick(events.tag, sends),
      crc: pick(events.crc, receives),
      send: endsAt(sends),
      receive: endsAt(receives),
    },
  };
}

function pick<Column extends EventColumns[ColumnName]>(column: Column, rows: Timeline): Column {
  const picked = column.slice(0, rows.length) as Column;
  for (let at = 0; at < rows.length; at++) picked[at] = column[rows[at]];
  return picked;
}
