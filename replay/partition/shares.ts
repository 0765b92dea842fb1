import type { RankInfo } from '../../schema/tables.js';
import type { WorldRank } from '../../schema/units.js';
import { sum } from '../util/lists.js';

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
