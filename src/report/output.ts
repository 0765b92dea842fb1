import { randomBytes } from 'node:crypto';
import { constants, type Stats } from 'node:fs';
import { access, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { CollfindError } from '../errors.js';
import { systemCause } from '../system-cause.js';

const SQLITE_MAGIC = 'SQLite format 3';

function refusal(path: string, cause: string, suggestion: string): CollfindError {
  return new CollfindError('CANNOT_WRITE_REPORT', `Cannot write the report ${path}: ${cause}.`, [suggestion]);
}

function explained(path: string, error: unknown): unknown {
  if (!(error as NodeJS.ErrnoException).syscall) return error;
  return refusal(path, systemCause(error), 'Choose a file in a directory that you can write to, with free space.');
}

function statIfThere(path: string): Promise<Stats | null> {
  return stat(path).catch(() => null);
}

async function isDatabase(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(SQLITE_MAGIC.length)).finally(() => file.close());
  return buffer.toString('latin1') === SQLITE_MAGIC;
}

/** Fails if the report cannot go to `path`, or would destroy a trace or one of `inputs` under whatever name. */
export async function checkOutput(path: string, inputs: Record<string, string | undefined>): Promise<void> {
  const otherName = 'Give -o another name, such as report.html.';
  try {
    if (path === '' || path.endsWith('/')) throw refusal(`"${path}"`, 'it is not the name of a file', otherName);
    const existing = await statIfThere(path);
    if (!existing) return await access(`${dirname(path)}/`, constants.W_OK);
    if (existing.isDirectory()) throw refusal(path, 'it is a directory', otherName);
    for (const [role, input] of Object.entries(inputs)) {
      const other = input === undefined ? null : await statIfThere(input);
      if (other?.dev === existing.dev && other.ino === existing.ino)
        throw refusal(path, `it is the ${role}`, otherName);
    }
    if (existing.isFile() && (await isDatabase(path)))
      throw refusal(path, 'it is a trace or another database', otherName);
    await access(path, constants.W_OK);
  } catch (error) {
    throw explained(path, error);
  }
}

async function replace(path: string, text: string, existing: Stats | null, signal?: AbortSignal): Promise<void> {
  const partial = join(dirname(path), `.collfind-${randomBytes(4).toString('hex')}.partial`);
  const file = await open(partial, 'wx');
  try {
    if (existing) await file.chmod(existing.mode);
    await file.writeFile(text, { signal });
    await file.sync();
    signal?.throwIfAborted();
    await rename(partial, path);
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
}

/** Whatever is at `path` stays until the new text is whole on disk. A link is followed, and permissions are kept. */
export async function writeOutput(path: string, text: string, signal?: AbortSignal): Promise<void> {
  try {
    const existing = await statIfThere(path);
    // Renaming over a pipe or a device would replace it.
    if (existing && !existing.isFile()) await writeFile(path, text, { signal });
    else await replace(existing ? await realpath(path) : path, text, existing, signal);
  } catch (error) {
    throw explained(path, error);
  }
}
