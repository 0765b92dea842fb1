import type { RankInfo } from '../../schema/tables.js';
import type { WorldRank } from '../../schema/units.js';
import type { StoredTables } from '../../schema/upgrades.js';
import { CHUNK_EVENTS } from './column-format.js';
import { Damage } from './damage.js';
import { below, readRows } from './table-rows.js';

/** Consecutive events of one rank within one chunk. Ranks with few events share a chunk. */
export interface Segment {
  chunk: number;
  rank: WorldRank;
  events: number;
  startInChunk: number;
  startInRank: number;
}

/** Each chunk's segments, checked to account for exactly the events that the ranks claim. */
export function readSegments(stored: StoredTables, ranks: RankInfo[]): Segment[][] {
  const byChunk: Segment[][] = [];
  const rankEvents = new Float64Array(ranks.length);
  let chunkEvents = 0;
  readRows(stored, 'segments', (row) => {
    if (row[1] === byChunk.length) {
      byChunk.push([]);
      chunkEvents = 0;
    }
    const chunk = below(byChunk.length)(row[1]);
    const rank = below(ranks.length)(row[2]);
    const events = below(CHUNK_EVENTS - chunkEvents + 1)(row[3]);
    if (chunk !== byChunk.length - 1) throw new Damage('is out of order');
    byChunk[chunk].push({ chunk, rank, events, startInChunk: chunkEvents, startInRank: rankEvents[rank] });
    chunkEvents += events;
    rankEvents[rank] += events;
  });
  ranks.forEach(({ events }, rank) => {
    if (events !== rankEvents[rank]) throw new Damage(`rank ${rank} has ${rankEvents[rank]} of its ${events} events`);
  });
  return byChunk;
}

export function eventsIn(segments: Segment[]): number {
  const last = segments[segments.length - 1];
  return last.startInChunk + last.events;
}
