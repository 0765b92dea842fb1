import type { EventColumns, EventTable } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { WorldRank } from '../../schema/units.js';

/** A trace file, open for reading. Every id in its events is checked to lie within its tables. */
export interface Trace {
  readonly path: string;
  readonly tables: TraceTables;
  /** The events of the ranks from `first` up to `end`. */
  load(first: WorldRank, end: WorldRank): EventTable;
  /** Room for the same, which `read` fills. Memory that is never written to costs nothing. */
  reserve(first: WorldRank, end: WorldRank): EventTable;
  /** Puts a rank's events from `row` to the end of their chunk at `at`, and says how many. `row` is 0, or where a read ended. */
  read(rank: WorldRank, row: number, events: EventColumns, at: number): number;
  /** One rank's events, a chunk at a time, for readers that stream. */
  chunks(rank: WorldRank): Iterable<EventColumns>;
  close(): void;
}

/** A trace file in the making. It takes its path only once it is whole. */
export interface TraceWriter {
  /** Adds the first `rows` rows to the end of a rank's events. The caller may then reuse the columns. */
  append(rank: WorldRank, events: EventColumns, rows: number): void;
  finish(tables: TraceTables): void;
  discard(): void;
}
