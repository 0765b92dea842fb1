// Usage: node scripts/setup.js test|bench
import { installAndBuild } from './build.js';
import { installDebianPackages, PACKAGES } from './debian.js';
import { stop } from './shell.js';

const purpose = process.argv[2];
if (purpose !== 'test' && purpose !== 'bench') stop('Say what to set up for: test or bench.');
if (!installDebianPackages(PACKAGES[purpose])) process.exit(1);
installAndBuild();
