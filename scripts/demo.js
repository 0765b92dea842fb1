// Records fixtures/demo.c and analyses it. Without a working MPI, it analyses a stored trace of the same program.
import { installAndBuild } from './build.js';
import { installDebianPackages, PACKAGES } from './debian.js';
import { COLLFIND, DEMO_TRACE, recordDemo } from './demo-job.js';
import { onPath, run, say } from './shell.js';

const STORED_TRACE = 'fixtures/traces/format-1.db';
const hasMpi = () => onPath('mpicc') && onPath('mpirun');

installAndBuild();
if (!hasMpi()) installDebianPackages(PACKAGES.demo);
const recorded = hasMpi() && recordDemo();
const trace = recorded ? DEMO_TRACE : STORED_TRACE;
say(recorded ? '' : '\nThe demo could not be recorded here, so this is a stored trace of the same program.\n');
if (!run([...COLLFIND, 'detect', trace])) process.exit(1);
say(`
Try next:
  node bin/run.js detect ${trace} --explain c1
  node bin/run.js report ${trace} -o report.html`);
