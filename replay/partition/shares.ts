import type { RankInfo } from '../../schema/tables.js';
import type { WorldRank } from '../../schema/units.js';
import { sum } from '../util/lists.js';
import type { Lane } from './lane.js';

/** Splits the ranks into runs with about as many events each. Member i has those from `bounds[i]` up to `bounds[i + 1]`. */
export function shareBounds(ranks: RankInfo[], members: number): WorldRank[] {
  const total = sum(ranks, (rank) => rank.events);
  const bounds = [0];
  let before = 0;
  ranks.forEach(({ events }, rank) => {
    while (bounds.length < members && before + events / 2 > (total * bounds.length) / members) bounds.push(rank);
    before += events;
  });
  while (bounds.length <= members) bounds.push(ranks.length);
  return bounds;
}

/** How many peers a share's ranks have in all, going by as many of their first events as it takes to meet everyone. */
export function countPairs(lanes: Lane[], worldSize: number): number {
  const lastMetBy = new Int32Array(worldSize).fill(-1);
  let pairs = 0;
  for (const lane of lanes) {
    const { peer } = lane.share.events;
    const rows = Math.min(lane.rows, 8 * worldSize);
    lane.reach(rows);
    for (let event = lane.indexOf(0); event < lane.indexOf(rows); event++) {
      if (peer[event] < 0 || lastMetBy[peer[event]] === lane.rank) continue;
      lastMetBy[peer[event]] = lane.rank;
      pairs++;
    }
  }
  return pairs;
}
