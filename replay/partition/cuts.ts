import type { WorldRank } from '../../schema/units.js';
import type { Team } from '../team.js';
import { sum } from '../util/lists.js';
import { Cursor } from './cursor.js';
import type { Lane, Row } from './lane.js';
import { exchangeValues, shareValue } from './talk.js';
import { findUnmatched } from './unmatched.js';

/*
 * Cuts a long trace into slabs of time that can be replayed apart. A cut is a place on each rank such that no message
 * crosses it. Each rank proposes the start of a lap at the same fraction of its events; then any rank that has not yet
 * seen the other end of a neighbour's message moves on, to its next lap:
 *
 *   rank 0   s | s ‖ s | s          rank 0   s | s | s ‖ s
 *   rank 1   r | r | r ‖ r    =>    rank 1   r | r | r ‖ r
 *
 * Several cuts are settled at once, so none may move past the next one's proposal. That is too little where ranks run at
 * uneven rates, as after a long set-up on one of them. So a cut that fails is tried again alone, with no limit, and later
 * fractions are of the events that follow it. If that fails too, a message may lack its other end, and would cross every
 * later cut. Such ends are then looked for, once, and the cutting starts again from the last cut without them.
 *
 * The cuts depend on the trace alone, never on the team, so neither do the findings.
 */

/** A cut that still moves after this many rounds is given up, which merely makes a slab longer. */
const MAX_ROUNDS = 64;
/** As a share of the average. Less may hold too few instances to judge, or none. */
const SHORTEST_SLAB = 0.25;

/** Its place on each rank of this member's share. */
export type Cut = Row[];

/** How far a cursor of one of the cuts in hand may move. */
type Limit = (cursor: Cursor, cut: number) => Row;

/** A cut, and how many ends had been tried with it. */
interface Landmark {
  cut: Cut;
  tried: number;
}

interface Outcome {
  /** No message crosses the cut. */
  holds: boolean;
  /** The events before it, counted in average slabs. */
  passed: number;
}

export class Cutter {
  /** How many slabs' ends have been tried. The last is the end of the trace. */
  tried = 0;
  /** The longest slab so far, counted in average slabs. */
  longest = 0;
  /** The last cut that was accepted. */
  private accepted: Landmark & { passed: number };
  private knowsUnmatched = false;
  private latest: Cursor[];
  private proposals: Cursor[][] | undefined;
  /** Where the fractions start. */
  private origin: Landmark;
  private readonly ownerOf: Uint32Array;

  constructor(
    private readonly lanes: Lane[],
    bounds: WorldRank[],
    readonly slabs: number,
    private readonly team: Team,
  ) {
    this.latest = slabs > 1 ? lanes.map((lane) => new Cursor(lane)) : [];
    this.origin = { cut: placesOf(this.latest), tried: 0 };
    this.accepted = { ...this.origin, passed: 0 };
    this.ownerOf = new Uint32Array(bounds[team.size]);
    for (let member = 0; member < team.size; member++) this.ownerOf.fill(member, bounds[member], bounds[member + 1]);
  }

  /** The next cuts: one for each member, or fewer at the end. Every member calls it in step. */
  next(): Cut[] {
    const count = this.team.size;
    const cuts: Cut[] = [];
    while (cuts.length < count && this.tried + 1 < this.slabs) cuts.push(...this.tryCuts(count - cuts.length));
    if (cuts.length < count && this.tried < this.slabs) {
      this.tried++;
      this.longest = Math.max(this.longest, this.slabs - this.accepted.passed);
      cuts.push(this.lanes.map(({ rows }) => rows));
    }
    return cuts;
  }

  /** Does the part of `next` that needs no other member, which is most of it. */
  prepare(): void {
    this.proposals = this.propose(this.team.size);
  }

  private propose(count: number): Cursor[][] {
    return Array.from({ length: Math.min(count, this.slabs - 1 - this.tried) }, (_, cut) => {
      this.latest = this.latest.map((cursor) => cursor.movedTo(this.targetOf(cursor, cut)));
      return this.latest;
    });
  }

  private tryCuts(count: number): Cut[] {
    const proposals = this.proposals ?? this.propose(count);
    this.proposals = undefined;
    const cuts: Cut[] = [];
    for (const [index, outcome] of this.settle(proposals, (cursor, cut) => this.targetOf(cursor, cut + 1)).entries()) {
      if (!this.isGood(outcome)) return [...cuts, ...this.tryWithoutLimit(proposals[index])];
      this.tried++;
      cuts.push(this.accept(proposals[index], outcome));
    }
    return cuts;
  }

