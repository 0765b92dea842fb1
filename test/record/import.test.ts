import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Flag, Kind } from '../../schema/events.js';
import { importSpools } from '../../src/record/import/index.js';
import { WINDOW_EVENTS } from '../../src/record/import/rank.js';
import { State } from '../../src/record/spool/format.js';
import { collfind, scratchDirectory } from '../support/mpi.js';
import { SpoolWriter } from './spool-writer.js';
import { freshDirectory, readTrace } from './support.js';

const scratch = scratchDirectory();
const { basic } = SpoolWriter;

function spoolDirectory(spools) {
  const directory = freshDirectory(scratch);
  for (const [index, spool] of spools.entries()) spool.write(directory, `${index}.spool`);
  return directory;
}

async function imported(spools, options) {
  const directory = spoolDirectory(spools);
  await importSpools(directory, join(directory, 'run.db'), options);
  return readTrace(join(directory, 'run.db'));
}

describe('events', () => {
  test('keep every field', async () => {
    const plain = { flags: Flag.Sendrecv, tag: 77, crc: 0xfedcba98, signature: 0x87654321, posted: 3, completed: 4 };
    const wide = { bytes: 5 * 2 ** 30, address: 0x7fff12345678 };
    const spool = basic(0, 1).event({ ...plain, ...wide, head: 0xffffffff00000001n, tail: 0x0000000280000000n });
    const { events } = await imported([spool]);
    const expected = { ...plain, ...wide, headLow: 1, headHigh: 0xffffffff, tailLow: 0x80000000, tailHigh: 2 };
    for (const [name, value] of Object.entries(expected)) expect(events[name][0], name).toBe(value);
  });

  test('name their peers by world rank, also across an intercommunicator', async () => {
    const [low, high] = [[[0, 1, 1]], [[2, 2, -1]]];
    const { events, communicators } = await imported([
      basic(0, 3).comm('inter', low, high).event({ comm: 1, peer: 0 }).event({ comm: 1, peer: 1 }),
      basic(1, 3)
        .comm('spawned', high, [[-1, 2, 0]])
        .event({ comm: 1, peer: 1 })
        .event({ kind: Kind.Gap, peer: 0 }),
      basic(2, 3).comm('inter', high, low).event({ comm: 1, peer: 0 }).event({ comm: 1, peer: 9 }),
    ]);
    expect([...events.peer]).toEqual([2, 1, -1, -1, 0, -1]);
    expect([...events.comm]).toEqual([1, 1, 2, 0, 1, 1]);
    expect(communicators[1]).toMatchObject({ members: [0], remoteMembers: [2, 1] });
  });

  test('are timed in nanoseconds since the earliest rank started', async () => {
    const { events, run } = await imported([
      basic(0, 3, { startedAt: 500, ticksPerNanosecond: 3 }).event({ time: 303, busy: 30 }),
      basic(1, 3, { ticksPerNanosecond: 3 }).event({ time: 3 }),
      basic(2, 3, { nanoseconds: 0, state: State.Running }).event({ time: 21 }),
    ]);
    expect([...events.time]).toEqual([601, 1, 7]);
    expect(events.busy[0]).toBe(10);
    expect(run.seconds).toBe(0.0010005);
  });

  test('take their completions within the window, and none after it', async () => {
    const spool = basic(0, 1).event({ busy: 5 });
    const total = 2 * WINDOW_EVENTS + 10;
    for (let event = 1; event < total; event++) {
      spool.event({ tag: event, busy: 5 });
      if (event === WINDOW_EVENTS + 1) spool.completion(1, 11, 2);
    }
    spool
      .completion(0, 10, 2)
      .completion(WINDOW_EVENTS, 12, 2)
      .completion(total - 1, 13, 2);
    const { events } = await imported([spool]);
    const rows = [0, 1, WINDOW_EVENTS, total - 1];
    expect(rows.map((row) => events.completed[row])).toEqual([0, 11, 12, 13]);
    expect(rows.map((row) => events.busy[row])).toEqual([5, 7, 7, 7]);
    expect(events.tag.length).toBe(total);
    expect(events.tag.every((tag, row) => tag === row)).toBe(true);
  });
});

describe('definitions', () => {
  test('are kept once, with ids that do not depend on the order of files', async () => {
    const spools = [
      basic(0, 2).type('MPI_DOUBLE', 8).type('MPI_CHAR', 1).event({ type: 2 }).event({ kind: Kind.Collective }),
      basic(1, 2).type('MPI_CHAR', 1).type('MPI_CHAR', 1).event({ type: 1 }).event({ type: 2 }),
    ];
    const trace = await imported(spools);
    expect(trace.types.map(({ element }) => element)).toEqual(['MPI_INT', 'MPI_DOUBLE', 'MPI_CHAR']);
    expect([...trace.events.type]).toEqual([2, 0, 2, 2]);
    expect([trace.communicators.length, trace.stacks.length, trace.calls.length]).toEqual([1, 1, 1]);
    expect(await imported(spools.toReversed())).toEqual(trace);
  });

  test('may be longer than a block', async () => {
    const name = 'é'.repeat(1 << 20);
    const { calls } = await imported([basic(0, 1).event().define('Call', { name }).event()]);
    expect(calls[1].name === name).toBe(true);
  });
});

