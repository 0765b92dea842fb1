import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    env: { COLLFIND_CACHE_DIR: resolve(import.meta.dirname, 'build/test-cache') },
    // Tests compile and launch MPI jobs, often with more ranks than cores.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
