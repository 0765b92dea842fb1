// Records fixtures/demo.c and analyses it. Without a working MPI, it analyses a stored trace of the same program.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { installAndBuild } from './build.js';
import { installDebianPackages, PACKAGES } from './debian.js';
import { onPath, root, run, say } from './shell.js';

const PROGRAM = 'build/demo/kmeans';
const RECORDED_TRACE = 'build/demo/run.db';
const STORED_TRACE = 'fixtures/traces/format-1.db';
const COLLFIND = ['node', 'bin/run.js'];

/** The demo may run as root in a container, on fewer cores than ranks. */
const OPEN_MPI_SETTINGS = {
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OMPI_MCA_rmaps_base_oversubscribe: '1',
  PRTE_MCA_rmaps_default_mapping_policy: ':oversubscribe',
};

function record() {
  const hasMpi = () => onPath('mpicc') && onPath('mpirun');
  if (!hasMpi()) installDebianPackages(PACKAGES.demo);
  const job = ['mpirun', '-n', '8', PROGRAM];
  return (
    hasMpi() &&
    run(['mpicc', '-g', '-O1', '-o', PROGRAM, 'fixtures/demo.c']) &&
    run([...COLLFIND, 'trace-record', '-o', RECORDED_TRACE, '--timeout', '120', '--', ...job], OPEN_MPI_SETTINGS)
  );
}

installAndBuild();
mkdirSync(join(root, 'build/demo'), { recursive: true });
const trace = record() ? RECORDED_TRACE : STORED_TRACE;
if (trace === STORED_TRACE)
  say('\nThe demo could not be recorded here, so this is a stored trace of the same program.');
say('');
if (!run([...COLLFIND, 'detect', trace])) process.exit(1);
say(`
Try next:
  node bin/run.js detect ${trace} --explain c1
  node bin/run.js report ${trace} -o build/demo/report.html`);
