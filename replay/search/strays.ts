/** Broadcasts show in their data, so they can be found even where the same code carries other traffic. */
import type { EventIndex } from '../../schema/units.js';
import { flows } from '../segment/flows.js';
import { isBlank } from '../slab/payload.js';
import { isSend, mergeTimelines, type Slab, selectMessages } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { entry, groupBy } from '../util/lists.js';
import type { Instance } from './series.js';
import { isHalfOfSwaps } from './swaps.js';
import { Court, withConsistentGroups } from './verdict.js';

/** The broadcasts among some messages, in lists that use the same strands. */
export function findStrayBroadcasts(slab: Slab, timeline: Timeline): Instance[][] {
  const court = new Court(slab);
  const instances = flows(slab, linkedMessages(slab, timeline)).flatMap((episode): Instance[] => {
    const reading = court.read(episode);
    if (reading?.collective !== 'MPI_Bcast' || reading.grade !== 'proven') return [];
    const { party, isTight, isStar } = reading;
    if (isHalfOfSwaps(slab, episode) || isDrawnOut(slab, episode)) return [];
    return party.isSubgroup && (!isTight || (isStar && party.worldRanks.length < 4))
      ? []
      : [{ timeline: episode, reading }];
  });
  const strandsOf = (instance: Instance) =>
    [...new Set(Array.from(instance.timeline, (event) => slab.strandOf[event]))].sort().join();
  return groupBy(instances, strandsOf)
    .map((list) => withConsistentGroups(slab, list))
    .filter((list) => list.length > 0);
}

/** A rank that keeps sending one buffer to changing partners reaches everyone in the end, but not in one go. */
function isDrawnOut({ rankOf, strandOf, partner }: Slab, episode: Timeline): boolean {
  const own = episode.filter((event) => rankOf[event] === rankOf[episode[0]]);
  let between = 0;
  for (let event = own[0]; event < own[own.length - 1]; event++)
    if (partner[event] >= 0 && strandOf[event] === strandOf[own[0]]) between++;
  return between > 3 * own.length + 8;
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
