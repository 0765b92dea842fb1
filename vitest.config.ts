import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';

/** These run in `npm run test:full`, or with COLLFIND_TESTS=full. With them, CI would pass its time limit on two slow cores. */
const SLOW = [
  'test/check/fixtures.test.ts',
  'test/datatypes/engine.test.ts',
  'test/detect/lammps.test.ts',
  'test/detect/long-runs.test.ts',
  'test/hook/conditions.test.ts',
  'test/package/install.test.ts',
  'test/parallel/mpi-team.test.ts',
  'test/report/page.test.ts',
];

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: process.env.COLLFIND_TESTS === 'full' ? [] : SLOW,
    // Compiled code runs as it is. Through Vitest's loader, the replay takes several times as long.
    server: { deps: { external: [/\/dist\//] } },
    // As in .ci/run, so that the hook is built once for both.
    env: {
      COLLFIND_CACHE_DIR: resolve(import.meta.dirname, 'build/test-cache'),
      COLLFIND_CFLAGS: '-Wall -Wextra -Werror',
    },
    // Much of a test's time is spent waiting for MPI to start and end, so the default of one core fewer wastes one.
    maxWorkers: Math.min(4, availableParallelism()),
    // Tests compile and launch MPI jobs, often with more ranks than cores.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
