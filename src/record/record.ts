import { mkdtempSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { systemCause } from '../system-cause.js';
import { formatSeconds } from '../text.js';
import { importFailed, missingProgram, NoTraceError, noCommand, nothingRecorded } from './failures.js';
import { buildHook, type HookOptions, installHook } from './hook.js';
import type { ImportResult } from './import/index.js';
import type { ImportControl } from './import/job.js';
import { inspectCommand } from './inspect.js';
import { refuseMisplaced } from './misplaced.js';
import { cannotWrite, checkOutput } from './output.js';
import { type JobControl, type JobEnd, runJob } from './run-job.js';
import { writeCommand } from './spool/command.js';
import { isBlank } from './spool/header.js';
import { listSpools } from './spool/jobs.js';
import { which } from './tools.js';

/** `signal` gives up building or importing. To end the job itself and keep its trace, use `stop`. */
export interface RecordOptions extends HookOptions, JobControl, ImportControl {
  /** Called just before the job starts, with the warnings that are known by then. */
  onStart?: (warnings: string[]) => void;
  /** Called when the job has ended, before the import. */
  onEnd?: () => void;
}

export interface RecordResult extends ImportResult {
  /** The command's exit status: 128 plus the number of a fatal signal, and 124 for a timeout. */
  status: number;
}

/** Runs a command under the hook, on this process's own streams, and writes its trace. */
export async function recordTrace(
  command: string[],
  output: string,
  options: RecordOptions = {},
): Promise<RecordResult> {
  if (command.length === 0) throw noCommand();
  checkOutput(output);
  if (!which(command[0])) throw missingProgram(command[0]);
  const inspection = await inspectCommand(command);
  refuseMisplaced(command, inspection);
  const build = await buildHook(inspection, options);
  options.signal?.throwIfAborted();

  const spools = makeSpoolDirectory(output, command);
  let keepSpools = false;
  try {
    const hook = installHook(build, spools, command, inspection, options);
    options.onStart?.(hook.warnings);
    // The importer loads while the job starts, which is mostly waiting.
    const importer = import('./import/index.js');
    const [end] = await Promise.all([runJob(hook, options), importer.catch(() => {})]);
    options.onEnd?.();
    keepSpools = true;
    if (end.status !== 0) for (const path of listSpools(spools).filter(isBlank)) rmSync(path);
    keepSpools = listSpools(spools).length > 0;
    if (!keepSpools) throw new NoTraceError(nothingRecorded(command, inspection, end, spools), end.status);
    const known = {
      // Under another MPI's launcher each process runs alone, and may well end with status 0.
      failed: end.status !== 0 || build.warnings.length > 0,
      stoppedAt: end.stoppedAt,
      warnings: [...hook.warnings, ...describeEnd(end, options)],
    };
    const result = await importer
      .then(({ importRun }) => importRun(spools, output, options, known))
      .catch((error) => {
        throw new NoTraceError(importFailed(error, options.signal?.aborted ?? false, spools, output), end.status);
      });
    keepSpools = result.jobs > 1;
    return { ...result, status: end.status };
  } finally {
    if (!keepSpools) await rm(spools, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Beside the trace, which on a cluster is most likely on a file system that all hosts share. */
function makeSpoolDirectory(output: string, command: string[]): string {
  // The hook is loaded from here, so the trace's own name must not bring in a space.
  const name = basename(output)
    .replace(/[^\w.-]/g, '_')
    .slice(0, 48);
  let directory: string | undefined;
  try {
    directory = mkdtempSync(join(resolve(dirname(output)), `${name}.spools-`));
    writeCommand(directory, command);
    return directory;
  } catch (error) {
    if (directory) rmSync(directory, { recursive: true, force: true });
    throw cannotWrite(output, systemCause(error));
  }
}

function describeEnd({ stoppedBy, leftProcesses }: JobEnd, { timeout = 0 }: JobControl): string[] {
  if (stoppedBy === 'timeout') return [`The job was ended by its timeout, after ${formatSeconds(timeout)}.`];
  if (stoppedBy) return [`The job was ended by ${stoppedBy}.`];
  return leftProcesses ? ['The command left processes running, and they were ended.'] : [];
}
