/*
 * Finds the sends and receives whose other end is not in the trace, which no cut need wait for. MPI pairs each
 * envelope's ends in order, so they are the last of its longer side:
 *
 *   rank 0 sends      a a b a a          a has 4 sends and 3 receives, b has 1 and none
 *   rank 1 receives   a a a         =>   the third and fifth of rank 0's events
 */
import { Kind } from '../../schema/events.js';
import type { Team } from '../team.js';
import { KeyTable } from '../util/key-table.js';
import type { Lane, Row } from './lane.js';
import { exchangeValues } from './talk.js';

/** A rank, its side of the envelope, the communicator, the tag, and how many ends the other side has. */
const WORDS = 5;

/** Each lane's unmatched rows, in order. No message may cross `from`. Every member calls it in step. */
export function findUnmatched(lanes: Lane[], from: Row[], ownerOf: Uint32Array, team: Team): Row[][] {
  const outgoing = Array.from({ length: team.size }, (): number[] => []);
  for (const [index, lane] of lanes.entries()) {
    const sides = new KeyTable();
    const ends: number[] = [];
    forEachEnd(lane, from[index], (_, side, comm, tag) => {
      const id = sides.idInSequence(side, comm, tag, 0);
      ends[id] = id < ends.length ? ends[id] + 1 : 1;
    });
    for (const [id, count] of ends.entries()) {
      const [side, comm, tag] = [0, 1, 2].map((position) => sides.word(id, position));
      outgoing[ownerOf[side >> 1]].push(side >> 1, sideOf(lane.rank, side % 2 === 1), comm, tag, count);
    }
  }

  const sides = new KeyTable();
  const waiting: number[] = [];
  const parcels = outgoing.map((words) => Int32Array.from(words));
  for (const words of exchangeValues(team, parcels)) {
    for (let at = 0; at < words.length; at += WORDS)
      waiting[sides.idOf(words[at], words[at + 1], words[at + 2], words[at + 3])] = words[at + 4];
  }
  return lanes.map((lane, index) => {
    const unmatched: Row[] = [];
    forEachEnd(lane, from[index], (row, side, comm, tag) => {
      const id = sides.find(lane.rank, side, comm, tag);
      if (id < 0 || waiting[id]-- <= 0) unmatched.push(row);
    });
    return unmatched;
  });
}

/** The peer and the direction in one word. */
const sideOf = (peer: number, isSend: boolean) => 2 * peer + (isSend ? 0 : 1);

function forEachEnd(lane: Lane, from: Row, visit: (row: Row, side: number, comm: number, tag: number) => void): void {
  const { kind, peer, comm, tag } = lane.share.events;
  lane.reach(lane.rows);
  for (let row = from, event = lane.indexOf(from); row < lane.rows; row++, event++) {
    if (kind[event] <= Kind.Receive && peer[event] >= 0)
      visit(row, sideOf(peer[event], kind[event] === Kind.Send), comm[event], tag[event]);
  }
}
