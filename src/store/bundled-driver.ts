/**
 * Stands for better-sqlite3 in the bundles, as every thread would take 15 ms to find the driver's files. The driver's
 * own bundle is used only with the compiled part of the same version.
 */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type Database from 'better-sqlite3';
import { loadBundle } from '../bundles.js';
import { packagePath } from '../package-path.js';

const requireInstalled = createRequire(import.meta.url);
const manifest = requireInstalled.resolve('better-sqlite3/package.json');
const nativeBinding = join(dirname(manifest), 'build/Release/better_sqlite3.node');
const bundle = packagePath(`dist/bundles/better-sqlite3-${requireInstalled(manifest).version}.cjs`);

function fromBundle() {
  return class extends loadBundle<typeof Database>(bundle) {
    constructor(path: string, options?: Database.Options) {
      super(path, { ...options, nativeBinding });
    }
  };
}

const fits = existsSync(bundle) && existsSync(nativeBinding);
export default (fits ? fromBundle() : requireInstalled('better-sqlite3')) as typeof Database;
