/**
 * Cuts a large instance down to what one can read. Messages sampled at random look like noise, so this keeps a small
 * connected part whole: of a binomial tree on 1,024 ranks, a binomial tree on 16; of a ring, 16 neighbours.
 */
import type { Specimen } from '../../replay/findings.js';
import type { MemberIndex, MessageIndex } from '../../schema/units.js';
import type { Axis } from './timeline.js';

/** A group up to this size is drawn whole. */
const MAX_LANES = 32;
const LANES_OF_LARGER_GROUP = 16;
const MAX_ARROWS = 256;
const MAX_STEPS = 48;

export interface Selection {
  /** Ascending. */
  members: MemberIndex[];
  /** By the step in which they arrive. */
  messages: MessageIndex[];
}

/** Adds the partners of the members met so far, taking the messages in the given order. */
function grow(specimen: Specimen, order: Uint32Array): { members: Set<MemberIndex>; messagesRead: number } {
  const { from, to } = specimen.messages;
  const members = new Set([specimen.root >= 0 ? specimen.root : (from[order[0]] ?? 0)]);
  let messagesRead = 0;
  while (messagesRead < order.length && members.size < LANES_OF_LARGER_GROUP) {
    const message = order[messagesRead++];
    if (members.has(from[message]) || members.has(to[message])) members.add(from[message]).add(to[message]);
  }
  return { members, messagesRead };
}

function chooseMembers(specimen: Specimen, byArrival: Uint32Array): Set<MemberIndex> {
  if (specimen.members.length <= MAX_LANES) return new Set(specimen.members.keys());
  // A fan-out unfolds from its first message and a fan-in from its last: the right direction fills the lanes sooner.
  const [best] = [grow(specimen, byArrival), grow(specimen, byArrival.toReversed())].sort(
    (a, b) => b.members.size - a.members.size || a.messagesRead - b.messagesRead,
  );
  return best.members;
}

export function thin(specimen: Specimen, steps: Axis): Selection {
  const { from, to } = specimen.messages;
  const byArrival = from.map((_, message) => message).sort((a, b) => steps.received[a] - steps.received[b]);
  const members = chooseMembers(specimen, byArrival);
  const among = byArrival.filter((message) => members.has(from[message]) && members.has(to[message]));

  // Whole steps only: half of one would look like a gap in the algorithm.
  const arrivals = Array.from(among.subarray(0, MAX_ARROWS + 1), (message) => steps.received[message]);
  const end = Math.min(arrivals[MAX_ARROWS] ?? Infinity, [...new Set(arrivals)][MAX_STEPS] ?? Infinity);
  const messages = [...among.filter((message) => steps.received[message] < end)];
  return { members: [...members].sort((a, b) => a - b), messages };
}
