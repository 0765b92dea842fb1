/** Refusing a trace that cannot fit, before the kernel ends the process without a word. */
import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { dirname, join } from 'node:path';
import { CollfindError } from '../errors.js';
import { formatBytes, formatCount, plural } from '../text.js';

const BYTES_PER_EVENT = 100;
/** An event that is being replayed is also copied, matched, ordered and linked. */
const BYTES_PER_SLAB_EVENT = 230;
const FIXED_BYTES = 300 * 2 ** 20;
const UNITS = ['', 'K', 'M', 'G', 'T'];

/** `share` is the part of the trace that this machine takes on. */
export function checkMemory(path: string, events: number, share = 1): void {
  const needed = events * share * BYTES_PER_EVENT + FIXED_BYTES;
  const { bytes, source } = memoryLimit();
  if (needed <= bytes) return;
  const machines = Math.ceil((events * BYTES_PER_EVENT) / (bytes - FIXED_BYTES));
  const spread = machines > 1 && Number.isFinite(machines) ? `${machines} or more machines like this` : 'more machines';
  throw new CollfindError(
    'TRACE_TOO_LARGE',
    `${path} is too large: its ${plural(events, 'event')} need about ${formatBytes(needed)} of memory ` +
      `${share < 1 ? 'on this machine, ' : 'to analyse, '}and ${source} ${formatBytes(bytes)}.`,
    [
      `Spread it over ${spread}: mpirun -n K collfind detect ${path} --distributed`,
      'Or record a shorter run, or one phase of it with MPI_Pcontrol.',
      tryAnyway(needed),
    ],
  );
}

/** How finely a trace can be cut shows only during the replay. One process takes a slab whole, so spreading is no help. */
export function checkSlabMemory(path: string, events: number): void {
  const needed = events * BYTES_PER_SLAB_EVENT + FIXED_BYTES;
  const { bytes, source } = memoryLimit();
  if (needed <= bytes) return;
  throw new CollfindError(
    'TRACE_TOO_LARGE',
    `${path} is too large: ${formatCount(events)} of its events can only be analysed together, ` +
      `which needs about ${formatBytes(needed)} of memory, and ${source} ${formatBytes(bytes)}.`,
    ['Use a machine with more memory, or record a shorter run.', tryAnyway(needed)],
  );
}

const tryAnyway = (needed: number) => `To try anyway, set COLLFIND_MEMORY=${Math.ceil(needed / 2 ** 30)}G.`;

function memoryLimit(): { bytes: number; source: string } {
  const setting = process.env.COLLFIND_MEMORY;
  if (setting) return { bytes: parseSize(setting), source: 'COLLFIND_MEMORY allows' };
  const limit = cgroupLimit();
  return limit < totalmem()
    ? { bytes: limit, source: 'this job or container is limited to' }
    : { bytes: totalmem(), source: 'the machine has' };
}

function parseSize(setting: string): number {
  const [, number, unit] = /^(\d+(?:\.\d+)?) ?([KMGT]?)(?:I?B)?$/.exec(setting.toUpperCase()) ?? [];
  if (number) return Number(number) * 1024 ** UNITS.indexOf(unit);
  throw new CollfindError('BAD_SETTING', `COLLFIND_MEMORY=${setting} is not a size.`, ['Write it as in 512M or 64G.']);
}

/** The tightest limit on this process's control group or any above it. Slurm limits the job, above the task's group. */
export function cgroupLimit(root = '/'): number {
  let limit = Infinity;
  for (const [, controllers, group] of read(join(root, 'proc/self/cgroup')).matchAll(/^\d+:([^:]*):(\/.*)$/gm)) {
    if (controllers !== '' && !controllers.split(',').includes('memory')) continue;
    const file = controllers === '' ? 'memory.max' : 'memory.limit_in_bytes';
    for (let directory = group; ; directory = dirname(directory)) {
      limit = Math.min(limit, Number(read(join(root, 'sys/fs/cgroup', controllers, directory, file))) || Infinity);
      if (directory === '/') break;
    }
  }
  return limit;
}

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** Puts a failed allocation, which the estimate did not foresee, in the user's terms. */
export function explainOutOfMemory(error: unknown, path: string): unknown {
  if (!(error instanceof Error) || !/Array buffer allocation failed|heap out of memory/.test(error.message))
    return error;
  return new CollfindError('TRACE_TOO_LARGE', `Memory ran out during the analysis of ${path}.`, [
    `Spread it over more machines: mpirun -n K collfind detect ${path} --distributed`,
  ]);
}
