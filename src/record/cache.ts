import { createHash, randomUUID } from 'node:crypto';
import { accessSync, constants, existsSync, lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { CollfindError } from '../errors.js';

export function digest(parts: (string | Buffer)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 16);
}

/**
 * The path of a cache entry, which `make` writes if it is missing. An entry takes its name only when whole, so
 * processes that race to make one, even from several hosts, need no lock.
 */
export async function cached(name: string, make: (path: string) => Promise<void>): Promise<string> {
  const preferred = join(preferredDirectory(), name);
  if (existsSync(preferred)) return preferred;
  const path = join(writableDirectory(), name);
  if (existsSync(path)) return path;
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    await make(draft);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
  return path;
}

function preferredDirectory(): string {
  const { COLLFIND_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  return resolve(COLLFIND_CACHE_DIR || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'collfind'));
}

/** Compute nodes often have a read-only home, or none. */
function writableDirectory(): string {
  const preferred = preferredDirectory();
  if (canWrite(preferred)) return preferred;
  const fallback = process.env.COLLFIND_CACHE_DIR ? null : privateTemporaryDirectory();
  if (fallback) return fallback;
  throw new CollfindError('CACHE_UNWRITABLE', `Cannot write to the cache directory ${preferred}.`, [
    'Set COLLFIND_CACHE_DIR to a directory that you can write to.',
  ]);
}

/** Code is loaded from here, so nobody else may own it or write to it. */
export function privateTemporaryDirectory(parent = tmpdir()): string | null {
  const directory = join(parent, `collfind-${process.getuid?.()}`);
  if (!canWrite(directory)) return null;
  const { uid, mode } = lstatSync(directory);
  return uid === process.getuid?.() && (mode & 0o022) === 0 ? directory : null;
}

function canWrite(directory: string): boolean {
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    accessSync(directory, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