describe('a job that did not end well', () => {
  test('says which ranks fell short, and how', async () => {
    const { run, ranks } = await imported([
      basic(0, 7).define('Warning', { message: 'From the hook.' }),
      basic(1, 7, { state: State.Aborted }).define('Warning', { message: 'From the hook.' }),
      basic(2, 7, { stopErrno: 28 }),
      basic(5, 7, { state: State.Running }),
    ]);
    expect(run.complete).toBe(false);
    expect(ranks).toHaveLength(7);
    expect(run.warnings).toEqual([
      'MPI_Abort was called on rank 1.',
      expect.stringContaining('rank 2 (no space left on device)'),
      expect.stringContaining('no spool from ranks 3-4, 6.'),
      'MPI_Finalize was not reached on rank 5.',
      'From the hook.',
    ]);
  });

  test('shows where ranks waited, unless the kill tore the slot', async () => {
    const blockedIn = (rank, name, operation) =>
      basic(rank, 3, { state: State.Running, blocked: { function: name, operation } });
    const { ranks } = await imported([
      blockedIn(0, 'MPI_Recv', { kind: Kind.Receive, flags: Flag.AnyTag, peer: 2, bytes: 16, time: 40 }),
      blockedIn(1, 'MPI_Barrier', { kind: Kind.Collective }),
      blockedIn(2, 'MPI_Send', { comm: 1234 }),
    ]);
    expect(ranks.map(({ waiting }) => waiting)).toMatchObject([
      { function: 'MPI_Recv', since: 40, operation: { isSend: false, peer: 2, tag: null, bytes: 16 } },
      { function: 'MPI_Barrier', operation: null, collective: { comm: 0, call: 0 } },
      null,
    ]);
  });

  test('keeps a record whose commit the kill cut in two', async () => {
    const { sends } = await imported([basic(0, 1, { state: State.Running, uncommitted: 88 }).event().event()]);
    expect(sends).toBe(2);
  });
});

describe('several jobs', () => {
  const spools = [0, 1].flatMap((rank) => [
    basic(rank, 2).event(),
    basic(rank, 2, { startedAt: 1e9 }).event().event(),
    basic(rank, 2, { job: 'named' }),
  ]);

  test('give the largest, and name the others', async () => {
    const { sends, run } = await imported(spools);
    expect(sends).toBe(4);
    expect(run.warnings[0]).toMatch(/3 MPI jobs .* holds job 3, .* --job N/);
  });

  test('can be chosen among', async () => {
    expect((await imported(spools, { job: 1 })).sends).toBe(2);
    await expect(imported(spools, { job: 4 })).rejects.toThrow(/--job 4: .* holds 3 MPI jobs/);
  });
});

describe('the file at the output path', () => {
  test('is replaced outright only if it is a trace and the new one is complete', async () => {
    const whole = spoolDirectory([basic(0, 1).event()]);
    const partial = spoolDirectory([basic(0, 2)]);
    const output = join(whole, 'run.db');
    writeFileSync(output, 'notes');
    expect(readFileSync((await importSpools(whole, output)).previous, 'utf8')).toBe('notes');
    expect((await importSpools(whole, output)).previous).toBeNull();
    const { previous } = await importSpools(partial, output);
    expect(previous).toBe(join(whole, 'run.previous-2.db'));
    expect([readTrace(previous).run.complete, readTrace(output).run.complete]).toEqual([true, false]);
  });

  test('is untouched by an interrupted import', async () => {
    const directory = spoolDirectory([basic(0, 2).event(), basic(1, 2).event()]);
    const interrupt = new AbortController();
    const options = { signal: interrupt.signal, onProgress: () => interrupt.abort() };
    await expect(importSpools(directory, join(directory, 'run.db'), options)).rejects.toThrow(/abort/);
    expect(readdirSync(directory)).toEqual(['0.spool', '1.spool']);
  });

  test('is untouched by Ctrl-C, which also ends a slow look-up of names', async () => {
    const spool = basic(0, 1)
      .define('Module', { path: process.execPath, buildId: '' })
      .define('Stack', [[0, 4096]]);
    const directory = spoolDirectory([spool.event({ stack: 1 })]);
    const tools = freshDirectory(scratch);
    writeFileSync(join(tools, 'addr2line'), '#!/bin/sh\nkill -INT $PPID\nexec sleep 60\n', { mode: 0o755 });
    const env = { PATH: `${tools}:${process.env.PATH}` };
    const result = await collfind(['import', directory, '-o', join(directory, 'run.db')], { env });
    expect(result).toMatchObject({ status: 130, stdout: '', stderr: 'Interrupted.\n' });
    expect(readdirSync(directory)).toEqual(['0.spool']);
  });

  test('is not made without spools', async () => {
    const output = join(scratch, 'none.db');
    await expect(importSpools(freshDirectory(scratch), output)).rejects.toThrow(/no spools/);
    await expect(importSpools(join(scratch, 'absent'), output)).rejects.toThrow(/absent: no such file/);
    expect(existsSync(output)).toBe(false);
  });
});
