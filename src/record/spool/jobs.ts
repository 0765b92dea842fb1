import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { WorldRank } from '../../../schema/units.js';
import { CollfindError } from '../../errors.js';
import { systemCause } from '../../system-cause.js';
import { readSpoolHeader, type Spool } from './header.js';

/** The spools of one MPI_COMM_WORLD. */
export interface Job {
  worldSize: number;
  /** When its first rank started MPI, in nanoseconds since 1970. */
  started: bigint;
  spools: Map<WorldRank, Spool>;
  /** Of records, in all its spools. */
  bytes: number;
}

export function listSpools(directory: string): string[] {
  try {
    const names = readdirSync(directory).filter((name) => name.endsWith('.spool'));
    return names.sort().map((name) => join(directory, name));
  } catch (error) {
    throw new CollfindError('NO_SPOOLS', `Cannot read the spool directory ${directory}: ${systemCause(error)}.`, [
      'Name the directory that COLLFIND_SPOOL_DIR named when the job ran.',
    ]);
  }
}

/**
 * Sorts spools into jobs, in the order that they started. Not every launcher names its jobs, and names recur. But
 * MPI_Init brings a job's ranks together, so a rank that turns up for the second time starts the next job.
 */
export function readJobs(paths: string[]): Job[] {
  const spools = paths.map(readSpoolHeader);
  spools.sort((a, b) => Number(a.started.realtimeNanoseconds - b.started.realtimeNanoseconds));
  const jobs: Job[] = [];
  const latest = new Map<string, Job>();
  for (const spool of spools) {
    const key = `${spool.worldSize} ${spool.job}`;
    let job = latest.get(key);
    if (!job || job.spools.has(spool.rank)) {
      job = { worldSize: spool.worldSize, started: spool.started.realtimeNanoseconds, spools: new Map(), bytes: 0 };
      latest.set(key, job);
      jobs.push(job);
    }
    job.spools.set(spool.rank, spool);
    job.bytes += spool.used;
  }
  return jobs;
}
