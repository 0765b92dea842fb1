// Bundles the command and the worker threads' code. Loading oclif's two hundred files one by one takes longer than most commands.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { buildSync } from 'esbuild';
import { bytecodePath, compileBundle } from '../dist/src/bundles.js';
import { root } from './shell.js';

const directory = join(root, 'dist/bundles');

/** Returns the files that went into it. */
function bundle(name, entry, options) {
  const { metafile } = buildSync({
    absWorkingDir: root,
    entryPoints: [`dist/src/${entry}`],
    outfile: join(directory, name),
    bundle: true,
    format: 'cjs',
    platform: 'node',
    logLevel: 'warning',
    // oclif loads TypeScript only for plug-ins that are run from their source.
    external: ['better-sqlite3', 'cli-table3', 'typescript', '@oclif/core/package.json'],
    define: { 'import.meta.url': '__filename' },
    metafile: true,
    ...options,
  });
  return Object.keys(metafile.inputs);
}

/** With every function compiled. The flag is put back first, as bytecode is accepted only under the flags that saved it. */
function saveBytecode(name) {
  const path = join(directory, name);
  setFlagsFromString('--no-lazy');
  const script = compileBundle(path);
  setFlagsFromString('--lazy');
  writeFileSync(bytecodePath(path), script.createCachedData());
}

function licenceOf(dependency) {
  const file = readdirSync(join(root, dependency)).find((name) => /^licen[cs]e/i.test(name));
  const { name, license } = JSON.parse(readFileSync(join(root, dependency, 'package.json'), 'utf8'));
  return `${name} (${license})\n\n${file ? readFileSync(join(root, dependency, file), 'utf8') : ''}`;
}

// V8 would run stale bytecode for any text of the same length.
rmSync(directory, { recursive: true, force: true });
bundle('load.cjs', 'bundles.js');
bundle('worker.cjs', 'parallel/worker.js');
bundle('replay.cjs', 'parallel/replay-file.js');
const inputs = bundle('cli.cjs', 'cli/main.js', { supported: { 'dynamic-import': false } });
saveBytecode('replay.cjs');
saveBytecode('cli.cjs');
const dependencies = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
writeFileSync(join(directory, 'LICENSES.txt'), [...dependencies].sort().map(licenceOf).join('\n\n'));
