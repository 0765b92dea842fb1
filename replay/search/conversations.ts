import { Flag } from '../../schema/events.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import { SCALAR_BYTES, sameData } from '../slab/payload.js';
import { adjacentMessage, isSend, type Slab } from '../slab/slab.js';
import type { Strand } from '../slab/strands.js';
import { allEqual, entry, increase, sum } from '../util/lists.js';
import type { Servants } from './servants.js';

/*
 * A master that talks to its workers one at a time has the graph of a scatter and a gather, but not their order:
 *
 *   scatter, gather    →1 →2 →3 ←1 ←2 ←3          it turns to the same worker at most once a round
 *   task farm, echo    →1 ←1 →2 ←2 →3 ←3          every message is an answer
 *
 * Such strands are no collectives, unless one side is merely a ping that says "ready".
 */

/** A strand in which each message joins a hub, who has several peers, and a spoke, who has one. */
interface Star {
  strand: Strand;
  /** The hubs' ends of the messages. */
  ends: EventIndex[];
  peersOf: Map<WorldRank, Set<WorldRank>>;
}

/** Returns the strands that are conversations, and hands ready pings to the messages that they serve. Headers are found first. */
export function findConversations(slab: Slab, strands: Strand[], servants: Servants): Set<Strand> {
  const stars = new Map(strands.flatMap((strand) => starOf(slab, strand) ?? []).map((star) => [star.strand.id, star]));
  const talkers = new Set<Star>();
  // A size that never changes is as constant as a ping.
  const headers = new Set(strands.filter((strand) => servants.isServant(strand)));
  const mayPing = (star: Star) => !headers.has(star.strand) && isPing(slab, star);
  for (const star of stars.values()) {
    for (const [id, answers] of answersTo(slab, star)) {
      const other = stars.get(id);
      const rounds = sum(star.ends, (end) => 1 / (star.peersOf.get(slab.rankOf[end])?.size ?? 1));
      if (!other || (answers.length < 1.5 * rounds && !isOnDemand(slab, answers, other))) continue;
      const [ping, data] = mayPing(star) ? [star, other] : [other, star];
      if (!mayPing(ping) || mayPing(data) || !isRegular(slab, data)) {
        talkers.add(star).add(other);
        continue;
      }
      for (const ends of answers) {
        const [first, second] = ends.map((end) => (isSend(slab, end) ? end : slab.partner[end]));
        if (ping === star) servants.add(first, second, 'ping');
        else servants.add(second, first, 'ping');
      }
    }
    const echoed = echoedBy(slab, star, stars);
    if (echoed) talkers.add(star).add(echoed);
  }
  // A set visits what is added to it on the way.
  for (const talker of talkers) {
    for (const star of stars.values()) if (!talkers.has(star) && belongsTo(slab, star, talker)) talkers.add(star);
  }
  return new Set([...talkers].map(({ strand }) => strand));
}

function starOf(slab: Slab, strand: Strand): Star | null {
  const peersOf = new Map<WorldRank, Set<WorldRank>>();
  const pairs: [WorldRank, WorldRank][] = [];
  if (strand.channels.length > 3 * slab.events.rankStart.length) return null;
  for (const channel of strand.channels) {
    const [from, to] = [slab.channels.word(channel, 1), slab.channels.word(channel, 2)];
    if (from === to) continue;
    pairs.push([from, to]);
    entry(peersOf, from, () => new Set<WorldRank>()).add(to);
    entry(peersOf, to, () => new Set<WorldRank>()).add(from);
  }
  const isHub = (rank: WorldRank) => (peersOf.get(rank)?.size ?? 0) > 1;
  if (pairs.length === 0 || pairs.some(([from, to]) => isHub(from) === isHub(to))) return null;
  const ends = [...strand.timeline].filter((event) => isHub(slab.rankOf[event]) && !isHub(slab.events.peer[event]));
  return { strand, ends, peersOf };
}

/** By strand, the pairs of a hub's end and its very next one, where that goes the other way and waited for the first. */
function answersTo(slab: Slab, { ends }: Star): Map<number, [EventIndex, EventIndex][]> {
  const { events, partner, strandOf } = slab;
  const answers = new Map<number, [EventIndex, EventIndex][]>();
  for (const end of ends) {
    const next = adjacentMessage(slab, end, 1);
    if (next < 0 || events.peer[next] !== events.peer[end] || events.kind[next] === events.kind[end]) continue;
    if (partner[next] > partner[end])
      entry(answers, strandOf[next], (): [EventIndex, EventIndex][] => []).push([end, next]);
  }
  return answers;
}

