import { repeats } from '../../replay/util/repeats.js';
import { type ColumnName, type EventColumns, Kind } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import { Damage } from './damage.js';

/** A checksum shows that a chunk is as it was written. This shows that its readers may index with what it holds. */
export function checkEvents(events: EventColumns, tables: TraceTables, period: number): void {
  checkTimes(events.time, events.busy);
  const { kind, peer, comm, stack, type, bytes } = events;
  const ranks = tables.ranks.length;
  const communicators = tables.communicators.length;
  const stacks = tables.stacks.length;
  const types = tables.types.length;
  const calls = tables.calls.length;
  const rows = distinctRows([kind, peer, comm, stack, type, bytes], period);
  for (let row = 0; row < rows; row++) {
    if (kind[row] < Kind.Send || kind[row] > Kind.Collective) throw impossible('kind', kind[row]);
    if (peer[row] < -1 || peer[row] >= ranks) throw impossible('peer', peer[row]);
    if (comm[row] >= communicators) throw impossible('comm', comm[row]);
    if (stack[row] >= stacks) throw impossible('stack', stack[row]);
    if (type[row] >= (kind[row] === Kind.Collective ? calls : types)) throw impossible('type', type[row]);
    if (!(bytes[row] >= 0 && bytes[row] <= Number.MAX_SAFE_INTEGER)) throw impossible('bytes', bytes[row]);
  }
}

function checkTimes(time: Float64Array, busy: Float32Array): void {
  for (let row = 0; row < time.length; row++)
    if (!Number.isFinite(time[row] + busy[row])) throw impossible('time', time[row] + busy[row]);
}

/** In a loop, the first lap has every value that the others have. */
function distinctRows(columns: EventColumns[ColumnName][], period: number): number {
  const { length } = columns[0];
  return period < length && columns.every((column) => repeats(column, 0, length, period)) ? period : length;
}

function impossible(column: string, value: number): Damage {
  return new Damage(`has an event whose ${column}, ${value}, is out of range`);
}
