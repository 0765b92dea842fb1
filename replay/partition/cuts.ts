import type { EventTable } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import type { Team } from '../team.js';
import { sum } from '../util/lists.js';
import { Cursor } from './cursor.js';
import { markLaps } from './laps.js';
import { exchangeValues, shareValue } from './talk.js';

/*
 * Cuts a long trace into slabs of time that can be replayed apart. A cut is a place on each rank such that no message
 * crosses it. Each rank proposes the start of a lap at the same fraction of its events; then any rank that has not yet
 * seen the other end of a neighbour's message moves on, to its next lap:
 *
 *   rank 0   s | s ‖ s | s          rank 0   s | s | s ‖ s
 *   rank 1   r | r | r ‖ r    =>    rank 1   r | r | r ‖ r
 *
 * The cuts depend on the trace alone, never on the team, so neither do the findings.
 */

/** A cut that still moves after this many rounds is given up, which merely makes a slab longer. */
const MAX_ROUNDS = 64;

/** For each cut, its place on each rank of this member's share. */
export function findCuts(
  share: EventTable,
  tables: TraceTables,
  bounds: WorldRank[],
  slabs: number,
  team: Team,
): EventIndex[][] {
  if (slabs < 2) return [];
  const proposals = proposeCuts(share, tables, slabs);
  const limits = proposals.map((cursors, cut) =>
    cursors.map((cursor, index) => proposals[cut + 1]?.[index].position ?? cursor.end),
  );
  const ownerOf = new Uint32Array(bounds[team.size]);
  for (let member = 0; member < team.size; member++) ownerOf.fill(member, bounds[member], bounds[member + 1]);

  let moved = proposals.map((cursors) => new Set(cursors));
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const outgoing = Array.from({ length: team.size }, (): number[] => []);
    moved.forEach((cursors, cut) => {
      for (const { rank, peers, counts } of cursors) {
        for (let slot = 0; slot < counts.length; slot += 2) {
          const peer = peers.word(slot / 2, 0);
          outgoing[ownerOf[peer]].push(cut, peer, rank, counts[slot], counts[slot + 1]);
        }
      }
    });
    moved = proposals.map(() => new Set());
    const incoming = exchangeValues(
      team,
      outgoing.map((words) => Uint32Array.from(words)),
    );
    for (const words of incoming) {
      for (let at = 0; at < words.length; at += 5) {
        const [cut, index] = [words[at], words[at + 1] - share.firstRank];
        const cursor = proposals[cut][index];
        if (cursor.catchUp(words[at + 2], words[at + 3], words[at + 4], limits[cut][index])) moved[cut].add(cursor);
      }
    }
    const isMoving = moved.some((cursors) => cursors.size > 0);
    if (!shareValue(team, isMoving).includes(true)) break;
  }

  const ownBalances = proposals.map((cursors) => cursors.reduce((total, { balance }) => (total + balance) | 0, 0));
  const balances = shareValue(team, ownBalances);
  return proposals
    .filter((_, cut) => (sum(balances, (own) => own[cut]) | 0) === 0)
    .map((cursors) => cursors.map((cursor) => cursor.position));
}

function proposeCuts(share: EventTable, { ranks, communicators }: TraceTables, slabs: number): Cursor[][] {
  const { rankStart, firstRank } = share;
  // The patience is longer than one rank's part in any collective that is not cut into very many segments.
  const rules = { patience: 1024 + 8 * ranks.length, commSizes: communicators.map(({ members }) => members.length) };
  const lapMarks = new Uint8Array(share.kind.length);
  const proposals = Array.from({ length: slabs - 1 }, (): Cursor[] => []);
  for (let index = 0; index + 1 < rankStart.length; index++) {
    const [from, to] = [rankStart[index], rankStart[index + 1]];
    markLaps(share, from, to, rules, lapMarks);
    const cursor = new Cursor(share, lapMarks, firstRank + index, from, to);
    proposals.forEach((cursors, cut) => {
      cursor.moveTo(from + Math.floor(((to - from) * (cut + 1)) / slabs));
      cursors.push(cursor.clone());
    });
  }
  return proposals;
}
