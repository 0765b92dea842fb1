import { createRequire } from 'node:module';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { CollfindError } from '../errors.js';

/** The driver loads its compiled part on first use. That fails after a change of Node.js, or an install without scripts. */
export function openDatabase(path: string, options?: Database.Options): Database.Database {
  try {
    return new Database(path, options);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code !== 'ERR_DLOPEN_FAILED' && !message.startsWith('Could not locate the bindings')) throw error;
    const project = join(createRequire(import.meta.url).resolve('better-sqlite3/package.json'), '../../..');
    throw new CollfindError(
      'NO_SQLITE',
      `better-sqlite3 is not built for this machine and Node.js ${process.version}.`,
      [`In ${project}, run: npm rebuild better-sqlite3`],
    );
  }
}
