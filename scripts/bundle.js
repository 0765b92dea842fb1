// Bundles each command and the worker threads' code. Loading oclif's two hundred files one by one takes longer than most commands.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { buildSync } from 'esbuild';
import { bytecodePath, compileBundle, runBundle } from '../dist/src/bundles.js';
import { root } from './shell.js';

const directory = join(root, 'dist/bundles');
// oclif loads TypeScript only for plug-ins that are run from their source.
const EXTERNAL = ['bindings', 'cli-table3', 'typescript', '@oclif/core/package.json'];
const DRIVER = { 'better-sqlite3': './dist/src/store/bundled-driver.js' };

/** Bundles the exports of the code `entry`. Returns the files that went into it. */
function bundle(name, entry, options) {
  const { metafile } = buildSync({
    absWorkingDir: root,
    stdin: { contents: entry, resolveDir: join(root, 'dist') },
    outfile: join(directory, name),
    bundle: true,
    format: 'cjs',
    platform: 'node',
    logLevel: 'warning',
    external: EXTERNAL,
    alias: DRIVER,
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

/** Commands use a fifth of oclif, and bytecode takes time to load, so only what a sample command has run is saved. */
async function saveOclifBytecode() {
  const path = join(directory, 'oclif.cjs');
  const script = compileBundle(path);
  const { Args, Command, Flags, settings } = runBundle(path, script);
  settings.enableAutoTranspile = false;
  class Sample extends Command {
    static args = { file: Args.string({ required: true }) };
    static flags = { text: Flags.string({ char: 't' }), number: Flags.integer(), on: Flags.boolean() };
    run = () => this.parse(Sample);
  }
  const pjson = { name: 'sample', version: '0.0.0', oclif: {} };
  await Sample.run(['file', '-t', 'text', '--number', '1', '--on'], { root, pjson, userPlugins: false });
  writeFileSync(bytecodePath(path), script.createCachedData());
}

function bundleCli(name, moreExports = '') {
  const inputs = bundle(name, `export * from './src/cli/main.js'; ${moreExports}`, {
    supported: { 'dynamic-import': false },
    alias: { ...DRIVER, '@oclif/core': './oclif.cjs' },
    external: [...EXTERNAL, './oclif.cjs'],
  });
  saveBytecode(name);
  return inputs;
}

const manifestOf = (dependency) => JSON.parse(readFileSync(join(root, dependency, 'package.json'), 'utf8'));

function licenceOf(dependency) {
  const file = readdirSync(join(root, dependency)).find((name) => /^licen[cs]e/i.test(name));
  const { name, license } = manifestOf(dependency);
  return `${name} (${license})\n\n${file ? readFileSync(join(root, dependency, file), 'utf8') : ''}`;
}

// V8 would run stale bytecode for any text of the same length.
rmSync(directory, { recursive: true, force: true });
const commands = readdirSync(join(root, 'commands')).map((file) => basename(file, '.ts'));
const driver = `better-sqlite3-${manifestOf('node_modules/better-sqlite3').version}.cjs`;
const inputs = [
  bundle(driver, "module.exports = require('better-sqlite3')", { alias: {} }),
  bundle('load.cjs', "export * from './src/bundles.js'"),
  bundle('worker.cjs', "import './src/parallel/worker.js'"),
  bundle('replay.cjs', "export { default } from './src/parallel/replay-file.js'"),
  bundle('oclif.cjs', "module.exports = require('@oclif/core')", { supported: { 'dynamic-import': false } }),
  bundleCli('cli.cjs'),
  ...commands.map((id) => bundleCli(`cli-${id}.cjs`, `export const loadCommand = () => import('./commands/${id}.js')`)),
].flat();
saveBytecode(driver);
saveBytecode('replay.cjs');
await saveOclifBytecode();
const dependencies = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
writeFileSync(join(directory, 'LICENSES.txt'), [...dependencies].sort().map(licenceOf).join('\n\n'));
