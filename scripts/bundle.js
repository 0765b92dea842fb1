// Bundles the commands and the worker threads' code. Loading oclif's two hundred files one by one takes longer than most commands.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { root } from './shell.js';

const common = {
  absWorkingDir: root,
  bundle: true,
  format: 'esm',
  platform: 'node',
  logLevel: 'warning',
};

function licenceOf(directory) {
  const file = readdirSync(join(root, directory)).find((name) => /^licen[cs]e/i.test(name));
  const { name, license } = JSON.parse(readFileSync(join(root, directory, 'package.json'), 'utf8'));
  return `${name} (${license})\n\n${file ? readFileSync(join(root, directory, file), 'utf8') : ''}`;
}

rmSync(join(root, 'dist/chunks'), { recursive: true, force: true });
const { metafile } = buildSync({
  ...common,
  entryPoints: ['commands/*.ts', 'src/cli/main.ts'],
  splitting: true,
  outbase: '.',
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  // oclif loads TypeScript only for plug-ins that are run from their source.
  external: ['better-sqlite3', 'cli-table3', 'crc-32', 'typescript', '@oclif/core/package.json'],
  banner: {
    js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url), __dirname = import.meta.dirname;",
  },
  metafile: true,
});
const bundled = new Set(
  Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
);
writeFileSync(join(root, 'dist/chunks/LICENSES.txt'), [...bundled].sort().map(licenceOf).join('\n\n'));

buildSync({
  ...common,
  entryPoints: ['src/parallel/replay-file.ts'],
  outfile: 'dist/src/parallel/replay-bundle.js',
  // The worker knows a user's error by its class, so there must be only one.
  external: ['../errors.js'],
  packages: 'external',
});
