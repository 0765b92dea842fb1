/** A few recorded instances stand for all in the cost model and the report. */
import type { Specimen, SpecimenEnds } from '../findings.js';
import { type Message, Scene } from '../scene/scene.js';
import type { Instance } from '../search/series.js';
import type { Slab } from '../slab/slab.js';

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
  const { messages, party } = new Scene(slab, timeline);
  const { events } = slab;
  const column = <View extends { [index: number]: number }>(
    Type: new (length: number) => View,
    value: (message: Message) => number,
  ) => {
    const view = new Type(messages.length);
    for (let at = 0; at < messages.length; at++) view[at] = value(messages[at]);
    return view;
  };
  const endsAt = (end: 'send' | 'receive'): SpecimenEnds => ({
    posted: column(Uint32Array, (message) => events.posted[message[end]]),
    completed: column(Uint32Array, (message) => events.completed[message[end]]),
    flags: column(Uint16Array, (message) => events.flags[message[end]]),
    stack: column(Uint32Array, (message) => events.stack[message[end]]),
    time: column(Float64Array, (message) => events.time[message[end]]),
    busy: column(Float32Array, (message) => events.busy[message[end]]),
  });
  return {
    weight: 1,
    comm: party.comm,
    members: party.worldRanks,
    root: reading.root,
    payload: reading.payload,
    messages: {
      from: column(Uint32Array, ({ from }) => from),
      to: column(Uint32Array, ({ to }) => to),
      bytes: column(Float64Array, ({ bytes }) => bytes),
      tag: column(Int32Array, ({ send }) => events.tag[send]),
      crc: column(Uint32Array, ({ crc }) => crc),
      send: endsAt('send'),
      receive: endsAt('receive'),
    },
  };
}
