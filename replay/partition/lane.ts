import { COLUMN_NAMES, type EventTable } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import { LapMarker, type LapRules } from './laps.js';

/** A place in one rank's events, counted from its first. */
export type Row = number;

/** The events of some ranks, or the room for them. */
export interface Share {
  events: EventTable;
  /** Puts some of a rank's events, from `row` on, at `at`, and says how many. Without it, all are in place already. */
  read?(rank: WorldRank, row: Row, at: EventIndex): number;
}

/** Rows are marked in blocks of this size however they are read, since the marks may depend on the blocks. */
const MARKED_ROWS = 16_384;

/**
 * One rank's part of a share. Rows are read as they are needed, and once they are dealt, those that remain move to the
 * front. So a long trace passes through a little memory, and fresh pages, which cost more than the replay, stay untouched.
 */
export class Lane {
  readonly rows: Row;
  private readonly start: EventIndex;
  /** The rows from `first` up to `end` are in memory. */
  private first: Row = 0;
  private end: Row;
  private marked: Row = 0;
  private marker: LapMarker | undefined;

  constructor(
    readonly share: Share,
    readonly rank: WorldRank,
    private readonly marks: Uint8Array,
    private readonly rules: LapRules,
  ) {
    const { rankStart, firstRank } = share.events;
    this.start = rankStart[rank - firstRank];
    this.rows = rankStart[rank - firstRank + 1] - this.start;
    this.end = share.read ? 0 : this.rows;
  }

  /** It holds until the next `release`. */
  indexOf(row: Row): EventIndex {
    return this.start + row - this.first;
  }

  /** Sees to it that the rows before `row` are in memory. */
  reach(row: Row): void {
    while (this.share.read && this.end < row) this.end += this.share.read(this.rank, this.end, this.indexOf(this.end));
  }

  /** The first start of a lap at or after `row`, or else the end. */
  nextLap(row: Row): Row {
    for (let from = row; from < this.rows; from = this.marked) {
      while (this.marked <= from) this.markMore();
      const found = this.marks.subarray(this.indexOf(from), this.indexOf(this.marked)).indexOf(1);
      if (found >= 0) return from + found;
    }
    return this.rows;
  }

  /** Gives up the rows before `row`. */
  release(row: Row): void {
    const [from, to] = [this.indexOf(row), this.indexOf(this.end)];
    if (!this.share.read || row > this.marked || to - from > from - this.start) return;
    for (const name of COLUMN_NAMES) this.share.events[name].copyWithin(this.start, from, to);
    this.marks.copyWithin(this.start, from, to);
    this.first = row;
  }

  private markMore(): void {
    const end = Math.min(this.rows, this.marked + MARKED_ROWS);
    this.reach(end);
    this.marker ??= new LapMarker(this.rules);
    this.marker.mark(this.share.events, this.indexOf(this.marked), this.indexOf(end), this.marks);
    this.marked = end;
    if (end === this.rows) this.marker = undefined;
  }
}

export function lanesOf(share: Share, { ranks, communicators }: TraceTables): Lane[] {
  const { kind, rankStart, firstRank } = share.events;
  // The patience is longer than one rank's part in any collective that is not cut into very many segments.
  const rules = { patience: 1024 + 8 * ranks.length, commSizes: communicators.map(({ members }) => members.length) };
  const marks = new Uint8Array(kind.length);
  return Array.from({ length: rankStart.length - 1 }, (_, index) => new Lane(share, firstRank + index, marks, rules));
}
