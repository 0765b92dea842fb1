/** TraceTables to the rows of schema/trace.sql, and back with every value and id checked. */
import type { BlockedCall, TraceTables } from '../../schema/tables.js';
import type { StoredTables, StoredValue } from '../../schema/upgrades.js';
import { Damage } from './damage.js';

/** A member that spawn or connect brought in, and that has no rank in this world. */
const OTHER_JOB = -1;

export function toRows({ run, ranks, communicators, frames, stacks, types, calls }: TraceTables): StoredTables {
  const json = (value: unknown) => (value === null ? null : JSON.stringify(value));
  return {
    run: [[0, json(run.command), run.mpiLibrary, run.seconds, +run.complete, +run.hasSamples, json(run.warnings)]],
    ranks: ranks.map((rank, id) => [id, rank.host, rank.events, +rank.finalized, json(rank.waiting)]),
    communicators: communicators.map((c, id) => [id, c.name, c.creator, json(c.members), json(c.remoteMembers)]),
    frames: frames.map((frame, id) => [id, frame.module, frame.offset, frame.function, frame.file, frame.line]),
    stacks: stacks.map((stack, id) => [id, json(stack)]),
    types: types.map((t, id) => [id, t.element, t.elementSize, t.size, t.extent, +t.derived, t.definition]),
    calls: calls.map((call, id) => [id, call.name, call.definition]),
  };
}

export function fromRows(stored: StoredTables): TraceTables {
  const idIn = (table: string) => below(stored[table]?.length ?? 0);
  const worldRank = idIn('ranks');
  const worldRanks = (value: unknown) => list(parse(value), (rank) => (rank === OTHER_JOB ? rank : worldRank(rank)));
  const runs = readRows(stored, 'run', ([, command, mpiLibrary, seconds, complete, hasSamples, warnings]) => ({
    command: list(parse(command), text),
    mpiLibrary: text(mpiLibrary),
    seconds: finite(seconds),
    complete: complete === 1,
    hasSamples: hasSamples === 1,
    warnings: list(parse(warnings), text),
  }));
  if (runs.length !== 1) throw new Damage(`it describes ${runs.length} runs`);
  return {
    run: runs[0],
    ranks: readRows(stored, 'ranks', ([, host, events, finalized, waiting]) => ({
      host: text(host),
      events: below(2 ** 32)(events),
      finalized: finalized === 1,
      waiting: waiting === null ? null : blockedCall(parse(waiting), idIn),
    })),
    communicators: readRows(stored, 'communicators', ([, name, creator, members, remoteMembers]) => ({
      name: text(name),
      creator: text(creator),
      members: worldRanks(members),
      remoteMembers: remoteMembers === null ? null : worldRanks(remoteMembers),
    })),
    stacks: readRows(stored, 'stacks', ([, frames]) => list(parse(frames), idIn('frames'))),
    frames: readRows(stored, 'frames', ([, module, offset, name, file, line]) => ({
      module: text(module),
      offset: finite(offset),
      function: text(name),
      file: text(file),
      line: finite(line),
    })),
    types: readRows(stored, 'types', ([, element, elementSize, size, extent, derived, definition]) => ({
      element: element === null ? null : text(element),
      elementSize: finite(elementSize),
      size: finite(size),
      extent: finite(extent),
      derived: derived === 1,
      definition: text(definition),
    })),
    calls: readRows(stored, 'calls', ([, name, definition]) => ({ name: text(name), definition: text(definition) })),
  };
}

export function readRows<Item>(stored: StoredTables, table: string, read: (row: StoredValue[]) => Item): Item[] {
  if (!stored[table]) throw new Damage(`its table "${table}" has no checksum`);
  return stored[table].map((row, id) => {
    try {
      if (row[0] !== id) throw new Damage('is missing');
      return read(row);
    } catch (error) {
      throw error instanceof Damage ? new Damage(`row ${id} of its table "${table}" ${error.message}`) : error;
    }
  });
}

type Check<Value> = (value: unknown) => Value;

export function below(limit: number): Check<number> {
  return (value) => {
    if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < limit) return value;
    throw new Damage('holds an id or a count that is out of range');
  };
}

function blockedCall(value: unknown, idIn: (table: string) => Check<number>): BlockedCall {
  const call = record(value);
  const operation = call.operation === null ? null : record(call.operation);
  const collective = call.collective === null ? null : record(call.collective);
  return {
    function: text(call.function),
    stack: idIn('stacks')(call.stack),
    since: finite(call.since),
    operation: operation && {
      isSend: operation.isSend === true,
      comm: idIn('communicators')(operation.comm),
      peer: operation.peer === null ? null : idIn('ranks')(operation.peer),
      tag: operation.tag === null ? null : finite(operation.tag),
      bytes: finite(operation.bytes),
      type: idIn('types')(operation.type),
    },
    collective: collective && { comm: idIn('communicators')(collective.comm), call: idIn('calls')(collective.call) },
  };
}

function text(value: unknown): string {
  if (typeof value === 'string') return value;
  throw new Damage('lacks a text');
}

function finite(value: unknown): number {
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  throw new Damage('lacks a number');
}

function list<Item>(value: unknown, item: Check<Item>): Item[] {
  if (Array.isArray(value)) return value.map(item);
  throw new Damage('lacks a list');
}

function record(value: unknown): Record<string, unknown> {
  if (typeof value === 'object' && value !== null) return value as Record<string, unknown>;
  throw new Damage('lacks a record');
}

function parse(value: unknown): unknown {
  try {
    return JSON.parse(text(value));
  } catch {
    throw new Damage('holds malformed JSON');
  }
}
