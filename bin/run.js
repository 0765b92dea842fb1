#!/usr/bin/env node
// CommonJS, which Node.js starts sooner.
const { existsSync } = require('node:fs');
const { dirname } = require('node:path');

const root = dirname(__dirname);
const cli = `${root}/dist/bundles/cli.cjs`;
const [major, minor] = process.versions.node.split('.').map(Number);

function refuse(message) {
  process.stderr.write(`Error: ${message}\n`);
  process.exit(2);
}

if (major < 20 || (major === 20 && minor < 15)) {
  refuse(`collfind needs Node.js 20.15 or later, and this is ${process.versions.node}.`);
}
if (!existsSync(cli)) {
  refuse(`collfind is not built yet.\n  In ${root}, run: npm ci && npm run build`);
}
const { loadBundle } = require('../dist/bundles/load.cjs');
loadBundle(cli).main(root, process.argv.slice(2));
