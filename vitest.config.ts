import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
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
