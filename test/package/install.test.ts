import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { firstOf } from '../support/extent.ts';
import { compile, launch, root, run, scratchDirectory, succeed } from '../support/mpi.js';

const scratch = scratchDirectory();
const source = join(scratch, 'source');
const prebuilds = join(scratch, 'prebuilds');
const versionOf = (name) => JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8')).version;
const output = async (command, args, cwd, env) => (await succeed(run(command, args, { cwd, env }))).stdout;
let program = '';

/** Installs run their scripts as usual, but find the checkout's SQLite binary as a prebuild and need not compile one. */
const npm = (args, cwd) =>
  output('npm', args, cwd, {
    npm_config_better_sqlite3_local_prebuilds: prebuilds,
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
  });

beforeAll(async () => {
  mkdirSync(prebuilds);
  const prebuild = `better-sqlite3-v${versionOf('better-sqlite3')}-node-v${process.versions.modules}-linux-${process.arch}`;
  const addon = ['-C', join(root, 'node_modules/better-sqlite3'), 'build/Release/better_sqlite3.node'];
  await output('tar', ['-czf', `${prebuild}.tar.gz`, ...addon], prebuilds);

  // A copy of the working tree with nothing built, so that the package is what `prepare` and `files` make of it.
  const files = await output('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], root);
  for (const file of files.split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(source, file));
  }
  const git = (...args) => output('git', ['-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args], source);
  await git('init', '--quiet');
  await git('add', '.');
  await git('commit', '--quiet', '--no-gpg-sign', '--message', 'The working tree');
  program = await compile('demo.c', scratch);
});

async function packed() {
  const tarball = (await npm(['pack', '--silent'], source)).trim().split('\n').at(-1);
  return join(source, tarball);
}

const CONSUMER = `import { detect, query, type Report } from 'collfind';
const report: Report = await detect('run.db');
// @ts-expect-error The result is typed, so this cannot pass as \`any\` would.
report.noSuchField;
console.log(JSON.stringify([report.candidates.length, query('run.db', 'select count(*) as n from messages')]));
`;

const WAYS = [
  ['npm pack', packed],
  ['a git URL', () => `git+file://${source}`],
];

test.each(firstOf(WAYS))('installed from %s, it records, detects, reports and imports', async (name, packageSpec) => {
  const project = join(scratch, `project for ${name}`);
  mkdirSync(project);
  const manifest = { type: 'module', overrides: { 'better-sqlite3': versionOf('better-sqlite3') } };
  writeFileSync(join(project, 'package.json'), JSON.stringify(manifest));
  await npm(['install', await packageSpec()], project);

  // The cache goes by the content of the sources, so the hook is found there only if all of them were shipped.
  const bin = join(project, 'node_modules/.bin/collfind');
  const collfind = (...args) => output(bin, args, project);
  await collfind('trace-record', '-o', 'run.db', '--', ...launch(4, [program]));
  const { candidates } = JSON.parse(await collfind('detect', 'run.db', '--json'));
  expect(candidates).toContainEqual(
    expect.objectContaining({ collective: 'MPI_Allreduce', instances: 12, groupSize: 4 }),
  );
  await collfind('report', 'run.db', '-o', 'report.html');
  expect(readFileSync(join(project, 'report.html'), 'utf8')).toContain('share_centres');

  writeFileSync(join(project, 'consumer.ts'), CONSUMER);
  await output(join(root, 'node_modules/.bin/tsc'), ['--strict', '--module', 'nodenext', 'consumer.ts'], project);
  expect(JSON.parse(await output('node', ['consumer.js'], project))).toEqual([candidates.length, [{ n: 78 }]]);

  const shipped = await output('git', ['ls-files', 'hook', 'include', 'bridge', 'src/*.[ch]', 'schema/*.json'], source);
  const missing = shipped.split('\n').filter((file) => !existsSync(join(project, 'node_modules/collfind', file)));
  expect(missing).toEqual([]);

  rmSync(join(project, 'node_modules/better-sqlite3/build'), { recursive: true });
  expect((await run(bin, ['detect', 'run.db'], { cwd: project })).stderr).toContain('npm rebuild better-sqlite3');
});

test('the lock file names no registry', () => {
  expect(readFileSync(join(root, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});
