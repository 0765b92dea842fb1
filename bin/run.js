#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const [major, minor] = process.versions.node.split('.').map(Number);

function refuse(message) {
  process.stderr.write(`Error: ${message}\n`);
  process.exit(2);
}

if (major < 20 || (major === 20 && minor < 15)) {
  refuse(`collfind needs Node.js 20.15 or later, and this is ${process.versions.node}.`);
}
if (!existsSync(`${root}dist/src/cli/main.js`)) {
  refuse(`collfind is not built yet.\n  In ${root}, run: npm ci && npm run build`);
}
import('../dist/src/cli/main.js').then(({ main }) => main(root, process.argv.slice(2)));
