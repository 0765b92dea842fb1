import type { Seconds } from '../../../schema/units.js';
import { CollfindError } from '../../errors.js';
import { createTrace } from '../../store/create.js';
import { formatBytes, plural } from '../../text.js';
import { checkOutput, keepExisting } from '../output.js';
import { readCommand } from '../spool/command.js';
import { type Job, listSpools, readJobs } from '../spool/jobs.js';
import { shellQuote } from '../tools.js';
import { type ImportControl, importJob } from './job.js';

export interface ImportOptions extends ImportControl {
  /** Which job to import, counted from 1 in order of starting. The default is the one that recorded most. */
  job?: number;
}

export interface ImportResult {
  trace: string;
  ranks: number;
  events: number;
  seconds: Seconds;
  complete: boolean;
  /** How many MPI jobs left spools in the directory. A trace holds one. */
  jobs: number;
  /** The new name of the file that was at the trace's path, if it was kept. */
  previous: string | null;
  warnings: string[];
}

/** What only the process that ran the job knows of it. */
export interface KnownRun {
  failed: boolean;
  /** When collfind ended the job, if it did, in milliseconds since 1970. */
  stoppedAt?: number;
  warnings: string[];
}

const MAX_JOBS_SHOWN = 8;
const RAN_ALONE =
  "Each process ran alone as rank 0. If they were meant to be one job, the launcher does not fit the program's MPI: " +
  'srun may need --mpi=pmix or --mpi=pmi2.';

/** Makes a trace of a directory of spools, and leaves them as they are. */
export function importSpools(directory: string, output: string, options: ImportOptions = {}): Promise<ImportResult> {
  return importRun(directory, output, options, { failed: false, warnings: [] });
}

export async function importRun(
  directory: string,
  output: string,
  options: ImportOptions,
  known: KnownRun,
): Promise<ImportResult> {
  checkOutput(output);
  const jobs = readJobs(listSpools(directory));
  const job = chooseJob(jobs, directory, options.job);
  const writer = createTrace(output);
  try {
    const tables = await importJob(job, writer, options);
    const { run, ranks } = tables;
    const events = ranks.reduce((sum, rank) => sum + rank.events, 0);
    run.command = readCommand(directory);
    // Ranks that hang write nothing, so their spools end where the hang began.
    if (known.stoppedAt && !run.complete) {
      run.seconds = Math.max(run.seconds, known.stoppedAt / 1e3 - Number(job.started) / 1e9);
    }
    run.warnings.unshift(...known.warnings);
    if (jobs.length > 1 && options.job === undefined) run.warnings.push(describeChoice(jobs, job, directory));
    const ranAlone = jobs.length > 1 && jobs.every(({ worldSize }) => worldSize === 1);
    if (ranAlone) run.warnings.push(RAN_ALONE);
    const previous = keepExisting(output, run.complete && !known.failed && !ranAlone);
    writer.finish(tables);
    const { seconds, complete, warnings } = run;
    return { trace: output, ranks: ranks.length, events, seconds, complete, jobs: jobs.length, previous, warnings };
  } finally {
    writer.discard();
  }
}

function chooseJob(jobs: Job[], directory: string, number: number | undefined): Job {
  if (jobs.length === 0) {
    throw new CollfindError('NO_SPOOLS', `The directory ${directory} holds no spools (*.spool).`, [
      'Run the job with the environment that `collfind hook` prints, on hosts that share that directory.',
    ]);
  }
  if (number === undefined) return jobs.reduce((best, job) => (job.bytes > best.bytes ? job : best));
  if (jobs[number - 1]) return jobs[number - 1];
  throw new CollfindError('NO_SUCH_JOB', `--job ${number}: ${directory} holds ${plural(jobs.length, 'MPI job')}.`, [
    `Choose from ${listJobs(jobs)}.`,
  ]);
}

function describeChoice(jobs: Job[], chosen: Job, directory: string): string {
  return (
    `${jobs.length} MPI jobs were recorded: ${listJobs(jobs)}. This trace holds job ${jobs.indexOf(chosen) + 1}, ` +
    `the largest. For another, run: collfind import ${shellQuote(directory)} --job N -o other.db`
  );
}

function listJobs(jobs: Job[]): string {
  const shown = jobs
    .slice(0, MAX_JOBS_SHOWN)
    .map((job, index) => `${index + 1} (${plural(job.worldSize, 'rank')}, ${formatBytes(job.bytes)})`);
  return shown.join(', ') + (jobs.length > MAX_JOBS_SHOWN ? ' and more' : '');
}