  private tryWithoutLimit(cursors: Cursor[]): Cut[] {
    const [outcome] = this.settle([cursors], ({ lane }) => lane.rows);
    if (!outcome.holds && this.restartsWithoutUnmatched()) return [];
    this.tried = Math.min(Math.max(this.tried + 1, Math.round(outcome.passed)), this.slabs - 1);
    this.latest = cursors;
    this.origin = { cut: placesOf(cursors), tried: this.tried };
    return this.isGood(outcome) ? [this.accept(cursors, outcome)] : [];
  }

  private restartsWithoutUnmatched(): boolean {
    if (this.knowsUnmatched) return false;
    this.knowsUnmatched = true;
    const { cut, tried } = this.accepted;
    const unmatched = findUnmatched(this.lanes, cut, this.ownerOf, this.team);
    const hasAny = unmatched.some((rows) => rows.length > 0);
    if (!shareValue(this.team, hasAny).includes(true)) return false;
    this.latest = this.lanes.map((lane, index) => new Cursor(lane, cut[index], unmatched[index]));
    this.origin = this.accepted;
    this.tried = tried;
    return true;
  }

  private isGood({ holds, passed }: Outcome): boolean {
    return holds && Math.min(passed - this.accepted.passed, this.slabs - passed) >= SHORTEST_SLAB;
  }

  private accept(cursors: Cursor[], { passed }: Outcome): Cut {
    this.longest = Math.max(this.longest, passed - this.accepted.passed);
    this.accepted = { cut: placesOf(cursors), tried: this.tried, passed };
    return this.accepted.cut;
  }

  private settle(proposals: Cursor[][], limit: Limit): Outcome[] {
    const rows = sum(this.lanes, (lane) => lane.rows);
    let moved = proposals.map((cursors) => new Set(cursors));
    for (let round = 1; ; round++) {
      moved = this.catchUp(proposals, moved, limit);
      const states = shareValue(this.team, {
        isMoving: moved.some((cursors) => cursors.size > 0),
        balances: proposals.map((cursors) => cursors.reduce((total, { balance }) => (total + balance) | 0, 0)),
        passed: proposals.map((cursors) => sum(cursors, ({ position }) => position)),
        rows,
      });
      if (round < MAX_ROUNDS && states.some(({ isMoving }) => isMoving)) continue;
      return proposals.map((_, cut) => ({
        holds: (sum(states, ({ balances }) => balances[cut]) | 0) === 0,
        passed: (this.slabs * sum(states, ({ passed }) => passed[cut])) / sum(states, (state) => state.rows),
      }));
    }
  }

  /** Tells the peers of the cursors that have moved how far these are. Returns the cursors that move in turn. */
  private catchUp(proposals: Cursor[][], moved: Set<Cursor>[], limit: Limit): Set<Cursor>[] {
    const outgoing = Array.from({ length: this.team.size }, (): number[] => []);
    moved.forEach((cursors, cut) => {
      for (const { lane, peers, counts } of cursors) {
        for (let slot = 0; slot < counts.length; slot += 2) {
          if (counts[slot] + counts[slot + 1] === 0) continue;
          const peer = peers.word(slot / 2, 0);
          outgoing[this.ownerOf[peer]].push(cut, peer, lane.rank, counts[slot], counts[slot + 1]);
        }
      }
    });
    const incoming = exchangeValues(
      this.team,
      outgoing.map((words) => Uint32Array.from(words)),
    );
    const moving = proposals.map(() => new Set<Cursor>());
    for (const words of incoming) {
      for (let at = 0; at < words.length; at += 5) {
        const cut = words[at];
        const cursor = proposals[cut][words[at + 1] - this.lanes[0].rank];
        if (cursor.catchUp(words[at + 2], words[at + 3], words[at + 4], limit(cursor, cut))) moving[cut].add(cursor);
      }
    }
    return moving;
  }

  /** Where the next cut but `cut` would lie if it could be anywhere. */
  private targetOf({ lane }: Cursor, cut: number): Row {
    const { origin } = this;
    const start = origin.cut[lane.rank - this.lanes[0].rank];
    return (
      start + Math.floor(((lane.rows - start) * (this.tried - origin.tried + cut + 1)) / (this.slabs - origin.tried))
    );
  }
}

function placesOf(cursors: Cursor[]): Cut {
  return cursors.map(({ position }) => position);
}
