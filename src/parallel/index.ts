/** Runs the replay of a trace file: in this thread, on worker threads, or across an MPI job. */
import { availableParallelism, hostname } from 'node:os';
import type { Findings } from '../../replay/findings.js';
import { soloTeam } from '../../replay/team.js';
import type { TraceTables } from '../../schema/tables.js';
import { CollfindError } from '../errors.js';
import { readTables } from '../store/open.js';
import { checkMemory, explainOutOfMemory } from './memory.js';
import { inMpiJob, type MpiJob } from './mpi-job.js';
import { REPLAY_MODULE } from './pool.js';
import { runOnThreads, wholeTeam } from './threads.js';

export { inMpiJob } from './mpi-job.js';

export interface ReplayOptions {
  /** Worker threads. The default suits the machine and the trace. */
  jobs?: number;
  /** Share the work with the other processes of the MPI job that started this one. */
  distributed?: boolean;
  /** The trace's tables, if the caller has read them already. */
  tables?: TraceTables;
  onProgress?(share: number): void;
  signal?: AbortSignal;
}

const MAX_JOBS = 1024;
/** Fewer events take less time than a thread takes to start, and are over too soon for Ctrl-C to matter. */
const EVENTS_PER_THREAD = 200_000;

/**
 * Replays a trace file. In a distributed run every process calls this, for the same traces in the same order. Rank 0
 * gets the findings, or the error of whichever process failed, and the others get null.
 */
export async function findCollectives(path: string, options: ReplayOptions = {}): Promise<Findings | null> {
  const replay = (job?: MpiJob) =>
    (job ? replayAcross(job, path, options) : replayHere(path, options)).catch((error) => {
      throw explainOutOfMemory(error, path);
    });
  return options.distributed ? inMpiJob(replay) : replay();
}

async function replayHere(path: string, options: ReplayOptions): Promise<Findings | null> {
  const { onProgress, signal } = options;
  const events = eventsIn(options.tables ?? readTables(path));
  const isSmall = events <= EVENTS_PER_THREAD;
  const jobs = options.jobs ?? Math.max(1, Math.min(availableParallelism(), Math.ceil(events / EVENTS_PER_THREAD)));
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MAX_JOBS) {
    throw new CollfindError('BAD_FLAG', `--jobs ${jobs} is no number of threads.`, [`Give 1 to ${MAX_JOBS}.`]);
  }
  checkMemory(path, events);
  const input = { path, readsAhead: false };
  if (jobs === 1 && isSmall) {
    const { default: replayFile } = await import('./replay-file.js');
    signal?.throwIfAborted();
    return replayFile(input, soloTeam, onProgress);
  }
  const task = { module: REPLAY_MODULE, input };
  return runOnThreads(task, wholeTeam(jobs), { onProgress, signal, keepThreads: isSmall });
}

async function replayAcross(job: MpiJob, path: string, options: ReplayOptions): Promise<Findings | null> {
  if ((options.jobs ?? 1) !== 1) {
    throw new CollfindError('BAD_FLAG', '--jobs does not go with --distributed, where each process is one worker.', [
      'Leave out --jobs, and start one process for each core.',
    ]);
  }
  const tables = options.tables ?? readTables(path);
  const events = eventsIn(tables);
  const own = { host: hostname(), trace: `${tables.ranks.length} ${events} ${tables.run.seconds}` };
  const processes = await job.share(own);
  if (own.trace !== processes[0].trace) {
    throw new CollfindError('TRACES_DIFFER', `${path} is another trace than the one that rank 0 reads.`, [
      'Put the trace on a shared file system, or copy it to every machine.',
    ]);
  }
  checkMemory(path, events, processes.filter(({ host }) => host === own.host).length / job.size);
  return runOnThreads({ module: REPLAY_MODULE, input: { path, readsAhead: true } }, job.crew(), {
    onProgress: job.rank === 0 ? options.onProgress : undefined,
    signal: options.signal,
    keepThreads: events <= EVENTS_PER_THREAD,
  });
}

function eventsIn(tables: TraceTables): number {
  return tables.ranks.reduce((sum, rank) => sum + rank.events, 0);
}
