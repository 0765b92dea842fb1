/** Broadcasts show in their data, so they can be found even where the same code carries other traffic. */
import type { EventIndex } from '../../schema/units.js';
import { flows } from '../segment/flows.js';
import { isBlank } from '../slab/payload.js';
import { isSend, mergeTimelines, type Slab, selectMessages } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { entry, groupBy, sum } from '../util/lists.js';
import type { Instance } from './series.js';
import { isHalfOfSwaps } from './swaps.js';
import { Court, withConsistentGroups } from './verdict.js';

/** What a rank may do in the middle of a broadcast, besides a few messages for each of the broadcast's own. */
const MAX_OTHER_MESSAGES = 32;

/**
 * The broadcasts among spare messages, in lists that use the same strands. One may also take in whole `partial`
 * broadcasts, if it reaches more ranks than each: those are superseded.
 */
export function findStrayBroadcasts(slab: Slab, spare: Timeline, partial: Instance[]) {
  const court = new Court(slab);
  const partOf = new Map(
    partial.flatMap((instance) => Array.from(instance.timeline, (event) => [event, instance] as const)),
  );
  const partsIn = (episode: Timeline) => new Set(Array.from(episode).flatMap((event) => partOf.get(event) ?? []));
  const timeline = mergeTimelines(slab, [spare, ...partial.map((instance) => instance.timeline)]);
  const instances = flows(slab, linkedMessages(slab, timeline)).flatMap((episode): Instance[] => {
    const reading = court.read(episode);
    if (reading?.collective !== 'MPI_Bcast' || reading.grade !== 'proven') return [];
    const { party, isTight, isStar } = reading;
    if (party.isSubgroup && (!isTight || (isStar && party.worldRanks.length < 4))) return [];
    const parts = [...partsIn(episode)];
    const isWhole = sum(parts, (part) => part.timeline.length) === episode.filter((event) => partOf.has(event)).length;
    if (!isWhole || parts.some((part) => part.reading.party.worldRanks.length >= party.worldRanks.length)) return [];
    return isDrawnOut(slab, episode) || isHeldBack(slab, episode) ? [] : [{ timeline: episode, reading }];
  });
  const strandsOf = (instance: Instance) =>
    [...new Set(Array.from(instance.timeline, (event) => slab.strandOf[event]))].sort().join();
  const lists = groupBy(instances, strandsOf)
    .map((list) => withConsistentGroups(slab, withoutSwaps(slab, list)))
    .filter((list) => list.length > 0);
  return { lists, superseded: new Set(lists.flat().flatMap((instance) => [...partsIn(instance.timeline)])) };
}

/** Code that swaps does so all the time. Where it seldom seems to, two broadcasts merely follow each other. */
function withoutSwaps(slab: Slab, instances: Instance[]): Instance[] {
  const others = instances.filter(({ timeline }) => !isHalfOfSwaps(slab, timeline));
  return others.length >= 0.8 * instances.length ? instances : others;
}

/** A rank that keeps sending one buffer to changing partners reaches everyone in the end, but not in one go. */
function isDrawnOut({ rankOf, strandOf, partner }: Slab, episode: Timeline): boolean {
  const own = episode.filter((event) => rankOf[event] === rankOf[episode[0]]);
  let between = 0;
  for (let event = own[0]; event < own[own.length - 1]; event++)
    if (partner[event] >= 0 && strandOf[event] === strandOf[own[0]]) between++;
  return between > 3 * own.length + 8;
}

/** A buffer that never changes reaches everyone too, in phases that have nothing to do with each other. */
function isHeldBack({ rankOf, partner }: Slab, episode: Timeline): boolean {
  return groupBy(episode, (event) => rankOf[event]).some((own) => {
    let allowed = MAX_OTHER_MESSAGES + 4 * own.length;
    for (let event = own[0]; event < own[own.length - 1] && allowed >= 0; event++) if (partner[event] >= 0) allowed--;
    return allowed < 0;
  });
}

/** The messages whose data is in some other message too. */
function linkedMessages(slab: Slab, timeline: Timeline): Timeline {
  const { holder, parts, partner, eventScratch: isLinked } = slab;
  for (const event of timeline) isLinked[event] = 0;
  for (const event of timeline) {
    if (!isSend(slab, event) || (holder[event] === event && !parts.has(event))) continue;
    isLinked[event] = isLinked[holder[event]] = 1;
    for (const { from } of parts.get(holder[event]) ?? []) if (from >= 0) isLinked[from] = 1;
  }
  return selectMessages(
    slab,
    timeline,
    (send) => (isLinked[send] === 1 || isLinked[partner[send]] === 1) && !isBlank(slab.events, send),
  );
}

/** A root may give some ranks the whole buffer in one message, and the others its pieces. Returns the messages taken. */
export function extendBroadcasts(slab: Slab, instances: Instance[], spare: Timeline): EventIndex[] {
  const { crc } = slab.events;
  const court = new Court(slab);
  const sendsWith = new Map<number, EventIndex[]>();
  for (const event of spare) if (isSend(slab, event)) entry(sendsWith, crc[event], (): EventIndex[] => []).push(event);
  const taken: EventIndex[] = [];
  for (const instance of instances) {
    const [first] = instance.timeline;
    const sends = sendsWith.get(instance.reading.wholeCrc ?? crc[first]) ?? [];
    const inReach = (send: EventIndex) =>
      slab.rankOf[send] === slab.rankOf[first] && Math.abs(send - first) <= instance.timeline.length;
    const near = sends.length > 64 ? [] : sends.filter(inReach);
    if (near.length === 0) continue;
    const timeline = mergeTimelines(slab, [
      instance.timeline,
      Uint32Array.from(near.flatMap((send) => [send, slab.partner[send]])),
    ]);
    const reading = court.read(timeline);
    if (reading?.collective !== 'MPI_Bcast' || reading.grade !== 'proven') continue;
    Object.assign(instance, { timeline, reading });
    for (const send of near) taken.push(...sends.splice(sends.indexOf(send), 1));
  }
  return taken;
}
