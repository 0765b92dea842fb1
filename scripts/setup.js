// Usage: node scripts/setup.js test|bench, or packages|build for the two halves of the tests' set-up, which may run at once.
import { installAndBuild } from './build.js';
import { installDebianPackages, PACKAGES } from './debian.js';
import { stop } from './shell.js';

const purpose = process.argv[2];
if (!['test', 'bench', 'packages', 'build'].includes(purpose)) stop('Say what to set up for: test or bench.');
if (purpose !== 'build' && !installDebianPackages(PACKAGES[purpose] ?? PACKAGES.test)) process.exit(1);
if (purpose !== 'packages') installAndBuild();
