#!/usr/bin/env node
// CommonJS, which Node.js starts sooner.
const { existsSync, readdirSync } = require('node:fs');
const { dirname } = require('node:path');

const root = dirname(__dirname);
const bundles = `${root}/dist/bundles`;
const words = process.argv.slice(2);
const [major, minor] = process.versions.node.split('.').map(Number);

function refuse(message) {
  process.stderr.write(`Error: ${message}\n`);
  process.exit(2);
}

if (major < 20 || (major === 20 && minor < 15)) {
  refuse(`collfind needs Node.js 20.15 or later, and this is ${process.versions.node}.`);
}
if (!existsSync(`${bundles}/cli.cjs`)) {
  refuse(`collfind is not built yet.\n  In ${root}, run: npm ci && npm run build`);
}
const { loadBundle } = require('../dist/bundles/load.cjs');
// Each command has a bundle of its own, and cli.cjs is for any other command line.
const name = readdirSync(bundles).find((file) => file === `cli-${words[0]}.cjs`) ?? 'cli.cjs';
const { main, loadCommand } = loadBundle(`${bundles}/${name}`);
main(root, words, loadCommand);
