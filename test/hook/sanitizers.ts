import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { importSpools } from '../../dist/src/record/import/index.js';
import { launch, run, succeed } from '../support/mpi.js';
import { hookFor, once, readRows } from './support.js';

const COLLFIND_CFLAGS = '-O0 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all';

/** Gives a function that records under a hook built with the sanitizers, any finding of which ends the job. */
export function sanitizedRecorder(scratch, mpi) {
  // The runtime must be loaded first.
  const preload = once(async () => {
    const runtime = await succeed(run(`mpicc.${mpi}`, ['-print-file-name=libasan.so']));
    const hook = await hookFor(scratch, mpi, { COLLFIND_CFLAGS });
    expect((await succeed(run('nm', ['-Du', hook]))).stdout).toMatch(/__asan_report.*__ubsan_handle/s);
    return `${runtime.stdout.trim()}:${hook}`;
  });
  return async (ranks, program, env) => {
    const cwd = mkdtempSync(join(scratch, 'sanitized-'));
    // MPI leaks by itself. The hook's own memory has a test.
    const settings = [`LD_PRELOAD=${await preload()}`, `COLLFIND_SPOOL_DIR=${cwd}`, 'ASAN_OPTIONS=detect_leaks=0'];
    const command = launch(ranks, ['env', ...settings, ...program], mpi);
    const { stdout } = await succeed(run('timeout', ['120', ...command], { cwd, env }));
    await importSpools(cwd, join(cwd, 'run.db'));
    return { ...readRows(join(cwd, 'run.db')), stdout };
  };
}
