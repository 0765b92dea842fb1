import { readFileSync } from 'node:fs';
import CRC32 from 'crc-32';
import { describe, expect, test } from 'vitest';
import { Flag, Kind } from '../../schema/events.js';
import { firstOf } from '../support/extent.ts';
import { MPIS, scratchDirectory } from '../support/mpi.js';
import { programsFor } from './programs.js';
import { sanitizedRecorder } from './sanitizers.js';
import { expectExactly, expectKnownBytes, having, once, traced } from './support.js';

const scratch = scratchDirectory();
const lineOf = ({ file, line }) => readFileSync(file, 'utf8').split('\n')[line - 1];

describe.each(MPIS)('%s', (mpi) => {
  const programs = programsFor(mpi);
  const recordSanitized = sanitizedRecorder(scratch, mpi);
  const commandOf = once((name) => programs[name].build(scratch, mpi));
  const traceOf = once(async (name) =>
    traced(scratch, mpi, programs[name].ranks, await commandOf(name), { env: programs[name].env }),
  );

  describe.each(Object.keys(programs))('%s', (name) => {
    const { ranks, env, counts, elsewhere } = programs[name];

    test('prints the same, and gives exactly its messages', async () => {
      expectExactly(await traceOf(name), counts, elsewhere);
    });

    if (!firstOf(MPIS).includes(mpi)) return;
    test('is clean under AddressSanitizer and UBSan', async () => {
      const trace = await recordSanitized(ranks, await commandOf(name), env);
      expectExactly(trace, counts, elsewhere);
      expect(trace.stdout).toBe((await traceOf(name)).stdout);
    });
  });

  test('events that repeat an envelope keep their own order and time', async () => {
    const sends = (await traceOf('surroundings')).sends('call_paths');
    const steps = sends
      .slice(1)
      .map((send, i) => [
        send.posted - sends[i].posted,
        send.completed - send.posted,
        send.time > sends[i].time,
        send.tailLow - sends[i].headLow,
      ]);
    expect(new Set(steps.map(String))).toEqual(new Set(['2,1,true,1']));
  });

  test('sends carry their mode, and each learns of its completion', async () => {
    const trace = await traceOf('requests');
    const modes = [0, Flag.Synchronous, Flag.Buffered, 0].map((mode) => mode | Flag.Contiguous);
    const flags = trace.sends('send_modes').map((send) => send.flags & ~Flag.Refilled);
    expect(flags).toEqual([...modes, ...modes.map((mode) => mode | Flag.Nonblocking)]);
    for (const name of ['send_modes', 'shared_handles', 'persistent', 'changing_handle', 'completion_forms']) {
      for (const send of trace.sends(name)) expect(send.completed, name).toBeGreaterThan(send.posted);
    }
  });

  test('a wildcard receive has the actual source, tag and length', async () => {
    for (const receive of (await traceOf('requests')).receives('completion_forms')) {
      expect(receive).toMatchObject({ peer: 0, tag: 9 + receive.bytes / 4 });
      expect(receive.flags & (Flag.AnySource | Flag.AnyTag)).toBe(Flag.AnySource | Flag.AnyTag);
    }
  });

  test('CRCs may break ties only where MPI leaves the order open', async () => {
    const trace = await traceOf('requests');
    const open = [...trace.sends(), ...trace.receives()].filter((event) => event.flags & Flag.Unordered);
    const cases = new Set(open.map((event) => event.functions.at(-2)));
    expect([...cases].sort()).toEqual(['overtaking', 'persistent', 'started_together']);
    expect(having(Flag.Unordered, (await traceOf('threads')).sends('one_envelope'))).not.toContain(false);
  });

  test('only a freed receive and device memory go without a CRC', async () => {
    const requests = await traceOf('requests');
    const unread = [...requests.sends(), ...requests.receives()].filter((event) => event.flags & Flag.NoCrc);
    expect(unread.map((event) => event.functions[0])).toEqual(['freed_while_active']);
    const device = await traceOf('device');
    expect(having(Flag.NoCrc, [...device.sends(), ...device.receives()])).toEqual([true, false, true, false]);
  });

  test('peers are world ranks, also across an intercommunicator', async () => {
    const trace = await traceOf('communicators');
    // A value is a million times its sender's rank, plus a count.
    for (const receive of trace.receives()) expect(receive.peer).toBe(Math.floor(receive.headLow / 1e6));
    const comm = trace.communicators[trace.sends('intercommunicator')[0].comm];
    expect(comm).toMatchObject({ creator: 'MPI_Intercomm_create', members: [0, 2], remoteMembers: [1, 3] });
    expect(trace.run.warnings).toEqual([]);
  });

  test('CRCs and samples are those of the bytes', async () => {
    expectKnownBytes(await traceOf('payloads'));
  });

  test('a short message has its own length and signature, and a truncated one fills its buffer', async () => {
    const trace = await traceOf('payloads');
    const [short] = trace.receives('ends_inside_a_type');
    expect(short).toMatchObject({ bytes: 24, signature: trace.partnerOf(short).signature });
    const receives = trace.receives('truncated');
    expect(receives.map((receive) => receive.bytes)).toEqual([8, 8, 8, 4, 8, 4]);
    expect(having(Flag.Truncated, receives)).toEqual([true, true, true, false, true, false]);
  });

  // biome-ignore format: one case a line
  test.each([
    ['forwarded_whole', []],
    ['unrelated', []],
    ['joined', [[0, 10], [20, 25], [30, 40]]],
    ['joined_exactly', []],
    ['cut', [[10, 20], [21, 40]]],
    ['cut_across_pages', [[3, 1500], [20001, 50001], [3, 20001]]],
    ['overlapping', [[10, 15], [15, 20], [20, 30], [30, 35], [35, 40]]],
    ['sent_twice', [[0, 10]]],
    ['changed_since', []],
    ['unmapped_since', []],
  ])('the gaps of %s', async (name, stretches) => {
    const trace = await traceOf('gaps');
    const ofRankOne = (kind) => trace.events(kind, name).filter((event) => event.rank === 1);
    const [first] = ofRankOne(Kind.Receive);
    const expected = stretches.map(([start, end]) => {
      const words = Int32Array.from({ length: end - start }, (_, i) => start + i + 1);
      return {
        address: first.address + 4 * (start - first.tag),
        bytes: words.byteLength,
        crc: CRC32.buf(new Uint8Array(words.buffer)) >>> 0,
        headLow: start + 1,
        tailHigh: end,
      };
    });
    expect(ofRankOne(Kind.Gap)).toMatchObject(expected);
  });

  test('a send is refilled only if the rank wrote it after the one before', async () => {
    const trace = await traceOf('gaps');
    const refilled = (name) => having(Flag.Refilled, trace.sends(name).slice(-3));
    expect(refilled('segments_of_a_ready_buffer')).toEqual([false, false, false]);
    expect(refilled('values_made_one_by_one')).toEqual([false, true, true]);
    expect(refilled('values_made_last_to_first').slice(1)).toEqual([true, true]);
    expect(refilled('segments_last_to_first').slice(1)).toEqual([false, false]);
    expect(refilled('segments_passed_on')).toEqual([false, false, false]);
  });

  test('MPI_Pcontrol keeps the phases at level 1, and says so', async () => {
    const trace = await traceOf('surroundings');
    expect(trace.sends('phases').flatMap(({ tag }) => (tag ? [tag] : []))).toEqual([101, 103]);
    expect(trace.run.warnings).toEqual([expect.stringContaining('MPI_Pcontrol')]);
  });

  test('stacks that differ only in an outer frame stay apart', async () => {
    const trace = await traceOf('surroundings');
    const events = [...trace.sends('call_paths'), ...trace.receives('call_paths')];
    const paths = events.map(
      ({ tag, functions }) => `${tag} ${functions.slice(functions.indexOf('wrapper')).join(' ')}`,
    );
    expect([...new Set(paths)]).toEqual([
      '1 wrapper left call_paths main',
      '2 wrapper right call_paths main',
      '3 wrapper right padded call_paths main',
    ]);
  });

  test('Send_To_Self declares its bytes at its own line', async () => {
    const declared = (await traceOf('surroundings')).events(Kind.Declared);
    const event = { peer: -1, bytes: 11, crc: CRC32.str('own operand') >>> 0 };
    expect(declared).toMatchObject([event, event]);
    expect(lineOf(declared[0].frames[0])).toContain('Send_To_Self(');
  });

  test.each(['mpif.h', 'mpi', 'mpi_f08'])('%s has stacks that start in the program, and Send_To_Self', async (name) => {
    const trace = await traceOf(name);
    expect(lineOf(trace.sends('blocking')[0].frames[0])).toContain('call MPI_Ssend');
    expect(trace.events(Kind.Collective, 'blocking')).toHaveLength(2);
    const [array, scalar] = trace.events(Kind.Declared, 'declared');
    expect(array).toMatchObject({ bytes: 32, headLow: 71, tailHigh: 78 });
    expect(scalar).toMatchObject({ bytes: 8, headHigh: 0x3ff00000 });
  });

  if (programs.mpi4py) {
    test('mpi4py has Python frames, and Send_To_Self', async () => {
      const trace = await traceOf('mpi4py');
      const [send] = trace.sends('objects');
      expect(send.functions).toEqual(['objects', '<module>']);
      expect(lineOf(send.frames[0])).toContain('# the send');
      const [declared] = trace.events(Kind.Declared);
      expect(declared).toMatchObject({ crc: trace.receives('buffers')[0].crc, functions: ['buffers', '<module>'] });
    });
  }
});
