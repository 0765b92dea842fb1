import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import CRC32 from 'crc-32';
import { expect } from 'vitest';
import { matchMessages } from '../../replay/match.js';
import { Kind } from '../../schema/events.js';
import { openTrace } from '../../src/store/open.js';
import { collfind, launch, record, run, succeed } from '../support/mpi.js';

/** A trace as plain rows. Each event has its `frames`, and the `functions` in them. */
export function readRows(path) {
  const trace = openTrace(path);
  const { tables } = trace;
  const columns = trace.load(0, tables.ranks.length);
  trace.close();
  const { partner, rankOf, messages, unmatched, crcMismatches } = matchMessages(columns);
  const stacks = tables.stacks.map((ids) => ids.map((id) => tables.frames[id]));
  const names = stacks.map((frames) => frames.map((frame) => frame.function.replace(/^.*::|\(.*|\..*/g, '')));
  const { firstRank, rankStart, ...fields } = columns;
  const rowAt = (id) => ({
    ...Object.fromEntries(Object.entries(fields).map(([name, values]) => [name, values[id]])),
    rank: rankOf[id],
    partner: partner[id],
    frames: stacks[columns.stack[id]],
    functions: names[columns.stack[id]],
  });
  /** The events of a kind, in the case that has this function, or in all. */
  const events = (kind, name?) =>
    [...rankOf.keys()]
      .filter((id) => columns.kind[id] === kind && (!name || names[columns.stack[id]].includes(name)))
      .map(rowAt);
  return {
    ...tables,
    summary: { messages, unmatched, crcMismatches, complete: tables.run.complete },
    events,
    sends: (name?) => events(Kind.Send, name),
    receives: (name?) => events(Kind.Receive, name),
    partnerOf: (event) => rowAt(event.partner),
  };
}

/** Records a program, having checked that it prints what it prints without the hook. */
export async function traced(scratch, mpi, ranks, program, options = {}) {
  const cwd = mkdtempSync(join(scratch, 'run-'));
  const [launcher, ...words] = launch(ranks, program, mpi);
  const bare = await succeed(run(launcher, words, { cwd, env: options.env }));
  const path = join(cwd, 'run.db');
  const flags = ['--timeout', '120', ...(options.flags ?? [])];
  const { stdout } = await succeed(record(path, ranks, program, { ...options, mpi, cwd, flags }));
  expect(stdout).not.toBe('');
  expect(stdout).toBe(bare.stdout);
  return { ...readRows(path), path, stdout };
}

/** The path of the hook for an MPI. */
export async function hookFor(scratch, mpi, env = {}) {
  const flags = ['--json', '--mpicc', `mpicc.${mpi}`, '--spool-dir', mkdtempSync(join(scratch, 'hook-'))];
  return JSON.parse((await succeed(collfind(['hook', ...flags], { env }))).stdout).library;
}

/** `counts` gives the messages of each case. Every one is there, whole and paired rightly, and there is no other. */
export function expectExactly(trace, counts, elsewhere = 0) {
  const found = Object.keys(counts).map((name) => [name, trace.sends(name).length]);
  expect(Object.fromEntries(found)).toEqual(counts);
  const messages = Object.values(counts).reduce((sum, count) => sum + count, elsewhere);
  expect(trace.summary).toEqual({ messages, unmatched: 0, crcMismatches: 0, complete: true });
}

/** Remembers the result for each argument. */
export function once(make) {
  const results = new Map();
  return (key) => results.get(key) ?? results.set(key, make(key)).get(key);
}

export function having(flag, events) {
  return events.map((event) => (event.flags & flag) !== 0);
}

export const KNOWN_TEXT = 'Sphinx of black quartz, judge my vow; then pack my box with five dozen jugs.';

/** The case known_bytes sends every prefix of the text. */
export function expectKnownBytes(trace, { samples = true } = {}) {
  const word = (bytes, at) => (samples ? Buffer.concat([bytes], 8).readUInt32LE(at) : 0);
  const expected = Array.from({ length: KNOWN_TEXT.length + 1 }, (_, length) => {
    const bytes = Buffer.from(KNOWN_TEXT.slice(0, length));
    const tail = bytes.subarray(-8);
    return {
      bytes: length,
      crc: CRC32.buf(bytes) >>> 0,
      headLow: word(bytes, 0),
      headHigh: word(bytes, 4),
      tailLow: word(tail, 0),
      tailHigh: word(tail, 4),
    };
  });
  expect(trace.sends('known_bytes')).toMatchObject(expected);
  expect(trace.receives('known_bytes')).toMatchObject(expected);
}
