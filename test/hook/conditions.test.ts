/** The hook under unusual settings, and at the limits of what it records. */
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Flag, Kind } from '../../schema/events.js';
import { compile, launch, MPIS, record, root, run, scratchDirectory, succeed } from '../support/mpi.js';
import { programsFor } from './programs.js';
import { expectExactly, expectKnownBytes, having, hookFor, once, readRows, traced } from './support.js';

const scratch = scratchDirectory();
const freshDirectory = () => mkdtempSync(join(scratch, 'case-'));

const PCRC_ROUTINES =
  `Init Finalize Initialized Get_count Comm_size Comm_rank Send Recv Irecv Isend Iprobe Abort Barrier
  Comm_create Comm_group Wait Waitany Test Buffer_attach Bsend Cart_create Cart_coords Cart_get Cart_rank Cart_shift
  Type_commit Type_contiguous Type_free Type_create_hindexed Type_create_hvector Type_indexed Type_create_struct
  Testany`.split(/\s+/);

describe.each(MPIS)('%s', (mpi) => {
  const programs = programsFor(mpi);
  const hook = once((each) => hookFor(scratch, each));
  const binary = once((name) => compile(`hook/${name}.c`, scratch, { mpi, flags: ['-rdynamic'] }));

  async function recorded(ranks, program, options = {}) {
    const path = join(freshDirectory(), 'run.db');
    const result = await record(path, ranks, program, { mpi, ...options });
    expect(result.status, result.stderr).toBe(options.status ?? 0);
    return { ...result, ...readRows(path) };
  }

  test.each([
    ['isal', 'libunwind', ' libisal.so.2 libunwind.so.8'],
    ['clmul', 'libunwind', ' libunwind.so.8'],
    ['zlib', 'glibc', ''],
    ['builtin', 'glibc', ''],
  ])('the CRC of %s and the unwinder of %s give the same trace', async (crc, unwinder, libraries) => {
    const env = { COLLFIND_CRC: crc, COLLFIND_UNWIND: unwinder };
    const trace = await recorded(2, [await binary('payloads'), 'libraries'], { env });
    expect(trace.stdout).toContain(`0 libraries:${libraries}\n`);
    expectExactly(trace, programs.payloads.counts);
    expectKnownBytes(trace);
  });

  test('--no-samples keeps the CRCs and drops the bytes', async () => {
    const trace = await recorded(2, [await binary('payloads')], { flags: ['--no-samples'] });
    expectExactly(trace, programs.payloads.counts);
    expectKnownBytes(trace, { samples: false });
    expect(having(Flag.NoSamples, trace.sends())).not.toContain(false);
  });

  test('no payload reaches a spool without samples, and processes that do not start MPI write none', async () => {
    const spools = freshDirectory();
    const env = { LD_PRELOAD: await hook(mpi), COLLFIND_SPOOL_DIR: spools, COLLFIND_SAMPLES: '0' };
    await succeed(run('sh', ['-c', '"$@"; true', 'sh', ...launch(2, [await binary('payloads')], mpi)], { env }));
    const texts = readdirSync(spools).map((name) => readFileSync(join(spools, name), 'latin1'));
    expect(texts.map((text) => /Sphinx|jugs/.test(text))).toEqual([false, false]);
  });

  test('a program runs on if it cannot make a spool', async () => {
    const env = { LD_PRELOAD: await hook(mpi), COLLFIND_SPOOL_DIR: join(scratch, 'absent') };
    const [launcher, ...words] = launch(2, [await binary('pcrc')], mpi);
    const { stdout, stderr } = await succeed(run(launcher, words, { env }));
    expect(stdout).toContain('1 topology');
    expect(stderr).toMatch(/rank 1 runs unrecorded.*No such file/);
  });

  test('the hook of the other MPI says so, instead of crashing', async () => {
    const other = MPIS.find((each) => each !== mpi);
    const env = { LD_PRELOAD: await hook(other), COLLFIND_SPOOL_DIR: freshDirectory() };
    expect(await run(await binary('pcrc'), [], { env })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('built for another MPI'),
    });
  });

  test('MPI may be loaded with local scope', async () => {
    const library = await compile('hook/pcrc.c', scratch, { mpi, flags: ['-fPIC', '-shared'], name: `${mpi}.so` });
    const loader = join(scratch, 'local_scope');
    await succeed(run('cc', ['-o', loader, join(root, 'fixtures/hook/local_scope.c'), '-ldl']));
    expectExactly(await recorded(2, [loader, library]), programs.pcrc.counts);
  });

  test('the PCRC fixture calls all 33 routines, and its trace outlives the last', async () => {
    const { stdout } = await succeed(run('nm', ['-Du', await binary('pcrc')]));
    expect(new Set(PCRC_ROUTINES).size).toBe(33);
    expect(PCRC_ROUTINES.filter((name) => !stdout.includes(` MPI_${name}\n`))).toEqual([]);
    const { summary } = await recorded(2, [await binary('pcrc'), 'abort'], { status: 9 });
    expect(summary).toEqual({ messages: 17, unmatched: 0, crcMismatches: 0, complete: false });
  });

  test('a message may pass 2 GiB', async () => {
    const trace = await recorded(1, [await binary('payloads'), 'huge']);
    expectExactly(trace, { past_2_gib: 1 });
    expect(trace.receives()[0].bytes).toBe(2049 * 2 ** 20);
  });

  test.each(
    mpi === 'mpich'
      ? [['lock partitioned spawn', [/one-sided/, /partitioned/, /MPI_Comm_spawn/]]]
      : [['fence spawn', [/one-sided/, /MPI_Comm_spawn/, /another job/]]],
  )('%s pass through with a warning', async (kinds, warnings) => {
    // Open MPI's shared memory does not reach a spawned job.
    const env = { OMPI_MCA_btl: 'self,vader,tcp', OMPI_MCA_btl_tcp_if_include: 'lo' };
    const trace = await traced(scratch, mpi, 2, [await binary('unrecorded'), ...kinds.split(' ')], { env });
    expectExactly(trace, { afterwards: 1 });
    expect(trace.run.warnings).toEqual(expect.arrayContaining(warnings.map((text) => expect.stringMatching(text))));
  });

  test('a job that is killed in MPI_Waitall shows the request that held it up', async () => {
    const trace = await recorded(1, [await binary('stuck')], { status: mpi === 'mpich' ? 14 : 128 + 14 });
    expect(trace.ranks[0].waiting).toMatchObject({ function: 'MPI_Waitall', operation: { isSend: false, tag: 2 } });
  });

  test('memory does not grow with the run', async () => {
    const trace = await recorded(1, [await binary('long_run'), '40000']);
    expect(trace.summary).toEqual({ messages: 120_000, unmatched: 0, crcMismatches: 0, complete: true });
    const { heap, resident } = JSON.parse(trace.stdout);
    // In some runs, with or without the hook, MPICH itself loses exactly 64 bytes a round.
    const lostByMpi = mpi === 'mpich' && heap >= 64 * 30_000 ? 64 * 30_000 : 0;
    expect(heap - lostByMpi).toBeLessThan(16 * 1024);
    // The window on the spool may be at any point of its way.
    expect(resident - lostByMpi).toBeLessThan(5 * 2 ** 20);
  });

  test('on a full disk the program runs on, and the trace keeps what came before', async () => {
    const trace = await recorded(1, [await binary('long_run'), '2000'], { env: { DISK_BYTES: '200000' } });
    expect(trace.stdout).toContain('heap');
    expect(trace.stderr).toContain('Recording stopped early on rank 0 (no space left on device)');
    expect(trace.summary).toMatchObject({ crcMismatches: 0, complete: false });
    expect(trace.summary.unmatched).toBeLessThan(2);
    expect(trace.events(Kind.Send).length).toBeGreaterThan(400);
  });
});
