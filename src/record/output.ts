/** Guarding the place where a trace will go. */
import { accessSync, constants, copyFileSync, existsSync, linkSync, statSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { CollfindError } from '../errors.js';
import { readFormatVersion } from '../store/header.js';
import { systemCause } from '../system-cause.js';

export function cannotWrite(output: string, cause: string): CollfindError {
  return new CollfindError('CANNOT_WRITE_TRACE', `Cannot write the trace ${output}: ${cause}.`, [
    'Give -o a file in a directory that you can write to, with free space.',
  ]);
}

/** Finds a bad -o before the job runs, not after. */
export function checkOutput(output: string): void {
  let isOtherKind: boolean;
  try {
    accessSync(dirname(output), constants.W_OK);
    isOtherKind = statSync(output, { throwIfNoEntry: false })?.isFile() === false;
  } catch (error) {
    throw cannotWrite(output, systemCause(error));
  }
  if (isOtherKind || output === '' || output.endsWith('/')) throw cannotWrite(output, 'it is not a regular file');
}

/**
 * Gives the file at `output` a second name, such as run.previous.db, and returns that. Only the trace of a run that
 * went well replaces anything outright, and it replaces only a trace.
 */
export function keepExisting(output: string, runWentWell: boolean): string | null {
  if (!statSync(output, { throwIfNoEntry: false })?.size || (runWentWell && isTrace(output))) return null;
  const extension = extname(output);
  const stem = output.slice(0, output.length - extension.length);
  let kept = `${stem}.previous${extension}`;
  for (let number = 2; existsSync(kept); number++) kept = `${stem}.previous-${number}${extension}`;
  try {
    linkSync(output, kept);
  } catch {
    // Not every file system has hard links.
    copyFileSync(output, kept, constants.COPYFILE_EXCL);
  }
  return kept;
}

function isTrace(path: string): boolean {
  try {
    return readFormatVersion(path) > 0;
  } catch {
    return false;
  }
}
