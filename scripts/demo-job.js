import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './shell.js';

export const COLLFIND = ['node', 'bin/run.js'];
export const DEMO_TRACE = 'build/demo/run.db';
const PROGRAM = 'build/demo/kmeans';

/** The demo may run as root in a container, on fewer cores than ranks. */
const OPEN_MPI_SETTINGS = {
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OMPI_MCA_rmaps_base_oversubscribe: '1',
  PRTE_MCA_rmaps_default_mapping_policy: ':oversubscribe',
};

/** Compiles fixtures/demo.c, records it into DEMO_TRACE, and says whether that succeeded. */
export function recordDemo() {
  mkdirSync(join(root, 'build/demo'), { recursive: true });
  const job = ['mpirun', '-n', '8', PROGRAM];
  return (
    run(['mpicc', '-g', '-O1', '-o', PROGRAM, 'fixtures/demo.c']) &&
    run([...COLLFIND, 'trace-record', '-o', DEMO_TRACE, '--timeout', '120', '--', ...job], OPEN_MPI_SETTINGS)
  );
}
