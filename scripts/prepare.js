// npm runs this to build the package: after an install in the checkout, before a pack, and for an install from git.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build, installAndBuild } from './build.js';
import { root, stop } from './shell.js';

if (existsSync(join(root, 'node_modules/typescript'))) build();
else if (process.env.npm_config_global !== 'true') installAndBuild();
else {
  stop(`npm cannot build a package in the midst of a global install. Pack it first, from its directory or git URL:
  npm install -g "./$(npm pack --silent URL | tail -n 1)"`);
}