/** With few tasks a farm seldom answers, but those who report first get more than the others. */
function isOnDemand(slab: Slab, answers: [EventIndex, EventIndex][], answering: Star): boolean {
  return answers.some(([request]) => slab.events.flags[request] & Flag.AnySource) && !isEven(slab, answering);
}

function isEven({ events }: Slab, { ends }: Star): boolean {
  const counts = new Map<WorldRank, number>();
  for (const end of ends) increase(counts, events.peer[end]);
  return allEqual([...counts.values()], (count) => count);
}

/** Each spoke's messages are empty, or one small constant such as its rank. */
function isPing({ events }: Slab, { ends }: Star): boolean {
  const firstOf = new Map<WorldRank, EventIndex>();
  if (ends.some((end) => events.bytes[end] > SCALAR_BYTES)) return false;
  if (
    !ends.every((end) =>
      sameData(
        events,
        end,
        entry(firstOf, events.peer[end], () => end),
      ),
    )
  )
    return false;
  return allEqual(ends, (end) => events.crc[end]) || ends.every((end) => events.headLow[end] === events.peer[end]);
}

/** Every spoke gets as many messages, and the last is no stop message: the same for all, and unlike the others. */
function isRegular(slab: Slab, star: Star): boolean {
  const { events } = slab;
  const { ends } = star;
  if (!isEven(slab, star)) return false;
  const last = [...new Map(ends.map((end) => [events.peer[end], end])).values()];
  const isAsTheyCome = ends.some((end) => events.flags[adjacentMessage(slab, end, -1)] & Flag.AnySource);
  const firstRound = ends.slice(0, last.length);
  const stops = allEqual(last, (end) => events.crc[end]) && !allEqual(firstRound, (end) => events.crc[end]);
  return !stops && !(isAsTheyCome && new Set(firstRound.map((end) => events.peer[end])).size < last.length);
}

/** The star whose data the spokes of this one send straight back, unless that is an array, dealt out and collected. */
function echoedBy(slab: Slab, star: Star, stars: Map<number, Star>): Star | undefined {
  const { events, partner, strandOf } = slab;
  const received = (end: EventIndex) => adjacentMessage(slab, partner[end], -1);
  const isEcho = (end: EventIndex) =>
    !isSend(slab, end) && received(end) >= 0 && !isSend(slab, received(end)) && sameData(events, received(end), end);
  if (!star.ends.every(isEcho) || star.ends.some((end) => events.bytes[end] === 0)) return undefined;
  const source = stars.get(strandOf[received(star.ends[0])]);
  if (!source || isPing(slab, star)) return undefined;
  const isArray = ({ ends }: Star) => ends.length > 1 && events.address[ends[0]] !== events.address[ends[1]];
  return isArray(source) && isArray(star) ? undefined : source;
}

/** The rest of a request or answer, a farm's first wave into the same buffers, or its stop messages. */
function belongsTo(slab: Slab, { ends }: Star, talker: Star): boolean {
  const { events, partner, strandOf, rankOf } = slab;
  const isTalk = (event: EventIndex, peer: WorldRank) =>
    event >= 0 && strandOf[event] === talker.strand.id && events.peer[event] === peer;
  const most = (test: (end: EventIndex) => boolean) => 4 * ends.filter(test).length >= 3 * ends.length;
  const besideTalk = (end: EventIndex) =>
    ([1, -1] as const).some((way) => isTalk(adjacentMessage(slab, end, way), events.peer[end]));
  if (most(besideTalk)) return true;
  if (!most((end) => besideTalk(partner[end]))) return false;
  if (ends.every((end) => events.bytes[end] <= SCALAR_BYTES && sameData(events, end, ends[0]))) {
    return most((end) => isTalk(adjacentMessage(slab, partner[end], -1), rankOf[end]));
  }
  const buffers = new Set(talker.ends.map((end) => events.address[partner[end]]));
  return most((end) => buffers.has(events.address[partner[end]]));
}
