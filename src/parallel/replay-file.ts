import type { Findings } from '../../replay/findings.js';
import { replay } from '../../replay/index.js';
import type { Share } from '../../replay/partition/lane.js';
import type { Team } from '../../replay/team.js';
import { sum } from '../../replay/util/lists.js';
import type { WorldRank } from '../../schema/units.js';
import { CHUNK_EVENTS } from '../store/column-format.js';
import { openTrace } from '../store/open.js';
import type { Trace } from '../store/trace.js';
import { checkSlabMemory } from './memory.js';

export interface ReplaySource {
  path: string;
  /** Reads the share in one sweep, before the first round. On a shared file system, one slow read would stall every member. */
  readsAhead: boolean;
}

/** Shorter ranks share their chunks, and would be in memory nearly whole anyway. */
const MIN_STREAMED_EVENTS = 4 * CHUNK_EVENTS;

/** One member's part in the replay of a trace file. Each member reads its own share. */
export default function replayFile(
  { path, readsAhead }: ReplaySource,
  team: Team,
  onProgress?: (share: number) => void,
): Findings | null {
  const trace = openTrace(path);
  const { tables } = trace;
  const streams = !readsAhead && sum(tables.ranks, ({ events }) => events) >= MIN_STREAMED_EVENTS * tables.ranks.length;
  const open = (first: WorldRank, end: WorldRank) =>
    streams ? streamShare(trace, first, end) : { events: trace.load(first, end) };
  try {
    return replay({ tables, open, onProgress, onLongerSlab: (events) => checkSlabMemory(path, events) }, team);
  } finally {
    trace.close();
  }
}

function streamShare(trace: Trace, first: WorldRank, end: WorldRank): Share {
  const events = trace.reserve(first, end);
  return { events, read: (rank, row, at) => trace.read(rank, row, events, at) };
}
