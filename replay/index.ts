import type { EventTable } from '../schema/events.js';
import type { TraceTables } from '../schema/tables.js';
import type { WorldRank } from '../schema/units.js';
import type { Findings } from './findings.js';
import type { Team } from './team.js';

export interface ReplayInput {
  tables: TraceTables;
  /** The events of the ranks from `first` up to `end`. A member asks once, for its own share. */
  load(first: WorldRank, end: WorldRank): EventTable;
  /** Called now and then with the share of the work that is done, from 0 to 1. */
  onProgress?(share: number): void;
}

/** Runs one member's part of the replay. Member 0 gets the findings, and the others null. */
export function replay(_input: ReplayInput, _team: Team): Findings | null {
  throw new Error('The replay is not written yet.');
}
