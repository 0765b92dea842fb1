import { type EventTable, Kind } from '../../schema/events.js';
import type { CommId } from '../../schema/units.js';
import type { Code, PathId } from '../code.js';
import type { Matching } from '../match.js';
import type { Arena } from '../util/arena.js';
import { KeyTable } from '../util/key-table.js';
import { UnionFind } from '../util/union-find.js';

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

export function findStrands(
  events: EventTable,
  matching: Matching,
  ordered: Timeline,
  code: Code,
  arena: Arena,
): Strands {
  const { kind, comm, stack, type } = events;
  const { partner, rankOf } = matching;
  const strandOf = arena.take(Int32Array, kind.length);
  const channelOf = arena.take(Int32Array, kind.length);

  // A route is one pair of call paths between two ranks. There are few, so the rest of the work is done on them.
  const routes = new KeyTable();
  const routeMessages: number[] = [];
  const firstSends: number[] = [];
  const pathPairs = new KeyTable();
  for (let step = 0; step < ordered.length; step++) {
    const receive = ordered[step];
    if (kind[receive] !== Kind.Receive) continue;
    const send = partner[receive];
    const pair = pathPairs.idOf(comm[send], stack[send], stack[receive], code.elementOf[type[send]]);
    const route = routes.idOf(pair, rankOf[send], rankOf[receive]);
    if (route === firstSends.length) {
      firstSends.push(send);
      routeMessages.push(0);
    }
    routeMessages[route]++;
    channelOf[send] = channelOf[receive] = route;
  }

  const ends = new KeyTable();
  const endOf = (event: number) =>
    ends.idOf(comm[event], code.pathOf[stack[event]], kind[event], code.elementOf[type[event]]);
  const joined = new UnionFind();
  for (const send of firstSends) joined.union(endOf(send), endOf(partner[send]));

  const strandIds = new KeyTable();
  const channels = new KeyTable();
  const channelMessages: number[] = [];
  const strands: Strand[] = [];
  const lengths: number[] = [];
  const channelOfRoute = firstSends.map((send, route) => {
    const id = strandIds.idOf(joined.find(endOf(send)), 0);
    strands[id] ??= { id, comm: comm[send], timeline: ordered, path: code.pathOf[stack[send]], channels: [] };
    lengths[id] = (lengths[id] ?? 0) + 2 * routeMessages[route];
    const channel = channels.idOf(id, rankOf[send], rankOf[partner[send]]);
    if (channel === channelMessages.length) strands[id].channels.push(channel);
    channelMessages[channel] = (channelMessages[channel] ?? 0) + routeMessages[route];
    return channel;
  });

  for (const strand of strands) strand.timeline = arena.take(Uint32Array, lengths[strand.id]);
  const filled = new Uint32Array(strands.length);
  for (let step = 0; step < ordered.length; step++) {
    const event = ordered[step];
    channelOf[event] = channelOfRoute[channelOf[event]];
    const id = channels.word(channelOf[event], 0);
    strandOf[event] = id;
    strands[id].timeline[filled[id]++] = event;
  }
  return { strands, strandOf, channelOf, channels, channelMessages };
}
