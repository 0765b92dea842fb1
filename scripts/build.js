import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installDebianPackages, PACKAGES } from './debian.js';
import { onPath, probe, root, run, say, stop } from './shell.js';

function readJson(path) {
  return existsSync(join(root, path)) ? JSON.parse(readFileSync(join(root, path), 'utf8')) : undefined;
}

function dependenciesMatchLock() {
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, { version, optional }]) => path === '' || optional || readJson(`${path}/package.json`)?.version === version,
  );
}

function sqliteLoads() {
  return probe([process.execPath, '--eval', "new (require('better-sqlite3'))().close()"]).status === 0;
}

function npm(...args) {
  if (!['c++', 'make', 'python3'].every(onPath)) installDebianPackages(PACKAGES.addon);
  if (!run(['npm', ...args], { JOBS: 'max' })) stop(`npm ${args[0]} failed; its output is above.`);
}

export function build() {
  if (!run(['npm', 'run', '--silent', 'build'])) stop('The build failed; its output is above.');
}

/** Installs the npm dependencies, unless they are in place, and brings dist/ up to date. */
export function installAndBuild() {
  if (!dependenciesMatchLock()) {
    say('Installing npm dependencies. This takes a few minutes where SQLite has to be compiled.');
    // `npm ci` starts by deleting node_modules/.
    npm(...(existsSync(join(root, 'node_modules')) ? ['install', '--no-save'] : ['ci']), '--include=dev');
  }
  if (!sqliteLoads()) {
    say('Building better-sqlite3 for this version of Node.js.');
    npm('rebuild', 'better-sqlite3');
  }
  build();
}
