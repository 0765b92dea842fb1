import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Tests compile and launch MPI jobs, often with more ranks than cores.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
