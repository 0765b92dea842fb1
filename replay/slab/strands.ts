import { type EventTable, Kind } from '../../schema/events.js';
import type { CommId, EventIndex } from '../../schema/units.js';
import type { Code, PathId } from '../code.js';
import type { Matching } from '../match.js';
import type { Arena } from '../util/arena.js';
import { KeyTable } from '../util/key-table.js';
import { UnionFind } from '../util/union-find.js';
import type { CausalOrder } from './causal-order.js';

/** Both ends of some messages, in causal order. */
export type Timeline = Uint32Array;

/** The messages of call paths that talk to each other on one communicator, such as a send and the receive for it. */
export interface Strand {
  id: number;
  comm: CommId;
  timeline: Timeline;
  /** The path of its first send. */
  path: PathId;
  /** Its distinct pairs of a sender and a receiver, as ids of `Strands.channels`. */
  channels: number[];
}

export interface Strands {
  /** By their first receive. */
  strands: Strand[];
  /** For both ends of each matched message. */
  strandOf: Int32Array;
  channelOf: Int32Array;
  /** Keys of a strand, a sender and a receiver. */
  channels: KeyTable;
  /** The messages on each channel. */
  channelMessages: number[];
}

/** A route is one pair of call paths between two ranks. There are few, so most of the work is done on them. */
interface Routes {
  /** Keys of a pair of paths, a sender and a receiver. */
  keys: KeyTable;
  messages: number[];
  /** For each pair of paths, its earliest receive. */
  firstReceives: EventIndex[];
}

export function findStrands(
  events: EventTable,
  { partner }: Matching,
  order: CausalOrder,
  code: Code,
  arena: Arena,
): Strands {
  const { kind, comm, stack, type } = events;
  const channelOf = arena.take(Int32Array, kind.length);
  const { keys, messages, firstReceives } = findRoutes(events, partner, order, code, channelOf);

  const ends = new KeyTable();
  const endOf = (event: EventIndex) =>
    ends.idOf(comm[event], code.pathOf[stack[event]], kind[event], code.elementOf[type[event]]);
  const joined = new UnionFind();
  for (const receive of firstReceives) joined.union(endOf(partner[receive]), endOf(receive));
  const strandIds = new KeyTable();
  const strands: Strand[] = [];
  const strandOfPair = new Int32Array(firstReceives.length);
  for (const pair of [...firstReceives.keys()].sort(
    (a, b) => order.step[firstReceives[a]] - order.step[firstReceives[b]],
  )) {
    const send = partner[firstReceives[pair]];
    const id = strandIds.idOf(joined.find(endOf(send)), 0);
    strands[id] ??= { id, comm: comm[send], timeline: order.ordered, path: code.pathOf[stack[send]], channels: [] };
    strandOfPair[pair] = id;
  }

  const channels = new KeyTable();
  const channelMessages: number[] = [];
  const starts = new Uint32Array(strands.length + 1);
  const [channelOfRoute, strandOfRoute] = [0, 1].map(() => arena.take(Int32Array, keys.size));
  for (let route = 0; route < keys.size; route++) {
    const id = strandOfPair[keys.word(route, 0)];
    const channel = channels.idOf(id, keys.word(route, 1), keys.word(route, 2));
    if (channel === channelMessages.length) {
      strands[id].channels.push(channel);
      channelMessages.push(0);
    }
    channelMessages[channel] += messages[route];
    starts[id + 1] += 2 * messages[route];
    channelOfRoute[route] = channel;
    strandOfRoute[route] = id;
  }

  const timelines = arena.take(Uint32Array, order.ordered.length);
  for (const strand of strands) {
    starts[strand.id + 1] += starts[strand.id];
    strand.timeline = timelines.subarray(starts[strand.id], starts[strand.id + 1]);
  }
  const strandOf = arena.take(Int32Array, kind.length);
  dealOut(order.ordered, { channelOf, strandOf, channelOfRoute, strandOfRoute }, starts, timelines);
  return { strands, strandOf, channelOf, channels, channelMessages };
}

function findRoutes(
  events: EventTable,
  partner: Int32Array,
  { step }: CausalOrder,
  { elementOf }: Code,
  routeOf: Int32Array,
): Routes {
  const { kind, comm, stack, type, peer } = events;
  const pathPairs = new KeyTable();
  const keys = new KeyTable();
  const messages: number[] = [];
  const firstReceives: EventIndex[] = [];
  for (let receive = 0; receive < partner.length; receive++) {
    const send = partner[receive];
    if (send < 0 || kind[receive] !== Kind.Receive) continue;
    const pair = pathPairs.idInSequence(comm[receive], stack[send], stack[receive], elementOf[type[send]]);
    if (pair === firstReceives.length || step[receive] < step[firstReceives[pair]]) firstReceives[pair] = receive;
    const route = keys.idInSequence(pair, peer[receive], peer[send], 0);
    if (route === messages.length) messages.push(0);
    messages[route]++;
    routeOf[send] = routeOf[receive] = route;
  }
  return { keys, messages, firstReceives };
}

/** Turns each event's route into its channel and strand, and appends it to that strand's part of `timelines`. */
function dealOut(
  ordered: Timeline,
  { channelOf, strandOf, channelOfRoute, strandOfRoute }: Record<string, Int32Array>,
  next: Uint32Array,
  timelines: Uint32Array,
): void {
  for (let step = 0; step < ordered.length; step++) {
    const event = ordered[step];
    const route = channelOf[event];
    channelOf[event] = channelOfRoute[route];
    strandOf[event] = strandOfRoute[route];
    timelines[next[strandOfRoute[route]]++] = event;
  }
}
